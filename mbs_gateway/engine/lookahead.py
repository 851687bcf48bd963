"""Writes slots into the block some way ahead, as if every AP kept to its last signals."""

import numpy as np

from mbs_gateway.engine.block import Block
from mbs_gateway.engine.patches import Patches
from mbs_gateway.radio.uplink import Uplink
from mbs_gateway.scenario.model import Scenario
from noma_common.records import NO_SIGNAL, RECORD_BYTES, SIGNAL

_GROWTH = 4
_LONGEST_STRIDE = 4096
_MANY_PATCHES = 400
_SHORT_LIST_SLOTS = 256


class Lookahead:
    """A change by a few APs is patched in. Anything else goes through NumPy whole.

    Attributes:
        end: The slot up to which the block is written.
        held_from: The slot from which every AP holds its signals.
    """

    def __init__(self, scenario: Scenario, radio: Uplink, block: Block) -> None:
        self._radio, self._block, self._transmitters = radio, block, scenario.transmitters
        self._patches = Patches(scenario, radio, block)
        self._few_aps = 2 + len(scenario.aps) // 8 if radio.has_shortcut else 0
        # By AP: the slot from which it sends these packed rows in turn, and then keeps to the last.
        self._rows = [(0, NO_SIGNAL * ap.channel_count) for ap in scenario.aps]
        self._last_rows = bytearray(NO_SIGNAL * len(scenario.owners))
        self._last_words = np.frombuffer(self._last_rows, np.uint64)[:, None]
        self._listing: set[int] = set()
        self._changed: set[int] = set()
        self._start = self.end = self.held_from = self._long_lists_end = 0
        self._stride = 1

    def send(self, ap: int, rows: bytes, slot: int) -> None:
        """From `slot` on the AP sends `rows` of N packed signals in turn, and keeps to the last."""
        own = self._transmitters[ap]
        size = (own.stop - own.start) * RECORD_BYTES
        if len(rows) > size:
            self._listing.add(ap)
            self.held_from = max(self.held_from, end := slot + len(rows) // size)
            if end > slot + _SHORT_LIST_SLOTS:
                self._long_lists_end = max(self._long_lists_end, end)
        elif rows == self._rows[ap][1]:
            return
        else:
            self._listing.discard(ap)
        self._rows[ap] = slot, rows
        self._last_rows[own.start * RECORD_BYTES : own.stop * RECORD_BYTES] = rows[-size:]
        self._changed.add(ap)

    def keep(self, ap: int, slot: int) -> None:
        """From `slot` on the AP repeats the slot before, even if its list goes on."""
        (first, rows), own = self._rows[ap], self._transmitters[ap]
        size = (own.stop - own.start) * RECORD_BYTES
        self.send(ap, rows[: max(slot - first, 1) * size][-size:], slot)

    def update(self, start: int, first_end: int, can_wake: bool) -> set[int] | None:
        """Bring the block up to date from `start`, where the first plan ends at `first_end`.

        Returns:
            The APs whose outcomes may have changed, or None for all.
        """
        changed, has_long_list = self._changed, start < self._long_lists_end
        is_busy = len(changed) > (0 if has_long_list else self._few_aps)
        if start < self.end and not is_busy:
            if not changed:
                return set()
            self._changed = set()
            return self._patches.apply({ap: self._rows[ap] for ap in changed}, start, self.end)

        # Work past a change is wasted, so the stride grows only while changes are few.
        if is_busy:
            self._stride = max(start - self._start, 1)
        elif self._patches.count > _MANY_PATCHES:
            self._stride = self._stride // 2 + 1
        else:
            self._stride = min(self._stride * _GROWTH, _LONGEST_STRIDE)
        end = max(start if can_wake else first_end, start + self._stride)
        if has_long_list or (is_busy and self.held_from > start):
            end = min(end, first_end)
        self._start, self.end = start, min(end, self._block.end)
        self._patches.skip({ap: self._rows[ap] for ap in changed})
        changed.clear()
        if start < self.held_from:
            self._write(start, min(self.held_from, self.end), is_held=False)
        if self.held_from < self.end:
            self._write(max(start, self.held_from), self.end, is_held=True)
        return None

    def _write(self, start: int, end: int, is_held: bool) -> None:
        columns = self._block.columns(start, end)
        words = self._block.signal_words[:, columns]
        words[:] = self._last_words
        for ap in () if is_held else self._listing:
            (first, rows), own = self._rows[ap], self._transmitters[ap]
            listed = np.frombuffer(rows, np.uint64).reshape(-1, own.stop - own.start)
            part = listed[start - first : end - first]
            words[own, : len(part)] = part.T
        signals = (self._last_words if is_held else words).view(SIGNAL)
        self._block.write(slice(None), columns, self._radio.receive(signals, start, end))
