"""What all APs do alike: the timetable of a contest, and how long a bid holds on.

    visitor        | knock | notice |               pilots               | ... | knock again
    top holder     | lost  |  data  |  data     | patience | away | data | ... | leaves
    lowest holder  | lost  |  data  | patience |          away           | ... | data

All count from the knock, so nobody needs a clock, and nobody must react sooner than the notice.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from noma_common.messages import Knowledge

KNOCK_SLOTS = 2
"""Of a knock, and of giving way. One odd slot is a sweep, a stray loss or a wrong count."""
_SLOTS_PER_DECADE = 8
"""Of patience, for a bid below 0: a slot is 1.25 dB, about the error of a gain."""
_PRICE_SLOTS = 16
"""Of patience, for all bids above 0. They are rare, and their slots are overloaded."""
_DEAREST_W, _FEWEST_DECADES, _MOST_DECADES = 3.0, 4, 7
"""Bids are told apart from the least that a top seat can cost up to 3 W, within these spans."""


class Seat(NamedTuple):
    """One of a channel's β places, from the top one at level 0 down.

    Where there are more SINR levels than places, a holder that cannot afford its level sends β
    levels lower. So no two holders meet, and any β neighbouring levels can share a channel.
    """

    channel: int
    level: int


class Etiquette:
    """Times are in slots since the knock began, and bids are in watts.

    Attributes:
        levels: How many seats a channel has.
        least_w: The transmit power of each SINR level on a link as good as `h_ref`.
        unit_w: Bids well below this count as 0.
        notice: Until then all go on as before. An AP can act on a knock D slots after it, or 2·D
            if it was changing its signals just then.
        longest_away: How long a holder usually leaves its seat for, at most.
        length: When the last chance to take a seat has passed.
    """

    def __init__(self, knowledge: Knowledge) -> None:
        levels_db, delay = knowledge.sinr_levels_db, knowledge.delay_slots
        self.levels = min(len(levels_db), knowledge.max_per_channel)
        self.least_w = [watts / knowledge.reference_gain**2 for watts in knowledge.received_power_w]
        self.unit_w = 3 * self.least_w[0]
        decades = min(max(math.log10(_DEAREST_W / self.unit_w), _FEWEST_DECADES), _MOST_DECADES)
        self._payment_slots, self._span = round(_SLOTS_PER_DECADE * decades), math.log(10**decades)
        longest_knock = (KNOCK_SLOTS + 1) * math.ceil(len(levels_db) / self.levels)
        self.notice: int = longest_knock + 2 * delay + 2 * KNOCK_SLOTS + 1
        self._claims: int = self.stay(0, 0, math.inf).stop + delay + 2 * KNOCK_SLOTS
        self.longest_away = self._at_zero(0) - self.notice + _PRICE_SLOTS // 2
        self.length = self.claim(self.levels)

    def away(self, level: int, bid_w: float) -> slice:
        """When a holder is off the air.

        The lowest holder has the least to lose, so it stays away to make room for the pilots.
        """
        size = min(math.log1p(abs(bid_w) / self.unit_w) / self._span, 1.0)
        slots = size * (_PRICE_SLOTS if bid_w > 0 else 0 if level else -self._payment_slots)
        start = self._at_zero(level) + round(slots)
        if level < self.levels - 1:
            return slice(start, start + KNOCK_SLOTS)
        return slice(start, max(self._at_zero(0), start + _SLOTS_PER_DECADE) + KNOCK_SLOTS + 1)

    def stay(self, level: int, least_w: float, most_w: float) -> slice:
        """When a visitor sends pilots, to learn its gain and any bid within these bounds."""
        start = self.away(level, least_w).start - 1
        end = self.away(level, most_w).start + KNOCK_SLOTS + 1
        return slice(start, max(end, start + _PRICE_SLOTS))

    def read_bid_w(
        self, level: int, at_knock: int, start: int, counts: Sequence[int]
    ) -> float | None:
        """The holder's bid, from the counts of a stay from `start`. None if it did not give way."""
        if level == self.levels - 1:
            at = bytes([count < at_knock for count in counts]).find(b"\1" * KNOCK_SLOTS, 1)
        else:
            usual = sorted(counts)[len(counts) // 2]
            dip = b"\0" + b"\1" * KNOCK_SLOTS + b"\0"
            at = bytes([count < usual for count in counts]).find(dip) + 1
        if at < 1:
            return None
        slots = start + at - self._at_zero(level)
        if slots >= _PRICE_SLOTS:
            return math.inf
        # Above 0 a slot is some 3 dB. Rounding up keeps equal bidders from taking turns for ever.
        size = (slots + 1) / _PRICE_SLOTS if slots > 0 else -slots / self._payment_slots
        return math.copysign(self.unit_w * math.expm1(size * self._span), slots)

    def claim(self, level: int) -> int:
        """When a second knock takes the seat at `level`, give or take a slot."""
        return self._claims + (KNOCK_SLOTS + 1) * level

    def _turn(self, level: int) -> int:
        """When a holder's patience begins. The levels take turns from the lowest up."""
        return self.notice + (_PRICE_SLOTS + 2 * KNOCK_SLOTS) * (self.levels - 1 - level)

    def _at_zero(self, level: int) -> int:
        """When a bid of 0 gives way."""
        return self._turn(level) + 1 + (0 if level else self._payment_slots)
