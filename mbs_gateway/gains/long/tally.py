"""Gather measurements of single links into gains, averaging repeats in linear power."""

import logging
import math
from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mbs_gateway.gains.cells.numbers import is_missing
from mbs_gateway.gains.long.spellings import Labels
from mbs_gateway.gains.long.times import time_ranks
from mbs_gateway.gains.matrix import Gains
from mbs_gateway.gains.settings import GainsSettings
from mbs_gateway.gains.values.placeholders import FAR_DB, Readings, placeholder_error
from mbs_gateway.gains.values.snapshots import check_values, from_snapshots
from mbs_gateway.gains.values.units import UNUSABLE, Scale
from noma_common.arrays import Floats, Ints
from noma_common.errors import InputError
from noma_common.text import counted

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Link:
    is_selected: bool
    total_power: float = 0.0
    count: int = 0
    zero_line: int = 0
    """The first line on which it reads exactly 0."""
    peak_db: float = UNUSABLE
    """Its strongest reading other than that."""


class Tally:
    """Running sums for each link. Only for a replay does memory grow with the number of rows."""

    def __init__(self, path: Path, settings: GainsSettings, scale: Scale) -> None:
        self._path, self._settings, self._scale = path, settings, scale
        self.aps = Labels(path, "aps", settings.aps)
        self.channels = Labels(path, "channels", settings.channels)
        self._links: dict[tuple[int, int], _Link] = {}
        self._readings = Readings(scale)
        self._skipped = self._first_skipped = 0
        # For a replay: each time as written, with its number and first line; and every row.
        self._times: dict[str, tuple[int, int]] = {}
        self._rows, self._powers = array("i"), array("d")

    def __bool__(self) -> bool:
        return bool(self._links)

    def add(self, line: int, ap: str, channel: str, value: str, time: str = "") -> None:
        """One row's cells. The values of links that are not selected are not read."""
        if self._settings.replay_slots and is_missing(time):
            self.skip(line)
            return
        key = self.aps.index(line, ap), self.channels.index(line, channel)
        if key not in self._links:
            is_selected = self.aps.may_be_selected(key[0]) and self.channels.may_be_selected(key[1])
            self._links[key] = _Link(is_selected)
        link = self._links[key]
        power = self._measure(link, line, value) if link.is_selected else math.nan
        if self._settings.replay_slots:
            self._rows.extend((self._times.setdefault(time, (len(self._times), line))[0], *key))
            self._powers.append(power)

    def skip(self, line: int) -> None:
        self._skipped += 1
        self._first_skipped = self._first_skipped or line

    def gains(self, *, in_sweeps: bool = False) -> Gains:
        """The selected gains. A replay has a snapshot for each time, or for each sweep of links."""
        if not self._links:
            empty = f": line {self._first_skipped} has an empty cell" if self._skipped else ""
            raise InputError(f"{self._path} holds no measurement{empty}.")
        aps, channels = self.aps.selected(), self.channels.selected()
        self._check_values()
        if self._skipped:
            log.warning(
                "%s: skipped %s with an empty cell, the first on line %d.",
                *(self._path, counted(self._skipped, "row"), self._first_skipped),
            )
        names = (
            tuple(self.aps.names[ap] for ap in aps),
            tuple(self.channels.names[channel] for channel in channels),
        )
        if self._settings.replay_slots:
            return from_snapshots(*names, self._snapshots_db(aps, channels, in_sweeps), replay=True)
        gain_db = np.full((len(self.aps.names), len(self.channels.names)), UNUSABLE)
        for key, link in self._links.items():
            if link.total_power:
                gain_db[key] = 10 * math.log10(link.total_power / link.count)
        return Gains(*names, gain_db[np.ix_(aps, channels)])

    def _measure(self, link: _Link, line: int, cell: str) -> float:
        """Count one reading, and return it as a linear power: NaN if it is missing."""
        try:
            value = self._scale.value(cell)
            gain_db = self._scale.gain_db(value)
        except InputError as error:
            raise InputError(f"{self._path}, line {line}: {error}") from None
        if math.isnan(value):  # unlike an amplitude of 0, which is a measurement
            return value
        self._readings.add(value, gain_db, lambda: f"{self._path}, line {line}")
        if value == 0:
            link.zero_line = link.zero_line or line
        elif gain_db > link.peak_db:
            link.peak_db = gain_db
        power = 10 ** (gain_db / 10)
        link.total_power += power
        link.count += 1
        return power

    def _check_values(self) -> None:
        if not any(link.count for link in self._links.values()):
            raise InputError(f"{self._path} holds no measurement of the selected links.")
        # A 0 far above its own link's readings is a placeholder, however strong other links are.
        for link in self._links.values() if self._scale.missing != () else ():
            if link.zero_line and link.peak_db > UNUSABLE:
                gap_db = self._scale.gain_db(0) - link.peak_db
                if gap_db >= FAR_DB:
                    place = f"{self._path}, line {link.zero_line}"
                    raise placeholder_error(place, 0, gap_db, self._scale)
        self._readings.check()

    def _snapshots_db(self, aps: list[int], channels: list[int], in_sweeps: bool) -> Floats:
        time, ap, channel = np.asarray(self._rows).reshape(-1, 3).T
        snapshot = time_ranks(self._path, {cell: at[1] for cell, at in self._times.items()})[time]
        if in_sweeps:
            snapshot = _sweeps(snapshot, ap * len(self.channels.names) + channel)
        shape = int(snapshot.max()) + 1, len(aps), len(channels)
        check_values(f"{self._path}, with {counted(shape[0], 'snapshot')},", math.prod(shape))
        row, column = np.zeros(len(self.aps.names), int), np.zeros(len(self.channels.names), int)
        row[aps], column[channels] = range(len(aps)), range(len(channels))
        powers = np.asarray(self._powers)
        read = ~np.isnan(powers)
        places = np.ravel_multi_index((snapshot[read], row[ap[read]], column[channel[read]]), shape)
        places, repeat = np.unique(places, return_inverse=True)
        mean_power = np.bincount(repeat, powers[read]) / np.bincount(repeat)
        snapshots_db = np.full(shape, np.nan)
        with np.errstate(divide="ignore"):
            snapshots_db.flat[places] = 10 * np.log10(mean_power)
        return snapshots_db


def _sweeps(times: Ints, links: Ints) -> Ints:
    """Each row's sweep. A new one begins at the first time that measures a link again."""
    order = np.argsort(times, kind="stable")
    starts = np.zeros(times.max() + 1, int)
    last_time: dict[int, int] = {}
    start = 0
    for time, link in zip(times[order].tolist(), links[order].tolist(), strict=True):
        if start <= last_time.get(link, -1) < time:
            start, starts[time] = time, 1
        last_time[link] = time
    return np.cumsum(starts)[times]
