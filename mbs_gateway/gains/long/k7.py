"""K7 link traces: a line of JSON, then one row for each burst that a node heard from another."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from mbs_gateway.gains.cells.numbers import is_missing, parse
from mbs_gateway.gains.cells.rows import Row
from mbs_gateway.gains.long.measurements import kept_cells, named_cells
from mbs_gateway.gains.long.spellings import likeness
from mbs_gateway.gains.long.tally import Tally
from mbs_gateway.gains.matrix import Gains, tidy_label
from mbs_gateway.gains.settings import GainsSettings
from mbs_gateway.gains.values.units import Scale
from noma_common.errors import InputError
from noma_common.limits import MAX_APS, MAX_CHANNELS
from noma_common.text import counted, shown

log = logging.getLogger(__name__)

K7_HEADINGS = ("src", "dst", "channel", "mean_rssi")

# Not a JSON parser, since a trace that has been through a spreadsheet has its quotes doubled.
_TX_POWER = re.compile(r'"tx_?power"+\s*:\s*"*(\[[^\]]*\]|[^",;}]*)', re.IGNORECASE)
_CANDIDATES = 5


def trace_scale(path: Path, settings: GainsSettings, start: str) -> Scale:
    """By default, the power is the `txpower` in the metadata at the `start` of the file, or 0."""
    if settings.unit not in (None, "rssi_dbm"):
        log.warning("gains.unit has no effect: %s is a K7 trace, which holds RSSI in dBm.", path)
    power_dbm, stated = settings.tx_power_dbm, _TX_POWER.search(start)
    if power_dbm is None and stated and not is_missing(stated[1]):
        power_dbm = parse(stated[1].strip("[]"))[0]
        if power_dbm is None or not -100 <= power_dbm <= 100:
            raise InputError(
                f"{path}: its txpower, {shown(stated[1])}, is not a power in dBm. "
                "Set gains.tx_power_dbm."
            )
    return Scale("rssi_dbm", power_dbm or 0.0, settings.reference, settings.missing)


def read_trace(
    path: Path, rows: Iterator[Row], receiver: str, settings: GainsSettings, scale: Scale
) -> Gains | None:
    """The selected gains from each sender to `receiver`, or `None` if it heard nothing.

    Senders take turns, so one date seldom holds more than one link. A snapshot is a whole sweep.
    """
    tally = Tally(path, settings, scale)
    receiver = likeness(receiver)
    headings = (*K7_HEADINGS, "datetime") if settings.replay_slots else K7_HEADINGS
    kept = kept_cells(path, rows, headings, settings.where)
    for line, (sender, heard_by, channel, *reading) in _complete_rows(path, kept, tally):
        tally.channels.index(line, channel)
        if likeness(heard_by) == receiver != likeness(sender):
            tally.add(line, sender, channel, *reading)
    return tally.gains(in_sweeps=True) if tally else None


def receiver_error(path: Path, rows: Iterator[Row], settings: GainsSettings) -> InputError:
    """For a receiver that is not set, or heard nothing. It offers those that heard the most."""
    # One bit for each channel, and only so many nodes, keep this small for any file.
    heard: defaultdict[str, dict[str, int]] = defaultdict(dict)
    bits: dict[str, int] = {}
    named = named_cells(path, rows, K7_HEADINGS)
    for _, (sender, receiver, channel, _) in _complete_rows(path, named, None):
        if channel not in bits and len(bits) < MAX_CHANNELS:
            bits[channel] = 1 << len(bits)
        if sender != receiver and (receiver in heard or len(heard) < MAX_APS):
            senders = heard[receiver]
            if sender in senders or len(senders) < MAX_APS:
                senders[sender] = senders.get(sender, 0) | bits.get(channel, 0)
    if not heard:
        return InputError(f"{path} is a K7 trace, but has no complete row.")
    links = {node: sum(mask.bit_count() for mask in heard[node].values()) for node in heard}
    candidates = (
        f"{node if node.isalnum() else shown(node)} ({counted(len(heard[node]), 'sender')}, "
        f"{counted(links[node], 'link')})"
        for node in sorted(links, key=lambda node: -links[node])[:_CANDIDATES]
    )
    problem = "is a K7 trace: set gains.receiver to the MBS's node"
    if settings.receiver is not None:
        kept = " in the rows that gains.where keeps" if settings.where else ""
        problem = f"has no gains.receiver {shown(settings.receiver)}{kept}"
    return InputError(f"{path} {problem}. These hear the most: {', '.join(candidates)}.")


def _complete_rows(path: Path, rows: Iterator[Row], tally: Tally | None) -> Iterator[Row]:
    """The rows with no empty cell. The others are counted in `tally`."""
    has_rows = has_channel = False
    for line, (sender, receiver, channel, rssi, *date) in rows:
        cells = [_label(sender), _label(receiver), _label(channel), rssi]
        has_rows, has_channel = True, has_channel or bool(cells[2])
        if all(cells) and not is_missing(rssi):
            yield Row(line, cells + date)
        elif tally is not None:
            tally.skip(line)
    if has_rows and not has_channel:
        raise InputError(f"{path} names no channel in any row, so it has no gains per channel.")


@lru_cache(maxsize=4096)
def _label(cell: str) -> str:
    return "" if is_missing(cell) else tidy_label(cell[:200])
