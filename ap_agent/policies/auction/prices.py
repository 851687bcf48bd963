"""Which seats an AP believes to be empty, and what it takes to win the others, in watts.

A top seat needs far more power than a low one. So where some APs must sit low, its price is below
0: a payment, which falls until only those who need the least power want it.
"""

import math

from ap_agent.policies.auction.etiquette import Etiquette, Seat

_VACANCY_SLOTS = 2500
"""The payment for an empty top seat rises on this scale, so that a cheap AP is first to take it."""
FORGETTING_SLOTS = 20_000
"""Prices above 0 sink, or APs that outbid each other in a ring would raise them without end."""
_SMALL = 0.02
"""The least that is worth a contest, as a share of a top seat's usual price."""


class Prices:
    """One AP's prices.

    Attributes:
        now: The AP's slot, which its transmitters keep current.
        vacant: For each level, the channels on which it was empty when last seen.
        usual_w: A running mean of the top seats' prices. Until one is read, the AP's own guess.
    """

    def __init__(self, etiquette: Etiquette) -> None:
        self._unit_w = etiquette.unit_w
        self.now, self.usual_w, self.read_at = 0, -etiquette.unit_w, -math.inf
        self.vacant = [set[int]() for _ in range(etiquette.levels)]
        self._prices: dict[Seat, tuple[float, int]] = {}
        self._unanswered: set[Seat] = set()
        self._vacant_since, self._waited = [0] * etiquette.levels, [0.0] * etiquette.levels

    @property
    def small_w(self) -> float:
        return _SMALL * max(abs(self.usual_w), self._unit_w)

    def stays_empty(self, level: int) -> bool:
        """Whether some seat of `level` is more than between holders. A top one has then paid 300
        times the usual, and still no AP has come for it."""
        return bool(self.vacant[level]) and self._waited[level] > (0.15 if level else 6)

    def of(self, seat: Seat) -> float:
        channel, level = seat
        if channel in self.vacant[level]:
            return 0.0 if level else -self.small_w / _SMALL * (1 + self._waited[0]) ** 3
        price_w, at = self._prices.get(seat) or (0.0 if level else self.usual_w, self.now)
        if price_w > 0:
            price_w *= math.exp((at - self.now) / FORGETTING_SLOTS)
        return max(price_w, self.small_w) if level else price_w

    def is_vacant(self, seat: Seat) -> bool:
        return seat.channel in self.vacant[seat.level]

    def age(self, seat: Seat) -> float:
        return self.now - self._prices.get(seat, (0, -math.inf))[1]

    def note(self, seat: Seat, price_w: float) -> None:
        """`seat` is held, and this is its price."""
        self._prices[seat] = price_w, self.now
        self.vacant[seat.level].discard(seat.channel)
        self._unanswered.discard(seat)

    def forget(self, seat: Seat) -> None:
        self._prices.pop(seat, None)

    def read(self, seat: Seat, bid_w: float) -> None:
        """The holder of `seat` has shown its bid. Bids span decades, hence the mean of logs."""
        self.note(seat, bid_w)
        if not seat.level:
            old, new = (math.asinh(price_w / self._unit_w) for price_w in (self.usual_w, bid_w))
            kept = 0.8 * math.exp((self.read_at - self.now) / FORGETTING_SLOTS)
            self.usual_w = self._unit_w * math.sinh(kept * old + (1 - kept) * new)
            self.read_at = self.now

    def likely_w(self, seat: Seat) -> tuple[float, float]:
        """Between which bids a visitor stays. Waiting costs rate, and above 0 it overloads."""
        price_w = self.of(seat)
        if seat.level or price_w >= 0 or self.read_at < 0:
            return -math.inf, math.inf
        if seat in self._unanswered:
            return -math.inf, 0.0
        return 8 * min(price_w, self.usual_w), price_w / 4

    def outwaited(self, seat: Seat) -> None:
        """The holder did not give way. The first time, it may just have missed the knock."""
        if seat in self._unanswered:
            price_w = self.of(seat)
            self.note(
                seat, price_w / 4 if price_w < -self._unit_w else max(2 * price_w, self.small_w)
            )
        self._unanswered.add(seat)

    def holders(self, channel: int) -> int:
        return sum(channel not in vacant for vacant in self.vacant)

    def count(self, channel: int, holders: int, level: int = -1, is_free: bool = False) -> None:
        """`channel` has so many `holders`; and its seat at `level`, if given, `is_free` or not.

        Seats that were thought to be empty still are, as far as they can be; and else the lowest.
        """
        vacant, known = self.vacant, 1 if is_free else -1
        order = sorted(
            range(len(vacant)), key=lambda n: (known * (n == level), channel in vacant[n])
        )
        for each in order[:holders]:
            vacant[each].discard(channel)
        for each in order[holders:]:
            if not vacant[each]:
                self._vacant_since[each] = self.now
            self._waited[each] = (self.now - self._vacant_since[each]) / _VACANCY_SLOTS
            vacant[each].add(channel)
