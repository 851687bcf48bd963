"""The life of one signal.

    searching: scan for empty seats; visit the best seat; take it if it is still the best
    holding:   send; on a knock, hold on for our bid, give way, and look back
               now and then, visit a seat that may be better, and move if it is

A holder that finds its seat taken is searching again. So a move sets off a chain, which ends at
the seat that the first mover left.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ap_agent.policies.courtesy.contest import KNOCK_SLOTS, Contests
from ap_agent.policies.courtesy.market import Market
from ap_agent.policies.courtesy.scans import Scans
from ap_agent.policies.courtesy.steps import OFF_AIR, Step, Steps
from ap_agent.policies.courtesy.values import UNUSABLE, Seat
from noma_common.records import Signal

_VISITS_PER_SCAN = 3
_PAUSE_SLOTS = 20
_MOST_DOUBLINGS = 8
_SHORTEST_HOLD_SLOTS = 30
_PILOT_SLOTS = 100
# After a visit there may be more to see, so the next review comes this much sooner.
_SOONER = 0.1

_Result = TypeVar("_Result")


@dataclass
class Shared:
    """What an AP's transmitters have in common."""

    market: Market
    contests: Contests
    scans: Scans
    review_slots: int
    rng: np.random.Generator
    is_scouting: bool = False
    """Only one of them scans or visits at a time, so that they never meet on a channel."""


class Transmitter:
    """The transmitter that holds `market.seats[index]`."""

    def __init__(self, index: int, shared: Shared) -> None:
        self._index, self._shared = index, shared
        self._market, self._contests = shared.market, shared.contests
        self._values, self._prices = shared.market.values, shared.market.prices
        self._review_at = 0

    def run(self) -> Steps[None]:
        """Search and hold, without end."""
        seats = self._market.seats
        self._plan_review(_SOONER)
        while True:
            if (seat := seats[self._index]) is None:
                yield from self._search()
            elif not (yield from self._hold(seat)) or self._values.of(seat) == UNUSABLE:
                seats[self._index] = None
            elif self._shared.is_scouting:
                self._plan_review(_SOONER)
            else:
                yield from self._scouting(self._review(seat))

    def _hold(self, seat: Seat) -> Steps[bool]:
        """Send until the next review, and answer every knock. Returns whether we keep `seat`."""
        contests, values, sends_pilots = self._contests, self._values, False
        while True:
            signal = sent = values.signal(seat)
            slots = max(self._review_at - values.estimates.now, _SHORTEST_HOLD_SLOTS)
            # Pilots carry no data, so they never come twice in a row.
            if sends_pilots := not sends_pilots and values.needs_pilots(seat.channel):
                sent, slots = Signal(seat.channel), _PILOT_SLOTS
            # With no roll call to attend, we can sleep through the knock and our holding time.
            slept = 0 if contests.roll_call_slots else self._hold_on(seat)
            heard = yield Step(sent, slots, until_undecoded=KNOCK_SLOTS + slept)
            values.learn(sent, heard)
            if heard.woke:
                reply = contests.give_way if slept else contests.answer
                if not (yield from reply(seat, signal, slept or self._hold_on(seat))):
                    return False
            elif not sends_pilots:
                return True

    def _hold_on(self, seat: Seat) -> int:
        return self._contests.hold_on(self._market.bid(seat))

    def _review(self, held: Seat) -> Steps[None]:
        """Visit the seat that looks best with optimism, and move there if it proves better."""
        market, scans, optimism = self._market, self._shared.scans, self._values.optimism
        if scans.slots_until_due(held) <= 0:
            yield from scans.scan_from(held)
        seat, surplus = market.best(held, exploring=True)
        to_beat = market.surplus_to_move(held)
        if seat is None or surplus <= to_beat:
            self._plan_review(1, at_most_slots=scans.slots_until_due(held))
            return
        is_offered = yield from self._visit(seat, bid=self._values.of(seat, optimism) - to_beat)
        if is_offered and market.surplus(seat) > market.surplus_to_move(held):
            market.seats[self._index] = seat
        self._plan_review(_SOONER)

    def _search(self) -> Steps[None]:
        """Try seats until we have one. While none is within reach, wait ever longer."""
        tries = 0
        while self._market.seats[self._index] is None:
            if self._shared.is_scouting:
                yield self._pause(_PAUSE_SLOTS)
                continue
            has_tried = yield from self._scouting(self._try_best(tries % _VISITS_PER_SCAN == 0))
            if not has_tried:
                yield self._pause(_PAUSE_SLOTS << min(tries, _MOST_DOUBLINGS))
            tries += 1
        self._plan_review(_SOONER)

    def _try_best(self, scans_first: bool) -> Steps[bool]:
        """Visit the best seat, and take it if it still is. Returns whether there was any."""
        market = self._market
        if scans_first:
            yield from self._shared.scans.scan(None)
        # We are off the air, so we explore only as a last resort.
        seat, surplus = market.best(None, exploring=False)
        if seat is None:
            seat, surplus = market.best(None, exploring=True)
        if seat is None:
            return False
        _, next_best = market.best(None, exploring=False, besides=seat)
        if (yield from self._visit(seat, bid=surplus + self._prices.of(seat) - next_best)):
            _, next_best = market.best(None, exploring=False, besides=seat)
            if market.surplus(seat) >= next_best:
                market.seats[self._index] = seat
                return True
        # The holder must find its seat free, and another visitor must not stay in step with us.
        yield self._pause(KNOCK_SLOTS + 1)
        return True

    def _visit(self, seat: Seat, bid: float) -> Steps[bool]:
        """Returns whether `seat` is ours if we stay."""
        if is_offered := (yield from self._contests.visit(seat, bid)):
            self._market.forgive(seat.channel)
        else:
            self._market.back_off(seat.channel)
        return is_offered

    def _scouting(self, steps: Steps[_Result]) -> Steps[_Result]:
        self._shared.is_scouting = True
        result = yield from steps
        self._shared.is_scouting = False
        return result

    def _pause(self, slots: int) -> Step:
        return Step(OFF_AIR, int(slots * (1 + self._shared.rng.random())))

    def _plan_review(self, share: float, at_most_slots: float = float("inf")) -> None:
        slots = share * self._shared.review_slots * (0.5 + self._shared.rng.random())
        self._review_at = self._values.estimates.now + int(min(slots, at_most_slots))
