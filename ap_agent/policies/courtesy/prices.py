"""What this AP believes that it takes to win each seat. Prices are in the units of values."""

import math
from operator import mul

from ap_agent.policies.courtesy.values import Seat, Values

# Prices fade by this much in a slot, times the square root of the drift: gains, and so bids, move
# by that root. They also fade with the AP's age, so that early errors die out on a static channel.
_FADING_WITH_DRIFT = 0.002
_FADING_WITH_AGE = 0.1
# Trust in a price fades too, until it looks worth asking for again.
_DOUBT_WITH_AGE = 0.15
_FADING_STEP_SLOTS = 200

_LEFT_IF_EMPTY = 0.3
# A floor follows the cheapest seats of its level: it rises slowly and falls fast.
_FLOOR_RISE, _FLOOR_FALL = 0.16, 0.6
# A wasted level pushes it up gently, and harder the longer the waste lasts.
_PUSH, _HARDEST_PUSH = 0.01, 0.2


class Prices:
    """A price for each seat, and for each level but the highest a floor under all its prices.

    The seats of a low level cost next to no power on any channel, so they are all worth about the
    same: the power that the next AP in line would spend at a higher level. The floor is that
    price. It saves a contest on every channel to learn it, and keeps empty seats from looking free.
    """

    def __init__(self, channels: int, values: Values) -> None:
        self._values = values
        self._prices = [[0.0] * channels for _ in range(values.levels)]
        self._trust = [[1.0] * channels for _ in range(values.levels)]
        self._floors = [0.0] * values.levels
        self._faded_at = values.estimates.now

    def of(self, seat: Seat) -> float:
        return max(self._prices[seat.level][seat.channel], self._floors[seat.level])

    def at_level(self, level: int, *, hoped: bool = False) -> list[float]:
        """The price of the seat at `level` on each channel. A `hoped` one is lower if it is old."""
        floor = self._floors[level]
        prices = [price if price > floor else floor for price in self._prices[level]]
        return list(map(mul, prices, self._trust[level])) if hoped else prices

    def learn(self, seat: Seat, price: float) -> None:
        """A contest has shown what `seat` costs."""
        self._prices[seat.level][seat.channel] = price
        self.confirm(seat)
        if seat.level:
            gap = min(price, self._values.highest_floor) - self._floors[seat.level]
            self._floors[seat.level] += gap * (_FLOOR_RISE if gap > 0 else _FLOOR_FALL)

    def discount(self, seat: Seat) -> None:
        """`seat` was found empty."""
        self._prices[seat.level][seat.channel] *= _LEFT_IF_EMPTY

    def confirm(self, seat: Seat) -> None:
        """We have just visited `seat`, so there is nothing more to hope of its price."""
        self._trust[seat.level][seat.channel] = 1.0

    def push_up(self, seat: Seat, times: int) -> None:
        """A level above `seat` stays empty, so rate is wasted: make the low levels dearer.

        Every AP that sees it does so, and the one that needs the least power moves up first.

        Args:
            times: How many scans in a row have shown it.
        """
        factor = 1 + min(_PUSH * times, _HARDEST_PUSH)
        for level in range(seat.level, len(self._floors)):
            pushed = max(self._floors[level] * factor, self._values.unit)
            self._floors[level] = min(pushed, self._values.highest_floor)

    def fade(self) -> None:
        """Let old prices sink, so that they are asked for again and cannot climb without end."""
        estimates = self._values.estimates
        slots = estimates.now - self._faded_at
        if slots < _FADING_STEP_SLOTS:
            return
        self._faded_at = estimates.now
        moved, aged = (
            slots * estimates.drift**0.5,
            math.log1p(slots / (estimates.now - slots + 3000)),
        )
        fading = _FADING_WITH_DRIFT * moved + _FADING_WITH_AGE * aged
        kept = math.exp(-fading * self._values.forgetting)
        trusted = math.exp(-_DOUBT_WITH_AGE * aged)
        self._trust = [[trust * trusted for trust in level] for level in self._trust]
        self._prices = [[price * kept for price in level] for level in self._prices]
        self._floors = [floor * kept for floor in self._floors]
