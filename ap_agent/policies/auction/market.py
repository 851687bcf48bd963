"""What each seat is worth to one AP, and so what it bids. All is in watts.

A seat's *surplus* is minus its transmit power, less its price. To have no seat has the surplus 0,
unless that would waste rate or leave the AP unserved.
"""

import math
from typing import TypeAlias

from ap_agent.policies.auction.etiquette import Etiquette, Seat
from ap_agent.policies.auction.gains import Gains
from ap_agent.policies.auction.prices import Prices
from noma_common.messages import Knowledge

STEP = 0.15
"""A move sets off a chain of others, so it must gain this share of what is at stake."""
_OUTLIER = 2.5
"""A payment of more than this times the usual will soon be gone, so bids do not count on it."""
_LOWER_LEVEL, _WASTE, _FIRM, _UNSERVED = 2, 4, 16, 40
"""Rate comes first, so these cost more than any power, in budgets. Only their order matters: to
send below one's seat, to leave a seat above empty, to outbid the highest bid, to have no seat."""

Surpluses: TypeAlias = dict[Seat | None, float]


class Market:
    """One AP's view of all seats. `mine` is the seat, or None, of the transmitter in question.

    Attributes:
        held: The seat of each transmitter.
        firm_w: The price of a seat whose holder shows the highest bid that there is.
        closed_until: For each channel, the slot until which it is left alone, after a mishap.
        turn_ends_at: Where there are more APs than seats, a low one is not for sale until then.
    """

    def __init__(self, knowledge: Knowledge, etiquette: Etiquette) -> None:
        self._least_w, self._budget_w = etiquette.least_w, knowledge.power_budget_w
        channels = range(knowledge.channels)
        self._seats = [[Seat(m, level) for m in channels] for level in range(etiquette.levels)]
        self.gains, self.prices = Gains(knowledge.channels), Prices(etiquette)
        self.held: list[Seat | None] = [None] * knowledge.channel_count
        self.firm_w = _FIRM * self._budget_w
        self.closed_until = [0] * knowledge.channels
        self.turn_ends_at = 0

    def levels_of(self, seat: Seat) -> range:
        """The SINR levels that the holder of `seat` may send at, from the highest."""
        return range(seat.level, len(self._least_w), len(self._seats))

    def power_w(self, channel: int, level: int) -> float:
        """The transmit power of an SINR level, by the mean gain."""
        return self._least_w[level] / self.gains.power[channel]

    def cost_w(self, seat: Seat, luck: float = 1.0) -> float:
        """The power, with the gain times `luck`. Infinite if no level of the seat is in reach."""
        gain, most_w = self.gains.power[seat.channel] * luck, self._budget_w
        if (power_w := self._least_w[seat.level] / gain) <= most_w:
            return power_w
        lowest_w = self._least_w[self.levels_of(seat)[-1]] / gain
        return _LOWER_LEVEL * most_w if lowest_w <= most_w else math.inf

    def own_cost_w(self, mine: Seat | None) -> float:
        return min(self.cost_w(mine), _LOWER_LEVEL * self._budget_w) if mine else 0.0

    def price_w(self, seat: Seat) -> float:
        return self.prices_w(seat.level, [seat])[0]

    def prices_w(self, level: int, seats: list[Seat]) -> list[float]:
        """The prices of `seats` at `level`, with what it costs to sit below an empty seat."""
        of = self.prices.of
        if level:
            waste_w = self._waste_w(level)
            return [of(seat) + waste_w for seat in seats]
        return [max(of(s), 0.0) for s in seats] if self.top_is_spare() else list(map(of, seats))

    def surpluses(self, mine: Seat | None) -> Surpluses:
        """Of all that we could have in place of `mine`. We can move up on our other channels."""
        others = {seat.channel: seat.level for seat in self.held if seat and seat != mine}
        open_now = [m for m, until in enumerate(self.closed_until) if until <= self.prices.now]
        # So an AP's first seat outbids anyone's second.
        seatless_w = 2 * self._waste_w(len(self._seats)) if others else _UNSERVED * self._budget_w
        surpluses: Surpluses = {None: -seatless_w}
        for level, of_level in enumerate(self._seats):
            seats = [of_level[m] for m in open_now if level < others.get(m, math.inf)]
            for seat, price_w in zip(seats, self.prices_w(level, seats), strict=True):
                if seat != mine:
                    surpluses[seat] = -price_w - self.cost_w(seat)
        return surpluses

    def bid_w(self, mine: Seat) -> float:
        """The price at which we would as soon have the best other seat, or none."""
        if mine.level and self._seat_count() == 1 and self.prices.now < self.turn_ends_at:
            return self.firm_w
        most_w, other_w = _OUTLIER * abs(self.prices.usual_w), -math.inf
        for seat, surplus in self.surpluses(mine).items():
            if seat and surplus > 0:
                # The best of many noisy surpluses is too high, and would make chains wander.
                surplus = (1 - STEP) * min(surplus, most_w - self.cost_w(seat))
            other_w = max(other_w, surplus)
        bid_w = -self.cost_w(mine) - other_w
        return bid_w if self.pays(mine) else max(bid_w, 0.0)

    def step_w(self, seat: Seat, mine: Seat | None) -> float:
        """The least gain that is worth a move to `seat`."""
        price_w = self.prices.of(seat) if seat.level else self.price_w(seat)
        # All who must send at a lower level have one cost, and rounding must not set them apart.
        share = 2 * STEP if self._budget_w < self.cost_w(seat) < math.inf else STEP
        return max(share * max(abs(price_w), self.own_cost_w(mine)), self.prices.small_w)

    def guess_usual_price(self) -> None:
        """Take it for the least that we would ask, until a believable price has been read."""
        sits_low = any(seat.level for seat in self.held if seat)
        if self.prices.read_at < 0 or (sits_low and self.prices.usual_w > 0):
            self.prices.usual_w = -min(self._least_w[0] / max(self.gains.power), self._budget_w)

    def move(self, mine: Seat | None, seat: Seat) -> None:
        """We are leaving `mine` for `seat`."""
        prices = self.prices
        prices.note(seat, prices.of(seat) if seat.level else self.price_w(seat))
        if mine:
            prices.count(mine.channel, prices.holders(mine.channel) - 1, mine.level, is_free=True)

    def outbid(self, mine: Seat, bid_w: float) -> None:
        """A visitor has taken our seat, so it is worth a little more than our bid."""
        self.prices.note(mine, bid_w + max(STEP / 2 * abs(bid_w), self.prices.small_w))

    def pays(self, mine: Seat) -> bool:
        """Whether `mine` is a top seat that we would leave for a lower one, or none, if unpaid."""
        has_fallback = len(self._seats) > 1 or self._seat_count() > 1
        return not mine.level and has_fallback and not self.top_is_spare()

    def top_is_spare(self) -> bool:
        """Whether no AP has to sit low for want of a top seat. Then none is paid for."""
        top, *lower = self.prices.vacant
        sitting_low = len(self.closed_until) - len(lower[0]) if lower else 0
        if not sitting_low and all(seat and not seat.level for seat in self.held):
            return True
        return bool(lower and top and len(top) >= sitting_low) or self.prices.stays_empty(0)

    def _seat_count(self) -> int:
        return len(self.held) - self.held.count(None)

    def _waste_w(self, level: int) -> float:
        is_wasteful = self.top_is_spare() or any(map(self.prices.stays_empty, range(1, level)))
        return _WASTE * self._budget_w * is_wasteful
