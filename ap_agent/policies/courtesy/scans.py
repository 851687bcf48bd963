"""Finds empty seats, by a look of one slot at each channel: too short to pass for a knock."""

import numpy as np

from ap_agent.policies.courtesy.market import Market
from ap_agent.policies.courtesy.steps import Steps
from ap_agent.policies.courtesy.values import UNUSABLE, Seat
from noma_common.records import PILOT, Signal

_SHORTEST_PAUSE_SLOTS = 500
# A scan spoils a slot on every channel, and a network with more channels has more APs that scan.
_LONGEST_PAUSE_SLOTS_PER_CHANNEL = 1000


class Scans:
    """One AP's scans. A holder repeats them ever more rarely while they show no wasted level."""

    def __init__(self, market: Market, rng: np.random.Generator) -> None:
        self._market, self._values, self._rng = market, market.values, rng
        self._pause_slots = _SHORTEST_PAUSE_SLOTS
        self._empty_above: set[Seat] = set()
        self._pushes = self._due_at = 0

    def slots_until_due(self, held: Seat) -> float:
        """When the holder of `held` should scan. The highest of several levels need not."""
        if self._values.levels > 1 and not held.level:
            return float("inf")
        return self._due_at - self._values.estimates.now

    def scan(self, held: Seat | None) -> Steps[list[Seat]]:
        """Look for empty seats, and mark their prices down. Returns them."""
        values, channels = self._values, self._market.channels_for(held)
        self._rng.shuffle(channels)
        heard = yield [Signal(channel) for channel in channels]
        with_room = []
        for channel, decoded, count in zip(channels, heard.decoded, heard.occupancies, strict=True):
            values.note_occupancy(channel, count)
            if decoded:
                values.estimates.rule_in(channel)
                if count <= values.capacity:
                    with_room.append(channel)
        empty = [
            Seat(channel, level)
            for level in range(values.levels)
            for worth in [values.at_level(level, values.estimates.gains)]
            for channel in with_room
            if worth[channel] > UNUSABLE and (channel, level) != held
        ]
        signals = [values.signal(seat) for seat in empty]
        if signals and signals[0].level != PILOT:
            heard = yield signals
            empty = [seat for seat, decoded in zip(empty, heard.decoded, strict=True) if decoded]
        for seat in empty:
            self._market.prices.discount(seat)
        return empty

    def scan_from(self, held: Seat) -> Steps[None]:
        """A holder's scan. A higher level that is empty twice in a row is not just between APs."""
        empty = yield from self.scan(held)
        above = {seat for seat in empty if seat.level < held.level}
        if above & self._empty_above:
            self._pushes += 1
            self._market.prices.push_up(held, self._pushes)
            self._pause_slots = _SHORTEST_PAUSE_SLOTS
        else:
            self._pushes = 0
            longest = _LONGEST_PAUSE_SLOTS_PER_CHANNEL * len(self._values.estimates.gains)
            self._pause_slots = min(2 * self._pause_slots, longest)
        self._empty_above = above
        pause = _SHORTEST_PAUSE_SLOTS if above else self._pause_slots
        self._due_at = self._values.estimates.now + int(pause * (0.5 + self._rng.random()))
