"""Writes a few APs' new signals into a block that stands, without NumPy's cost per call.

Channels are independent, so only the slots and channels that those APs enter or leave change.
"""

import sys
from collections import defaultdict
from functools import lru_cache
from itertools import groupby
from typing import TypeAlias

from mbs_gateway.engine.block import Block
from mbs_gateway.radio.uplink import OFF_AIR, Sent, Uplink
from mbs_gateway.scenario.model import Scenario
from noma_common.records import NO_CHANNEL, NO_SIGNAL, SIGNAL_STRUCT, SILENT

NEVER = 2**62
Rows: TypeAlias = tuple[int, bytes]
"""From this slot an AP sends these rows of N packed signals in turn, and keeps to the last."""
_Burst: TypeAlias = tuple[int, int, int, int, Sent]
"""One signal for some time: its first slot, its end, its transmitter, its channel and the rest."""


class Patches:
    """`count` is the number of stretches that were worked out since the block was written whole."""

    def __init__(self, scenario: Scenario, radio: Uplink, block: Block) -> None:
        self._radio, self._block, self._transmitters = radio, block, scenario.transmitters
        self._by_transmitter: list[list[_Burst]] = [[] for _ in scenario.owners]
        self._by_channel: defaultdict[int, list[_Burst]] = defaultdict(list)
        # By transmitter: the word that it keeps to, and from which slot.
        self._held = [(memoryview(NO_SIGNAL).cast("Q")[0], 0)] * len(scenario.owners)
        self._skipped: dict[int, Rows] = {}
        self.count = 0

    def skip(self, changes: dict[int, Rows]) -> None:
        """These changes, by AP, are being written with the whole block."""
        self._skipped |= changes
        self.count = 0

    def apply(self, changes: dict[int, Rows], start: int, end: int) -> set[int]:
        """Write changes that begin at `start`, up to `end`. Returns the APs that may notice."""
        while self._skipped:
            ap, rows = self._skipped.popitem()
            self._follow(ap, *rows, 0, {})
        stale: dict[int, tuple[int, int]] = {}
        for ap, rows in changes.items():
            self._follow(ap, *rows, end, stale)
        affected = set(changes)
        for channel, (first, last) in stale.items():
            self._rewrite(channel, first, last if last < end else end, affected)
        return affected

    def _follow(
        self, ap: int, start: int, rows: bytes, end: int, stale: dict[int, tuple[int, int]]
    ) -> None:
        """Take the AP's bursts, and write its signals up to `end`.

        Args:
            stale: By channel, the slots whose outcomes must be worked out anew. This adds to them.
        """
        own, block, reads_power = self._transmitters[ap], self._block, self._radio.reads_power
        words, count = memoryview(rows).cast("Q").tolist(), own.stop - own.start
        for transmitter in range(own.start, own.stop):
            column = words[transmitter - own.start :: count]
            held_word, held_from = self._held[transmitter]
            if held_from <= start and column.count(held_word) == len(column):
                continue
            bursts, last = [], start
            for word, run in groupby(column):
                first, last = last, last + len(list(run))
                stop = NEVER if last == start + len(column) else last
                channel, level, power_w = _unpacked(word)
                is_on_air = channel != NO_CHANNEL and level != SILENT
                if is_on_air:
                    sent = ap, level, power_w * reads_power
                    bursts.append((first, stop, transmitter, channel, sent))
                if first < end:
                    columns = slice(
                        first - block.start, (stop if stop < end else end) - block.start
                    )
                    block.signal_words[transmitter, columns] = word
                    if not is_on_air:
                        block.write(transmitter, columns, OFF_AIR)
            self._held[transmitter] = word, first
            self._replace(transmitter, bursts, start, stale)

    def _replace(
        self, transmitter: int, new: list[_Burst], start: int, stale: dict[int, tuple[int, int]]
    ) -> None:
        by_channel, old = self._by_channel, self._by_transmitter[transmitter]
        self._by_transmitter[transmitter], same_from = new, NEVER
        # A signal that is held as before changes nothing, from the slot in which both are.
        if old and new and old[-1][1] == NEVER and old[-1][1:] == new[-1][1:]:
            same_from = max(old[-1][0], new[-1][0])
        for burst in old:
            by_channel[burst[3]].remove(burst)
        for burst in new:
            by_channel[burst[3]].append(burst)
        for first, last, _, channel, _ in old + new:
            first, last = first if first > start else start, last if last < same_from else same_from
            if first < last:
                before = stale.get(channel)
                stale[channel] = (
                    (min(first, before[0]), max(last, before[1])) if before else (first, last)
                )

    def _rewrite(self, channel: int, start: int, end: int, affected: set[int]) -> None:
        radio, block, bursts = self._radio, self._block, self._by_channel[channel]
        while start < end:
            transmitters, sent, stop = [], [], end
            for first, last, transmitter, _, signal in bursts:
                if first > start:
                    stop = first if first < stop else stop
                elif last > start:
                    stop = last if last < stop else stop
                    transmitters.append(transmitter)
                    sent.append(signal)
                    affected.add(signal[0])
            if sent:
                stop = radio.same_until(sent, start, stop)
                columns: int | slice = start - block.start
                if stop > start + 1 or not radio.is_steady:  # A plain index is quicker.
                    columns = slice(columns, stop - block.start)
                truths = radio.receive_channel(channel, sent, start, stop)
                for transmitter, truth in zip(transmitters, truths, strict=True):
                    block.write(transmitter, columns, truth)
                self.count += 1
            start = stop


@lru_cache(1024)
def _unpacked(word: int) -> tuple[int, int, float]:
    return SIGNAL_STRUCT.unpack(word.to_bytes(8, sys.byteorder))
