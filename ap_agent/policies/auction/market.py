"""Weighs power against prices: what an AP bids, visits and takes. All is in watts.

A seat's *surplus* is minus its transmit power, less its price. To have no seat has the surplus 0,
unless that would waste rate or leave the AP unserved.
"""

import math

import numpy as np

from ap_agent.policies.auction.etiquette import Etiquette, Seat
from ap_agent.policies.auction.gains import Gains
from ap_agent.policies.auction.prices import FORGETTING_SLOTS, Prices
from noma_common.levels import from_db
from noma_common.messages import Knowledge

_OPTIMISM = 1.5
"""What is hoped of a gain and of a price before a visit, in standard errors."""
_STEP, _PROMISE = 0.15, 0.3
"""A move must gain the first share of what is at stake, and a visit must promise the second."""
_DISCOUNT = 0.85
"""The share of its next best surplus that a holder counts on. The best of many noisy surpluses is
too high, and without a discount chains of moves would wander among seats that look alike."""
_OUTLIER = 2.5
"""A payment of more than this times the usual will soon be gone, so bids do not count on it."""

Surpluses = dict[Seat | None, float]


class Market:
    """One AP's view of all seats. `mine` is the seat, or None, of the transmitter in question.

    Attributes:
        held: The seat of each transmitter.
        firm_w: The price of a seat whose holder shows the highest bid that there is.
        closed_until: For each channel, the slot until which it is left alone, after a mishap.
    """

    def __init__(self, knowledge: Knowledge, etiquette: Etiquette) -> None:
        self._least_w, self._budget_w = etiquette.least_w, knowledge.power_budget_w
        channels = range(knowledge.channels)
        self._seats = [[Seat(m, level) for m in channels] for level in range(etiquette.levels)]
        self.gains, self.prices = Gains(knowledge.channels), Prices(etiquette)
        self.held: list[Seat | None] = [None] * knowledge.channel_count
        self.firm_w = 16 * self._budget_w
        self._asked_at = -math.inf
        self.closed_until = [0] * knowledge.channels

    def levels_of(self, seat: Seat) -> range:
        """The SINR levels that the holder of `seat` may send at, from the highest."""
        return range(seat.level, len(self._least_w), len(self._seats))

    def power_w(self, channel: int, level: int) -> float:
        """The transmit power of an SINR level, by the mean gain."""
        return self._least_w[level] / self.gains.power[channel]

    def cost_w(self, seat: Seat, luck: float = 1.0) -> float:
        """The power, with the gain times `luck`. A lower level costs rate, and so more than any."""
        power_w, most_w = self.power_w(*seat) / luck, self._budget_w
        if power_w <= most_w:
            return power_w
        lowest_w = self.power_w(seat.channel, self.levels_of(seat)[-1]) / luck
        return 2 * most_w if lowest_w <= most_w else math.inf

    def bid_w(self, mine: Seat) -> float:
        """The price at which we would as soon have the best other seat, or none."""
        most_w = _OUTLIER * abs(self.prices.usual_w)
        other_w = max(
            _DISCOUNT * min(surplus, most_w - self.cost_w(seat))
            if seat and surplus > 0
            else surplus
            for seat, surplus in self._surpluses(mine).items()
        )
        bid_w = -self.cost_w(mine) - other_w
        return bid_w if self._pays(mine) else max(bid_w, 0.0)

    def outbid(self, mine: Seat, bid_w: float) -> None:
        """A visitor has taken our seat, so it is worth a step more than our bid."""
        self.prices.note(mine, bid_w + max(_STEP / 2 * abs(bid_w), self.prices.small_w))

    def pick(self, rng: np.random.Generator, only_vacant: bool) -> tuple[int, Seat | None, bool]:
        """A transmitter, the seat for it to visit if any, and whether that is known to be better.

        One with no seat goes first, and one on a seat that pays last. Else a dear seat is likelier.
        """
        held, prices = self.held, self.prices
        if prices.read_at < 0:
            prices.usual_w = -min(self._least_w[0] / max(self.gains.power), self._budget_w)
        ranks = [(bool(s), bool(s and self._pays(s)), -self._own_w(s) * rng.random()) for s in held]
        first, *rest = sorted(range(len(held)), key=ranks.__getitem__)
        others = [] if held[first] else [n for n in rest if held[n] and not ranks[n][1]]
        for mover in [first, *others[:1]]:
            seat, is_better = self._best(held[mover], only_vacant)
            if seat:
                there = [n for n, its in enumerate(held) if its and its.channel == seat.channel]
                return there[0] if there else mover, seat, is_better
        return first, None, False

    def is_worth_taking(self, seat: Seat, mine: Seat | None, only_vacant: bool) -> bool:
        """Whether a seat just visited is a step better than `mine`, and about the best."""
        surpluses, step_w = self._surpluses(mine), self._step_w(seat, mine)
        surplus = surpluses.get(seat, -math.inf)
        best = max([surplus, *(surpluses[each] for each in _no_lower(surpluses, mine))])
        if self._adds_rate(seat, mine) and surplus > -math.inf:
            return only_vacant or bool(mine) or surplus >= min(best, 0) - self._bearable_w
        is_best = only_vacant or surplus >= best - step_w / 2
        return is_best and surplus > self._staying(mine, surpluses) + step_w

    def move(self, mine: Seat | None, seat: Seat) -> None:
        """We are leaving `mine` for `seat`."""
        prices = self.prices
        prices.note(seat, prices.of(seat) if seat.level else self.price_w(seat))
        if mine:
            prices.count(mine.channel, prices.holders(mine.channel) - 1, mine.level, is_free=True)

    def _best(self, mine: Seat | None, only_vacant: bool) -> tuple[Seat | None, bool]:
        prices, surpluses = self.prices, self._surpluses(mine)
        staying, seats = self._staying(mine, surpluses), _no_lower(surpluses, mine)
        vacant = [s for s in seats if prices.is_vacant(s) and surpluses[s] > -math.inf]
        best = max(vacant if only_vacant else seats, key=surpluses.__getitem__, default=None)
        if best and surpluses[best] > staying + self._step_w(best, mine):
            return best, True
        if vacant := [seat for seat in vacant if self._adds_rate(seat, mine)]:
            return max(vacant, key=surpluses.__getitem__), True
        if only_vacant or not seats:
            return None, False
        if prices.now > max(prices.read_at, self._asked_at) + FORGETTING_SLOTS:
            self._asked_at = prices.now  # Or prices once read too low would stay so.
            return max(seats, key=lambda s: (not s.level, self.gains.power[s.channel])), False
        # A holder that will not move visits too: its bid rests on its best other seat.
        to_beat = max(*surpluses.values(), staying if staying < math.inf else -math.inf)
        hopes = self._hopes(seats, mine, to_beat)
        return max(hopes, key=hopes.__getitem__, default=None), False

    @property
    def _bearable_w(self) -> float:
        """An empty low seat spares a contest, so it may need this much more power than another."""
        return 10 * self.prices.small_w

    def _adds_rate(self, seat: Seat, mine: Seat | None) -> bool:
        """Below the top, an empty seat above ours is taken though it pays nothing."""
        return 0 < seat.level < (mine.level if mine else math.inf) and self.prices.is_vacant(seat)

    def price_w(self, seat: Seat) -> float:
        """The price, and what it costs to sit below a seat that stays empty."""
        return self._prices_w(seat.level, [seat])[0]

    def _prices_w(self, level: int, seats: list[Seat]) -> list[float]:
        is_spare, of = self._top_is_spare(), self.prices.of
        if not level:
            return [max(of(seat), 0.0) for seat in seats] if is_spare else list(map(of, seats))
        waste_w = self._waste_w(level, is_spare)
        return [of(seat) + waste_w for seat in seats]

    def _waste_w(self, level: int, top_is_spare: bool) -> float:
        """Rate comes first, so an empty seat above `level` weighs more than any power."""
        return (
            4
            * self._budget_w
            * (top_is_spare or any(map(self.prices.stays_empty, range(1, level))))
        )

    def _top_is_spare(self) -> bool:
        """Whether no AP has to sit low for want of a top seat. Then none is paid for."""
        vacant = self.prices.vacant
        if len(vacant) > 1 and len(vacant[1]) == len(self.closed_until):
            return bool(vacant[0]) or all(seat and not seat.level for seat in self.held)
        return self.prices.stays_empty(0)

    def _pays(self, mine: Seat) -> bool:
        """Whether `mine` is a top seat that we would leave for a lower one, or none, if unpaid."""
        has_fallback = len(self._seats) > 1 or len(self.held) - self.held.count(None) > 1
        return not mine.level and has_fallback and not self._top_is_spare()

    def _surpluses(self, mine: Seat | None) -> Surpluses:
        """Of all that we could have in place of `mine`. We can move up on our other channels."""
        others = {seat.channel: seat.level for seat in self.held if seat and seat != mine}
        now, gains = self.prices.now, self.gains.power
        open_now = [m for m, at in enumerate(self.closed_until) if at <= now]
        # An AP's first seat outbids anyone's second.
        waste_w = self._waste_w(len(self._seats), self._top_is_spare())
        surpluses: Surpluses = {None: -2 * waste_w if others else -40 * self._budget_w}
        for level, of_level in enumerate(self._seats):
            channels = [m for m in open_now if level < others.get(m, math.inf)]
            seats, least_w = [of_level[m] for m in channels], self._least_w[level]
            for m, seat, price_w in zip(channels, seats, self._prices_w(level, seats), strict=True):
                cost_w = least_w / gains[m]
                surpluses[seat] = -price_w - (
                    cost_w if cost_w <= self._budget_w else self.cost_w(seat)
                )
        if mine:
            surpluses.pop(mine, None)
        return surpluses

    def _staying(self, mine: Seat | None, surpluses: Surpluses) -> float:
        """A seat that pays is never left empty: if its holder asks too much, others will come."""
        if not mine:
            free = [v for seat, v in surpluses.items() if seat and self._adds_rate(seat, None)]
            return min(surpluses[None], max(free, default=0.0) + self._bearable_w / 2)
        spared_w = self.prices.small_w if mine.level else 0.0
        return math.inf if self._pays(mine) else spared_w - self.cost_w(mine) - self.price_w(mine)

    def _step_w(self, seat: Seat, mine: Seat | None) -> float:
        """The least gain that is worth a move, and the chain of others that it sets off."""
        price_w = self.prices.of(seat) if seat.level else self.price_w(seat)
        # All who must send at a lower level have one cost, and rounding must not set them apart.
        share = 2 * _STEP if self._budget_w < self.cost_w(seat) < math.inf else _STEP
        return max(share * max(abs(price_w), self._own_w(mine)), self.prices.small_w)

    def _own_w(self, mine: Seat | None) -> float:
        return min(self.cost_w(mine), 2 * self._budget_w) if mine else 0.0

    def _hopes(self, seats: list[Seat], mine: Seat | None, to_beat: float) -> dict[Seat, float]:
        """The seats that merit a visit, with the share of the stake that they gain, with luck."""
        prices, hopes, now = self.prices, {}, self.prices.now
        least_w = max(self._own_w(mine), prices.small_w / _STEP)
        lucks = [
            from_db(_OPTIMISM * self.gains.error_db(m, now)) for m in range(len(self.gains.power))
        ]
        is_spare = self._top_is_spare()
        for level in range(len(self._seats)):
            of_level = [seat for seat in seats if seat.level == level]
            for seat, price_w in zip(of_level, self._prices_w(level, of_level), strict=True):
                if not level and not is_spare:
                    # A price moves with two gains: its holder's there, and on its next best seat.
                    error_db = min(math.sqrt(2 * self.gains.drift_db2 * prices.age(seat)), 4)
                    price_w += (from_db(_OPTIMISM * error_db) - 1) * min(price_w, prices.usual_w, 0)
                gain_w = -self.cost_w(seat, lucks[seat.channel]) - price_w - to_beat
                if (
                    gain_w > 0
                    and (hope := gain_w / max(least_w, 0 if level else abs(price_w))) > _PROMISE
                ):
                    hopes[seat] = hope
        return hopes


def _no_lower(surpluses: Surpluses, mine: Seat | None) -> list[Seat]:
    """Nobody moves down by choice, since that wastes rate."""
    return [seat for seat in surpluses if seat and (not mine or seat.level <= mine.level)]
