"""The stretch of slots being played: every transmitter's signals, and their outcomes."""

import numpy as np

from mbs_gateway.engine.telling import DECODED, Told
from mbs_gateway.radio.uplink import Reception
from mbs_gateway.scenario.model import Scenario
from noma_common.limits import MAX_PLAN_SLOTS

_MOST_RECORDS = 2**20


class Block:
    """Arrays of shape (transmitters, slots) for slots `start` to `end`, reused for the whole run.

    Attributes:
        signal_words: The signals, as 64-bit words.
        states: The true occupancies and decodings, for the ledger.
        told: What the APs are told of them.
    """

    def __init__(self, scenario: Scenario) -> None:
        # Once it has freed this much, glibc keeps the pages of NumPy's temporaries. Otherwise it
        # hands them back after each block, and faulting them in again costs more than their sums.
        np.empty(_MOST_RECORDS)
        widest = max(len(scenario.owners), len(scenario.channels))
        self._capacity = min(MAX_PLAN_SLOTS, max(_MOST_RECORDS // widest, 64))
        shape = len(scenario.owners), self._capacity
        self.signal_words, self.states = np.zeros(shape, np.uint64), np.zeros(shape, "<u4")
        self.told = Told(scenario, self._capacity)
        self.start = self.end = 0

    def open(self, start: int, limit: int) -> None:
        """Move on to the slots from `start`, as far towards `limit` as there is room."""
        kept = self.columns(start, self.end)
        self.start, self.end = start, min(limit, start + self._capacity)
        self.told.move_on(kept, self.end - start)

    def columns(self, start: int, end: int) -> slice:
        return slice(start - self.start, end - self.start)

    def write(self, transmitters: int | slice, columns: int | slice, truth: Reception) -> None:
        """`truth` has one column for all these slots, or one for each."""
        at = transmitters, columns
        self.states[at] = states = truth[0] + truth[1] * DECODED
        self.told.write(at, states, truth)
