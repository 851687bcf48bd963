"""Writes slots into the block some way ahead, as if every AP kept to its last signals."""

from collections import defaultdict

import numpy as np

from mbs_gateway.engine.block import Block
from mbs_gateway.radio.uplink import OFF_AIR, Reception, Sent, Uplink
from mbs_gateway.scenario.model import Scenario
from noma_common.records import NO_CHANNEL, NO_SIGNAL, RECORD_BYTES, SIGNAL, SIGNAL_STRUCT, SILENT

_GROWTH = 4
_LONGEST_STRIDE = 4096
_MANY_PATCHES = 100
_SHORT_LIST_SLOTS = 64


class Lookahead:
    """Channels are independent, so a change on a few of them is patched in, in plain Python.

    Anything else goes through NumPy whole.

    Attributes:
        end: The slot up to which the block is written.
        held_from: The slot from which every AP holds its signals.
    """

    def __init__(self, scenario: Scenario, radio: Uplink, block: Block) -> None:
        self._radio, self._block = radio, block
        self._owners: list[int] = scenario.owners.tolist()
        self._transmitters = scenario.transmitters
        self._signals = [SIGNAL_STRUCT.unpack(NO_SIGNAL)] * len(self._owners)
        self._row = bytearray(NO_SIGNAL * len(self._owners))
        self._words = np.frombuffer(self._row, np.uint64)[:, None]
        # By channel: what is held on the air there, by transmitter.
        self._senders: defaultdict[int, dict[int, Sent]] = defaultdict(dict)
        self._truths: list[Reception] = []
        # By AP: the first slot of its list of signals, and their words, of shape (N, slots).
        self._lists: dict[int, tuple[int, np.ndarray]] = {}
        self._changed_channels: set[int] = set()
        self._changed_transmitters: list[int] = []
        self._has_news = False
        self._few_channels = 2 + len(self._owners) // 8 if radio.has_shortcut else 0
        self._start = self.end = self.held_from = 0
        self._stride, self._patches = 1, 0

    def send(self, ap: int, rows: bytes, slot: int) -> None:
        """From `slot` on the AP sends `rows` of N packed signals in turn, and keeps to the last."""
        own = self._transmitters[ap]
        first, size = own.start, (own.stop - own.start) * RECORD_BYTES
        if self._lists.pop(ap, None) and slot < self.held_from:
            self._has_news = True
        if len(rows) > size:
            self._lists[ap] = slot, np.frombuffer(rows, np.uint64).reshape(len(rows) // size, -1).T
            self.held_from, self._has_news = max(self.held_from, slot + len(rows) // size), True
            rows = rows[-size:]
        self._row[first * RECORD_BYTES : own.stop * RECORD_BYTES] = rows
        for transmitter, signal in enumerate(SIGNAL_STRUCT.iter_unpack(rows), first):
            if signal != (before := self._signals[transmitter]):
                self._signals[transmitter], (channel, level, power_w) = signal, signal
                self._senders[before[0]].pop(transmitter, None)
                if channel != NO_CHANNEL and level != SILENT:
                    self._senders[channel][transmitter] = ap, level, power_w
                self._changed_channels.update((before[0], channel))
                self._changed_transmitters.append(transmitter)
                self._has_news = True

    def keep(self, ap: int, slot: int) -> None:
        """From `slot` on the AP repeats the slot before, even if its list goes on."""
        if ap in self._lists:
            first, words = self._lists[ap]
            self.send(ap, words[:, min(slot - first, words.shape[1]) - 1].tobytes(), slot)

    def update(self, start: int, first_end: int, can_wake: bool) -> set[int] | None:
        """Bring the block up to date from `start`, where the first plan ends at `first_end`.

        Returns:
            The APs whose outcomes may have changed, or None for all.
        """
        if start < self.end and not self._has_news:
            return set()
        held_from, affected = max(start, self.held_from), None
        is_long = held_from > start + _SHORT_LIST_SLOTS
        is_busy = self._has_news if is_long else len(self._changed_channels) > self._few_channels
        if start >= self.end or is_busy:
            self._stride_on(start, is_busy, start if can_wake else first_end)
            if is_long or (is_busy and held_from > start):
                self.end = min(self.end, first_end)
            self._write(held_from, self.end, is_held=True)
        else:
            affected = self._patch(held_from)
        if start < held_from:
            self._write(start, min(held_from, self.end), is_held=False)
            affected = None
        self._changed_channels.clear()
        self._changed_transmitters.clear()
        self._has_news = False
        return affected

    def _stride_on(self, start: int, is_busy: bool, least_end: int) -> None:
        """Work past a change is wasted, so the stride grows only while changes are few."""
        if is_busy:
            self._stride = max(start - self._start, 1)
        elif self._patches > _MANY_PATCHES:
            self._stride = self._stride // 2 + 1
        else:
            self._stride = min(self._stride * _GROWTH, _LONGEST_STRIDE)
        self._start, self._patches = start, 0
        self.end = min(max(least_end, start + self._stride), self._block.end)

    def _write(self, start: int, end: int, is_held: bool) -> None:
        if start >= end:
            return
        columns = self._block.columns(start, end)
        words = self._block.signal_words[:, columns]
        words[:] = self._words
        for ap, (first, listed) in () if is_held else self._lists.items():
            part = listed[:, start - first : end - first]
            words[self._transmitters[ap], : part.shape[1]] = part
        truth = self._radio.receive((self._words if is_held else words).view(SIGNAL), start, end)
        self._block.write(slice(None), columns, truth)
        if is_held and self._radio.is_steady:
            self._truths = list(zip(*[part[:, 0].tolist() for part in truth], strict=True))

    def _patch(self, start: int) -> set[int]:
        """Write the changed channels anew from `start`. Returns the APs whose outcomes differ."""
        block, affected = self._block, set[int]()
        if start >= self.end or not self._changed_channels:
            return affected
        self._patches += 1
        radio, columns = self._radio, block.columns(start, self.end)
        for transmitter in self._changed_transmitters:
            block.signal_words[transmitter, columns] = self._words.item(transmitter)
            if transmitter not in self._senders[self._signals[transmitter][0]]:
                self._renew(transmitter, columns, OFF_AIR, affected)
        for channel in self._changed_channels:
            sent, first = self._senders[channel], start
            while sent and first < self.end:
                self._patches += first > start
                end = radio.same_until(sent.values(), first, self.end)
                truths = radio.receive_channel(channel, sent.values(), first, end)
                columns, first = block.columns(first, end), end
                for transmitter, truth in zip(sent, truths, strict=True):
                    self._renew(transmitter, columns, truth, affected)
        return affected

    def _renew(self, transmitter: int, columns: slice, truth: Reception, aps: set[int]) -> None:
        if self._radio.is_steady:
            if truth == self._truths[transmitter]:
                return
            self._truths[transmitter] = truth
        self._block.write(transmitter, columns, truth)
        aps.add(self._owners[transmitter])
