"""The etiquette on a channel: what a visitor does, and how the holders answer.

    visitor   | knock | roll call |  waits     | samples the gain | stays, or leaves
    rival     | knock | roll call |  holds on  | gives way        | looks back

Nobody is decoded during the knock, and everyone counts from there. The rival's holding time stands
for its bid, so the visitor learns the price from how long it waited. Only a channel with several
levels needs the roll call. Every wait has an end, so a misread contest costs one seat at worst.
"""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from ap_agent.policies.courtesy.prices import Prices
from ap_agent.policies.courtesy.steps import OFF_AIR, Heard, Step, Steps
from ap_agent.policies.courtesy.values import UNUSABLE, Seat, Values
from ap_agent.policy import PolicyParameters
from noma_common.records import PILOT, Signal

KNOCK_SLOTS = 3
"""Fewer undecoded slots in a row are a lost acknowledgement, a scan or a look back."""
_LOOK_SLOTS = 2
_LONGEST_HOLD_ON = 2000
# A visitor waits this much beyond its own bid, since the exact price saves it further visits.
_OVERSTAY_SLOTS = 25


class CourtesyParameters(PolicyParameters, frozen=True):
    """All APs need the same `courtesy_slots` and `tick`, or they misread each other."""

    courtesy_slots: Annotated[int, Meta(ge=8, le=1000)] = 25
    """How long a holder gives way, and so how many samples of the gain a visitor gets."""
    tick: Annotated[float, Meta(ge=0.01, le=1)] = 0.1
    """Holding on for one slot more stands for a bid that is higher by this share."""
    review_slots: Annotated[int, Meta(ge=100, le=10**6)] = 3000
    """How often, on average, a holder updates its power and considers a move."""


class Contests:
    """Both sides of a contest, for one AP. What they show goes into `values` and `prices`."""

    def __init__(
        self,
        max_per_channel: int,
        parameters: CourtesyParameters,
        values: Values,
        prices: Prices,
        rng: np.random.Generator,
    ) -> None:
        self._max_per_channel = max_per_channel
        self._courtesy_slots, self._tick = parameters.courtesy_slots, parameters.tick
        self._values, self._prices, self._rng = values, prices, rng
        self.roll_call_slots = _LOOK_SLOTS * values.levels if values.levels > 1 else 0

    def hold_on(self, bid: float) -> int:
        """The slots that stand for `bid`, rounded at random. Bids span decades, hence the log."""
        slots = math.log1p(max(bid, 0) / self._values.unit) / self._tick
        return 1 + int(min(slots, _LONGEST_HOLD_ON) + self._rng.random())

    def _bid(self, hold_on: int) -> float:
        return self._values.unit * math.expm1(max(hold_on - 1, 0) * self._tick)

    # The visitor's side

    def visit(self, seat: Seat, bid: float) -> Steps[bool]:
        """Find out the gain and the price of `seat`, for which we might pay `bid`.

        Returns whether both are now known, and the seat is ours if we stay.
        """
        pilot = Signal(seat.channel)
        heard = yield Step(pilot, self._courtesy_slots, until_undecoded=KNOCK_SLOTS)
        if not heard.woke:
            self._values.learn(pilot, heard)
            return (yield from self._visit_with_room(seat, bid))
        if any(heard.decoded) or min(heard.occupancies) > self._max_per_channel + 1:
            return False  # Someone else's contest got in the way.
        if self._is_unheard(seat, heard) or not (yield from self._outwait(seat, bid, pilot)):
            return False
        # We leave a slot early, in case a lost acknowledgement has made us late.
        heard = yield Step(pilot, self._courtesy_slots - 2)
        self._values.learn(pilot, heard)
        return 2 * sum(heard.decoded) > len(heard.decoded)

    def _visit_with_room(self, seat: Seat, bid: float) -> Steps[bool]:
        """The channel could take a pilot, but the level that we want may still be held."""
        signal = self._values.signal(seat)
        if signal.level != PILOT:
            if self._values.of(seat) == UNUSABLE:
                return False
            if not (yield Step(signal, KNOCK_SLOTS, until_decoded=1)).woke:
                return (yield from self._outwait(seat, bid, signal))
        self._prices.discount(seat)
        self._prices.confirm(seat)
        return True

    def _outwait(self, seat: Seat, bid: float, blocker: Signal) -> Steps[bool]:
        """After a knock, send `blocker` until the rival gives way. Returns whether it did."""
        if self.roll_call_slots:
            yield Step(self._values.signal(seat), self.roll_call_slots)
        heard = yield Step(blocker, self.hold_on(bid) + _OVERSTAY_SLOTS, until_decoded=1)
        if heard.woke:
            self._prices.learn(seat, self._bid(heard.decoded.index(1)))
        elif not self._is_unheard(seat, heard):
            self._prices.learn(seat, max(self._bid(len(heard.decoded)), self._prices.of(seat)))
        return heard.woke

    def _is_unheard(self, seat: Seat, undecoded: Heard) -> bool:
        """Whether pilots failed though they had room, for longer than counts are ever wrong."""
        had_room = bytes([count <= self._max_per_channel for count in undecoded.occupancies])
        if is_unheard := b"\1" * KNOCK_SLOTS in had_room:
            self._values.estimates.rule_out(seat.channel)
        return is_unheard

    # The holder's side

    def answer(self, seat: Seat, signal: Signal, hold_on: int) -> Steps[bool]:
        """Answer a knock on a channel with several levels. Returns whether we keep `seat`.

        In the roll call, each level has a turn alone with the visitor. Whoever is not decoded in
        its turn is the rival. The others wait for longer than any visitor should.
        """
        if before := _LOOK_SLOTS * seat.level:
            yield Step(OFF_AIR, before)
        is_rival = not any((yield Step(signal, _LOOK_SLOTS)).decoded)
        if after := self.roll_call_slots - before - _LOOK_SLOTS:
            yield Step(OFF_AIR, after)
        longest = self.hold_on(-self._values.of_no_seat) + 2 * _OVERSTAY_SLOTS
        # A shorter run of decoded slots could be another's roll call, for ever out of step with us.
        heard = yield Step(signal, hold_on if is_rival else longest, until_decoded=_LOOK_SLOTS + 1)
        return bool(heard.decoded[-1]) or (yield from self.give_way(seat, signal, hold_on))

    def give_way(self, seat: Seat, signal: Signal, hold_on: int) -> Steps[bool]:
        """Leave the air to the visitor, then look back. Returns whether it has left us `seat`."""
        yield Step(OFF_AIR, self._courtesy_slots)
        if any((yield Step(signal, _LOOK_SLOTS)).decoded):
            return True
        self._prices.learn(seat, self._bid(hold_on + 2))
        yield Step(OFF_AIR, 1)  # Or our look back and the scan that follows could make a knock.
        return False
