"""Finds the slots at which plans wake. It reads what the APs are told, and not the truth."""

import numpy as np

from mbs_gateway.engine.block import Block
from mbs_gateway.engine.telling import DECODED
from mbs_gateway.scenario.model import Scenario
from noma_common.arrays import Bools
from noma_common.messages import Plan, Streak
from noma_common.wakes import FLAGS, continued, streaks_of


class Wakes:
    """A wake is given as the slot after the one that causes it, which is the AP's next slot.

    Attributes:
        watched: By AP: a slot that is not before the block, and its streaks as they stand then.
    """

    def __init__(self, scenario: Scenario, block: Block) -> None:
        self._block, self._told, self._width = block, block.told, block.told.words.shape[1]
        self._transmitters, self._owners = scenario.transmitters, scenario.owners
        self.watched: dict[int, tuple[int, tuple[Streak, ...]]] = {}
        self._expecting: set[int] = set()
        self._expected = np.zeros((len(self._owners), 1), np.uint32)

    def watch(self, ap: int, plan: Plan, start: int) -> None:
        if plan.slots > plan.unwatched + 1 and (streaks := streaks_of(plan.streaks, plan.expect)):
            self.watched[ap] = start + plan.unwatched, streaks
            if plan.expect:
                self._expecting.add(ap)
                for at, (occupancy, decoded) in enumerate(
                    plan.expect, self._transmitters[ap].start
                ):
                    self._expected[at, 0] = occupancy + decoded * DECODED

    def forget(self, ap: int) -> None:
        self.watched.pop(ap, None)
        self._expecting.discard(ap)

    def may_wake(self, start: int, varied_end: int) -> set[int]:
        """The APs for which it is worth asking `first`."""
        aps = self.watched.keys() - self._expecting
        if self._expecting:
            rows = self._surprises(slice(None), start, varied_end).any(axis=1)
            aps |= self._expecting.intersection(self._owners[rows].tolist())
        return aps

    def first(self, ap: int, start: int, varied_end: int, end: int) -> int:
        """The AP's wake in slots `start` to `end`, or 0. From `varied_end` on, outcomes repeat."""
        (since, streaks), own, wake = self.watched[ap], self._transmitters[ap], 0
        if since >= end:
            return 0
        flags: bytes | bytearray
        if ap in self._expecting:
            since = max(since, start)
            width = slots = max(varied_end - since, 1)
            flags, origin = self._surprises(own, since, since + slots).tobytes(), 0
        else:
            flags, width, slots = self._told.flags, self._width, end - since
            origin = own.start * width + since - self._block.start
        for signal, flag, length, so_far in streaks:
            at, byte = origin + signal * width, FLAGS[flag]
            if so_far and flags.startswith(byte * (length - so_far), at, at + slots):
                slots = length - so_far
            elif (found := flags.find(byte * length, at, at + slots)) >= 0:
                slots = found + length - at
            else:
                continue
            wake = since + slots
        return wake

    def leave_block(self, slot: int) -> None:
        """Count the streaks up to `slot`, before the block moves on to it."""
        flags, width = self._told.flags, self._width
        for ap in self.watched.keys() - self._expecting:
            since, streaks = self.watched[ap]
            if since >= slot:
                continue
            origin = self._transmitters[ap].start * width + since - self._block.start
            starts = [(streak, origin + streak[0] * width) for streak in streaks]
            counted = [continued(streak, flags[at : at + slot - since]) for streak, at in starts]
            self.watched[ap] = slot, tuple(counted)

    def _surprises(self, transmitters: slice, start: int, end: int) -> Bools:
        states = self._told.states[transmitters, self._block.columns(start, end)]
        unlike: Bools = states != self._expected[transmitters]
        return unlike
