"""Which seat an AP visits, and whether it takes it. Surpluses are those of `market.py`."""

import math

import numpy as np

from ap_agent.policies.auction.etiquette import Seat
from ap_agent.policies.auction.market import STEP, Market, Surpluses
from ap_agent.policies.auction.prices import FORGETTING_SLOTS
from noma_common.levels import from_db

_OPTIMISM = 1.5
"""What is hoped of a gain and of a price before a visit, in standard errors."""
_BEARABLE = 10
"""An empty low seat spares a contest, so it may cost so many `small_w` more than another."""


class Choices:
    """`mine` is a transmitter's seat, or None.

    With `only_vacant` it starts no contest. Without `may_explore` it visits only a seat that is
    known to be better.
    """

    def __init__(self, market: Market, rng: np.random.Generator) -> None:
        self._market, self._prices, self._rng = market, market.prices, rng

    def pick(self, only_vacant: bool, may_explore: bool) -> tuple[int, Seat | None, bool]:
        """A transmitter, the seat for it to visit if any, and whether that is known to be better.

        One with no seat goes first, and one on a seat that pays last. Else a dear seat is likelier.
        """
        market, held = self._market, self._market.held
        market.guess_usual_price()
        ranks = [
            (bool(s), bool(s and market.pays(s)), -market.own_cost_w(s) * self._rng.random())
            for s in held
        ]
        first, *rest = sorted(range(len(held)), key=ranks.__getitem__)
        others = [] if held[first] else [n for n in rest if held[n] and not ranks[n][1]]
        for mover in [first, *others[:1]]:
            seat, is_better = self._best(held[mover], only_vacant, may_explore)
            if seat:
                there = [n for n, its in enumerate(held) if its and its.channel == seat.channel]
                return there[0] if there else mover, seat, is_better
        return first, None, False

    def is_worth_taking(self, seat: Seat, mine: Seat | None, only_vacant: bool) -> bool:
        """Whether a seat just visited is a step better than `mine`, and about the best."""
        surpluses, step_w = self._market.surpluses(mine), self._market.step_w(seat, mine)
        surplus = surpluses.get(seat, -math.inf)
        best = max([surplus, *(surpluses[each] for each in _no_lower(surpluses, mine))])
        if self._adds_rate(seat, mine) and surplus > -math.inf:
            is_bearable = surplus >= min(best, 0) - _BEARABLE * self._prices.small_w
            return only_vacant or bool(mine) or is_bearable
        is_best = only_vacant or surplus >= best - step_w / 2
        return is_best and surplus > self._staying(mine, surpluses) + step_w

    def _best(
        self, mine: Seat | None, only_vacant: bool, may_explore: bool
    ) -> tuple[Seat | None, bool]:
        market, prices, surpluses = self._market, self._prices, self._market.surpluses(mine)
        staying, seats = self._staying(mine, surpluses), _no_lower(surpluses, mine)
        vacant = [s for s in seats if prices.is_vacant(s) and surpluses[s] > -math.inf]
        best = max(vacant if only_vacant else seats, key=surpluses.__getitem__, default=None)
        if best and surpluses[best] > staying + market.step_w(best, mine):
            return best, True
        if above := [seat for seat in vacant if self._adds_rate(seat, mine)]:
            return max(above, key=surpluses.__getitem__), True
        if not (may_explore and seats):
            return None, False
        tops = [s for s in seats if not s.level and surpluses[s] > -math.inf and s not in vacant]
        if tops and min(map(prices.age, tops)) > FORGETTING_SLOTS:
            # Or a payment that nobody expects would go unseen.
            return max(tops, key=lambda seat: (prices.age(seat), surpluses[seat])), False
        # A holder that will not move visits too: its bid rests on its best other seat.
        to_beat = max(*surpluses.values(), staying if staying < math.inf else -math.inf)
        hopes = self._hopes(seats, mine, to_beat)
        return max(hopes, key=hopes.__getitem__, default=None), False

    def _hopes(self, seats: list[Seat], mine: Seat | None, to_beat: float) -> dict[Seat, float]:
        """The seats that with luck gain two steps, and what share of the stake that is."""
        market, prices, gains, hopes = self._market, self._prices, self._market.gains, {}
        least_w = max(market.own_cost_w(mine), prices.small_w / STEP)
        errors_db = [gains.error_db(m, prices.now) for m in range(len(gains.power))]
        for level in range(len(prices.vacant)):
            of_level = [seat for seat in seats if seat.level == level]
            is_paid = not level and not market.top_is_spare()
            for seat, price_w in zip(of_level, market.prices_w(level, of_level), strict=True):
                if is_paid:
                    # A price moves with two gains: its holder's there, and on its next best seat.
                    error_db = min(math.sqrt(2 * gains.drift_db2 * prices.age(seat)), 4)
                    price_w += (from_db(_OPTIMISM * error_db) - 1) * min(price_w, prices.usual_w, 0)
                cost_w = market.cost_w(seat, from_db(_OPTIMISM * errors_db[seat.channel]))
                hope = (-cost_w - price_w - to_beat) / max(least_w, 0 if level else abs(price_w))
                if hope > 2 * STEP:
                    hopes[seat] = hope
        return hopes

    def _staying(self, mine: Seat | None, surpluses: Surpluses) -> float:
        """A seat that pays is never left empty: if its holder asks too much, others will come."""
        market, small_w = self._market, self._prices.small_w
        if not mine:
            free = [v for seat, v in surpluses.items() if seat and self._adds_rate(seat, None)]
            return min(surpluses[None], max(free, default=0.0) + _BEARABLE * small_w / 2)
        if market.pays(mine):
            return math.inf
        # A low seat's price includes the trouble of a contest, which its holder is spared.
        return (small_w if mine.level else 0.0) - market.cost_w(mine) - market.price_w(mine)

    def _adds_rate(self, seat: Seat, mine: Seat | None) -> bool:
        """Below the top, an empty seat above ours is taken though it pays nothing."""
        return 0 < seat.level < (mine.level if mine else math.inf) and self._prices.is_vacant(seat)


def _no_lower(surpluses: Surpluses, mine: Seat | None) -> list[Seat]:
    """Nobody moves down by choice, since that wastes rate."""
    return [seat for seat in surpluses if seat and (not mine or seat.level <= mine.level)]
