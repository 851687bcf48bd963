"""The war of attrition, by which both channels and power levels are won.

Each of an AP's seats is a small generator of its own: `occupancy = yield Stay(signal, until)`.
`together` plays them side by side, as held plans.
"""

import math
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, TypeAlias

from ap_agent.moves import Hold, Outcomes, Play
from ap_agent.policy import Policy
from common.limits import MAX_PLAN_SLOTS
from common.records import NO_CHANNEL, Outcome, Signal

OFF_AIR = Signal(NO_CHANNEL)
_NOTHING = Outcome(0.0, 0, 0)
_LONGEST_PAUSE = 6


class Stay(NamedTuple):
    """Send `signal` up to slot `until`, or until its occupancy is news, as a new signal's is."""

    signal: Signal
    until: float = math.inf


Seat: TypeAlias = Generator[Stay, int, None]


def outlast(
    ap: Policy,
    signal: Signal,
    capacity: Callable[[], int],
    gives_up_at: Callable[[int], float],
    looks: int,
) -> Seat:
    """Keep sending `signal`, and return only when others have outlasted us.

    While the channel is over capacity, we hold on until `gives_up_at(since)`. `since` is the slot
    at which the occupancy last rose, which everyone on the channel saw at once.
    """
    crowd, since, until = 0, ap.slot, math.inf
    while True:
        occupancy = yield Stay(signal, until)
        if occupancy > crowd:
            since = ap.slot
        crowd = occupancy
        until = gives_up_at(since) if crowd > capacity() else math.inf
        if until <= ap.slot:
            # A rival may be giving up in this same slot. So that the seat is not lost to both,
            # each looks back after a random pause, and the first to find room stays.
            for _ in range(looks):
                yield Stay(OFF_AIR, ap.slot + 1 + int(ap.rng.random() * _LONGEST_PAUSE))
                crowd = yield Stay(signal)
                if crowd <= capacity():
                    break
            else:
                return
            until = math.inf


def keep(signal: Signal) -> Seat:
    """Send `signal` whatever happens."""
    while True:
        yield Stay(signal)


def together(
    ap: Policy,
    seats: Sequence[Seat],
    until: int,
    overtime_until: int = 0,
    on_outcomes: Callable[[list[Signal], Outcomes], None] | None = None,
) -> Play:
    """Play endless `seats` up to slot `until`, and into overtime while any is in a contest."""
    stays = [next(seat) for seat in seats]
    known = [_NOTHING if stay.signal == OFF_AIR else None for stay in stays]
    while True:
        like = [outcome for outcome in known if outcome is not None]
        next_step = min([stay.until for stay in stays]) if len(like) == len(seats) else ap.slot + 1
        end = until if ap.slot < until or next_step == math.inf else overtime_until
        if ap.slot >= end:
            return
        signals = [stay.signal for stay in stays]
        slots = int(min(min(next_step, end) - ap.slot, MAX_PLAN_SLOTS))
        outcomes = yield Hold(signals, slots, while_like=like if slots > 1 else None)
        if on_outcomes:
            on_outcomes(signals, outcomes)
        for i, outcome in enumerate(outcomes.last):
            before, known[i] = known[i], outcome
            if before is None or before.occupancy != outcome.occupancy or stays[i].until <= ap.slot:
                stays[i] = seats[i].send(outcome.occupancy)
                if stays[i].signal != signals[i]:
                    known[i] = _NOTHING if stays[i].signal == OFF_AIR else None
