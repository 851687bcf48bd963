"""Counts one AP's messages and times its round trips, in constant memory."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from mbs_gateway.results.stored import Traffic

_BINS_PER_DOUBLING = 8


@dataclass(slots=True)
class TrafficMeter:
    messages_in: int = 0
    messages_out: int = 0
    bytes_in: int = 0
    bytes_out: int = 0
    rejected: int = 0
    _total_s: float = 0.0
    _histogram: defaultdict[int, int] = field(default_factory=lambda: defaultdict(int))

    def add_round_trip(self, seconds: float) -> None:
        """From sending an answer to receiving the next plan, so the policy's time is in it."""
        self._total_s += seconds
        self._histogram[round(_BINS_PER_DOUBLING * math.log2(seconds + 1e-9))] += 1

    def read(self) -> Traffic:
        trips = sum(self._histogram.values())
        mean_ms = 1e3 * self._total_s / trips if trips else None
        counts = self.messages_in, self.messages_out, self.bytes_in, self.bytes_out, self.rejected
        return Traffic(*counts, mean_ms, self._quantile_ms(0.5), self._quantile_ms(0.99))

    def _quantile_ms(self, quantile: float) -> float | None:
        remaining = quantile * sum(self._histogram.values())
        for index in sorted(self._histogram):
            remaining -= self._histogram[index]
            if remaining <= 0:
                return 1e3 * math.pow(2, index / _BINS_PER_DOUBLING)
        return None
