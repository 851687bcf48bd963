"""Gains from a file."""

import csv
import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from common.limits import MAX_GAINS_BYTES
from mbs_gateway.csv_text import plain_text
from mbs_gateway.gains.matrix import Gains
from mbs_gateway.gains.settings import GainsSettings
from mbs_gateway.gains.units import Scale
from mbs_gateway.text import read_lines


def read_gains(path: Path, settings: GainsSettings) -> tuple[Gains, Scale]:
    scale = Scale(settings.unit or "rssi_dbm", settings.tx_power_dbm or 0.0, True)
    lines = read_lines(path, MAX_GAINS_BYTES)
    if settings.receiver is None:
        header, *rows = csv.reader(lines)
        values = np.array([[scale.gain_db(float(c or "nan")) for c in row[1:]] for row in rows])
        aps = tuple(plain_text(row[0]) for row in rows)
        return Gains(aps, tuple(map(plain_text, header[1:])), values), scale
    next(lines)
    heard = defaultdict(list)
    for row in csv.DictReader(lines):
        if row["dst"] == settings.receiver:
            heard[row["src"], row["channel"]].append(10 ** (float(row["mean_rssi"]) / 10))
    aps, channels = (tuple(sorted(set(labels), key=int)) for labels in zip(*heard, strict=True))
    values = np.full((len(aps), len(channels)), -math.inf)
    for (ap, channel), powers in heard.items():
        mean_dbm = 10 * math.log10(sum(powers) / len(powers))
        values[aps.index(ap), channels.index(channel)] = scale.gain_db(mean_dbm)
    return Gains(aps, channels, values), scale
