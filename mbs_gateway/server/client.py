"""The gateway's record of one AP of the scenario, and of the process that plays it."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

from mbs_gateway.results.stored import Traffic
from noma_common.messages import REPEAT_S

HELLO = -1
"""In place of a plan's slot: the request was the hello."""
# A message may still be on its way from a process that has just died.
_IN_FLIGHT_S = 0.5
_MOST_CLAIMS = 16
_BINS_PER_DOUBLING = 8


@dataclass(slots=True)
class TrafficMeter:
    """Counts one AP's messages and times its round trips, in constant memory."""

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


@dataclass(slots=True)
class Client:
    index: int
    name: str
    send: Callable[[bytes, bytes], None]

    token: bytes | None = None
    """Of the process that plays this AP, or played it last."""
    route: bytes | None = None
    """Where that process was last heard. None before it joins, and after its goodbye."""
    online: bool = False
    """False until an AP joins, and after it is lost or has left."""
    request: int = HELLO
    """The first slot of its latest plan."""
    answer: bytes | None = None
    """The reply to that request, kept in case it is asked for again; None while the plan runs."""
    offence: str | None = None
    """What was wrong with a message that it has sent in place of its next plan."""

    heard_at: float = 0.0
    answered_at: float = 0.0
    answered_in_slot: int = 0
    offline_since: float = 0.0
    claims: dict[bytes, float] = field(default_factory=dict)
    """The tokens of other processes that ask for its name, and since when."""
    traffic: TrafficMeter = field(default_factory=TrafficMeter)

    def hand_over(self, token: bytes, route: bytes) -> None:
        self.token, self.route, self.request, self.offence = token, route, HELLO, None
        self.claims.clear()

    def is_duplicate(self, claimant: bytes, now: float) -> bool:
        """A second process may be a restart. It is a duplicate once the holder has spoken again."""
        if claimant not in self.claims and len(self.claims) == _MOST_CLAIMS:
            self.claims.popitem()
        return self.heard_at > self.claims.setdefault(claimant, now) + _IN_FLIGHT_S

    def overdue_s(self, now: float) -> float:
        """For how long it has owed us a message.

        Once answered it owes a new plan, and repeating the old one buys it no time.
        """
        return now - (self.heard_at + REPEAT_S if self.answer is None else self.answered_at)

    def give_answer(self, frame: bytes, now: float, slot: int) -> None:
        self.answer, self.answered_at, self.answered_in_slot = frame, now, slot
        self.tell(frame)

    def tell(self, frame: bytes) -> None:
        if self.route is not None:
            self.traffic.messages_out += 1
            self.traffic.bytes_out += len(frame)
            self.send(self.route, frame)
