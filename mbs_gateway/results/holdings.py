"""Which allocation of channels is held: the longest in a window, and the one settled on."""

import numpy as np

from mbs_gateway.optimum.allocation import Allocation
from noma_common.arrays import Bools, Ints
from noma_common.records import NO_CHANNEL

SETTLED_SLOTS = 1000
"""An allocation counts as settled on once it has been held this long without overload."""


class Holdings:
    def __init__(self, transmitters_by_ap: list[slice]) -> None:
        self._transmitters_by_ap = transmitters_by_ap
        self._held: list[int] = []
        self._held_since = self._window_start = 0
        self._longest: list[int] = []
        self._longest_slots = 0
        self._sorted: tuple[list[int], Allocation] = [], ((),) * len(transmitters_by_ap)
        self._settled: tuple[list[int], int] | None = None

    def follow(self, start: int, held: Ints, lengths: Ints, overloaded: Bools) -> None:
        """`held` has each transmitter's channel, for each stretch of slots from `start` on."""
        ends = start + np.cumsum(lengths)
        starts = ends - lengths
        if held[0].tolist() == self._held:
            starts[0] = self._held_since
        self._held, self._held_since = held[-1].tolist(), int(starts[-1])

        in_window = ends - np.maximum(starts, self._window_start)
        longest = int(in_window.argmax())
        if in_window[longest] >= self._longest_slots:
            self._longest, self._longest_slots = held[longest].tolist(), int(in_window[longest])
        for stretch in np.flatnonzero((ends - starts >= SETTLED_SLOTS) & ~overloaded):
            if not self._is_settled_on(channels := held[stretch].tolist()):
                self._settled = channels, int(starts[stretch])

    def close_window(self, end: int) -> Allocation:
        """The allocation held longest since the last call."""
        self._window_start, self._longest_slots = end, 0
        return self._allocation(self._longest)

    def last(self) -> Allocation:
        return self._allocation(self._held)

    def settled_slot(self) -> int | None:
        """Since when every allocation held for `SETTLED_SLOTS` has been the last one."""
        return self._settled[1] if self._settled and self._is_settled_on(self._held) else None

    def _is_settled_on(self, channels: list[int]) -> bool:
        if self._settled is None:
            return False
        settled = self._settled[0]
        return channels == settled or self._allocation(channels) == self._allocation(settled)

    def _allocation(self, channels: list[int]) -> Allocation:
        if channels != self._sorted[0]:
            by_ap = (sorted(channels[own]) for own in self._transmitters_by_ap)
            self._sorted = channels, tuple(tuple(own[own.count(NO_CHANNEL) :]) for own in by_ap)
        return self._sorted[1]
