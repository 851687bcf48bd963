"""Weighs values against prices: which seat to try, and how much a seat is worth defending."""

import numpy as np

from ap_agent.policies.courtesy.prices import Prices
from ap_agent.policies.courtesy.values import UNUSABLE, Seat, Values

# A move sets off a chain of others, so it must gain this share of the price of the seat left.
_WORTH_MOVING = 0.2
_WORTH_MOVING_UNITS = 0.1
_LEVEL_WEIGHT = 0.25
_LITTLE_OPTIMISM = 0.75
_BACK_OFF_SLOTS = 40
_MOST_DOUBLINGS = 8


class Market:
    """One AP's view of all seats. A seat's *surplus* is its value less its price.

    Attributes:
        seats: The seat that each of the AP's transmitters holds, if any.
    """

    def __init__(
        self, values: Values, prices: Prices, seats: list[Seat | None], rng: np.random.Generator
    ) -> None:
        self.values, self.prices, self.seats, self._rng = values, prices, seats, rng
        channels = len(values.estimates.gains)
        # Of equal seats the first wins, so every AP has an order of its own.
        self._channels: list[int] = rng.permutation(channels).tolist()
        self._reopens_at = [0] * channels
        self._failures = [0] * channels

    def surplus(self, seat: Seat) -> float:
        return self.values.of(seat) - self.prices.of(seat)

    def channels_for(self, held: Seat | None) -> list[int]:
        """The channels on which no transmitter sits, but for the one that holds `held`."""
        taken = {seat.channel for seat in self.seats if seat and seat != held}
        return [channel for channel in self._channels if channel not in taken]

    def best(
        self, held: Seat | None, *, exploring: bool, besides: Seat | None = None
    ) -> tuple[Seat | None, float]:
        """The seat to visit, and its surplus, for the transmitter that holds `held`.

        It is None if staying off the air is better. Channels where we back off are left out.

        Args:
            exploring: Whether to hope for much of old gains and prices, or only for a little.
            besides: A seat to leave out, in place of `held`.
        """
        now = self.values.estimates.now
        channels = [m for m in self.channels_for(held) if self._reopens_at[m] <= now]
        optimism = self.values.optimism if exploring else _LITTLE_OPTIMISM
        gains = self.values.estimates.hoped_gains(optimism)
        offers = self._best_of_each_level(channels, gains, besides or held, hoped=exploring)
        return max(offers, key=lambda offer: offer[1])

    def bid(self, held: Seat) -> float:
        """The most that we would pay for `held`, given the best seat that we could have instead."""
        offers = self._best_of_each_level(
            self.channels_for(held), self.values.estimates.gains, held
        )
        value, unit = self.values.of(held), self.values.unit
        if value == UNUSABLE:
            return 0.0
        bid = max(value - max([surplus for _, surplus in offers]), 0.0)
        if not held.level:
            return bid
        # Every holder of a low level could move to another, so all would bid alike. Leaning toward
        # what it costs to move up lets visitors find the holder that needs its level least.
        to_move_up = max(value - max([surplus for _, surplus in offers[: held.level]]), 0.0)
        return float((unit + bid) * ((unit + to_move_up) / (unit + bid)) ** _LEVEL_WEIGHT - unit)

    def surplus_to_move(self, held: Seat) -> float:
        """The surplus that another seat must offer for us to leave `held`."""
        margin = _WORTH_MOVING * self.prices.of(held) + _WORTH_MOVING_UNITS * self.values.unit
        return self.surplus(held) + margin

    def back_off(self, channel: int) -> None:
        """Leave `channel` alone for a time that doubles with each failure in a row."""
        slots = _BACK_OFF_SLOTS << min(self._failures[channel], _MOST_DOUBLINGS)
        self._reopens_at[channel] = self.values.estimates.now + int(
            slots * (1 + self._rng.random())
        )
        self._failures[channel] += 1

    def forgive(self, channel: int) -> None:
        """A visit to `channel` went well."""
        self._failures[channel] = 0

    def _best_of_each_level(
        self, channels: list[int], gains: list[float], besides: Seat | None, hoped: bool = False
    ) -> list[tuple[Seat | None, float]]:
        self.prices.fade()
        offers: list[tuple[Seat | None, float]] = []
        for level in range(self.values.levels):
            values = self.values.at_level(level, gains)
            prices = self.prices.at_level(level, hoped=hoped)
            if besides and besides.level == level:
                values[besides.channel] = UNUSABLE
            best, most = None, self.values.of_no_seat
            for channel in channels:
                if (surplus := values[channel] - prices[channel]) > most:
                    best, most = channel, surplus
            offers.append((None if best is None else Seat(best, level), most))
        return offers
