"""At partial load: deciding how many APs each channel carries.

A channel earns the mean of its APs' rewards, so the best allocation leaves the strong alone and
packs the weak together. An auction with one seat a channel gives out *claims*. Then `make_room`
seats everyone else beside the weakest claims, and `survey` shows each AP the resulting pattern.
"""

from collections.abc import Generator, Iterator
from typing import TypeAlias, TypeVar

import numpy as np

from ap_agent.moves import Listed, Move, Outcomes
from ap_agent.policy import Policy
from noma_common.arrays import Floats, Ints
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.records import NO_CHANNEL

_T = TypeVar("_T")
_PlayFor: TypeAlias = Generator[Move, Outcomes, _T]

SURVEY_LOOKS = 15
_LAST_RELEASE = 0.9
# Slots of overload that tell a newcomer who stays from those who only try.
_BAR = 12


def make_room(ap: Policy, claims: list[int], values: Floats, until: int) -> _PlayFor[list[int]]:
    """Returns the channel of each transmitter. Time passes in beats of two slots.

    A claim holder insists on being alone by leaving the air in the second slot of each beat,
    for a time that grows with its channel's value. A transmitter with no claim tries one channel a
    beat, and stays where there is room and nobody insists.

    The only room may be on channels that it cannot use. So after a whole tour it squeezes in,
    and someone who may have more choice moves out.
    """
    start, seats, beta = ap.slot, np.array(claims), ap.knowledge.max_per_channel
    worth = np.where(seats == NO_CHANNEL, 0.0, np.clip(values[seats], 0, 1))
    insists_until = start + _LAST_RELEASE * (until - start) * np.cbrt(worth)
    usable = np.flatnonzero(values > -np.inf)
    tour = _tour(ap, usable)
    tries, squeezed_slots = np.zeros((2, len(seats)), np.int64)
    while ap.slot < until:
        trying, is_homeless = seats.copy(), seats == NO_CHANNEL
        for index in np.flatnonzero(is_homeless):
            trying[index] = next(channel for channel in tour if channel not in trying)
        slots = np.arange(ap.slot, min(ap.slot + (2 if is_homeless.any() else _BAR), until))
        steps_off = ((slots - start) % 2 == 1)[:, None] & (slots[:, None] < insists_until)
        occupancy = (yield Listed(np.where(steps_off, NO_CHANNEL, trying))).occupancy

        tries = np.where(is_homeless, tries + 1, 0)
        tolerated = beta + (tries > len(usable))
        moves_in = is_homeless & (occupancy[0] == occupancy[-1]) & (occupancy[0] <= tolerated)
        squeezed_slots = np.where(occupancy.min(axis=0) > beta, squeezed_slots + len(slots), 0)
        has_endured = squeezed_slots >= _BAR
        squeezed_slots[has_endured | is_homeless] = 0
        moves_out = has_endured & (ap.rng.random(len(seats)) < 1 / beta)
        seats = np.where(moves_out, NO_CHANNEL, np.where(moves_in, trying, seats))
    return [int(channel) for channel in seats]


def _tour(ap: Policy, channels: Ints) -> Iterator[int]:
    while True:
        yield from ap.rng.permutation(channels).tolist()


def survey(ap: Policy, seats: list[int], until: int) -> _PlayFor[Ints]:
    """Returns how many APs hold each channel, and at least 1.

    We hold our seats, but now and then one slips away for a slot to look at some channel. Others
    do the same, so a look can be wrong; the median of many is not.
    """
    channels, start = ap.knowledge.channels, ap.slot
    targets = np.tile(np.arange(channels), SURVEY_LOOKS)
    look_slots = start + ap.rng.choice(until - start, len(targets), replace=False)
    is_own = np.isin(targets, seats)
    columns = ap.rng.integers(len(seats), size=len(targets))
    columns[is_own] = [seats.index(channel) for channel in targets[is_own]]
    seen = np.zeros(len(targets), np.int64)
    while ap.slot < until:
        first = ap.slot
        rows = np.tile(seats, (min(until - first, MAX_PLAN_SLOTS), 1))
        due = np.flatnonzero((look_slots >= first) & (look_slots < first + len(rows)))
        rows[look_slots[due] - first, columns[due]] = targets[due]
        occupancy = (yield Listed(rows)).occupancy
        due = due[look_slots[due] < first + len(occupancy)]
        seen[due] = occupancy[look_slots[due] - first, columns[due]]
    holders = np.median((seen - ~is_own).reshape(SURVEY_LOOKS, channels), axis=0)
    capacity: Ints = np.clip(holders, 1, ap.knowledge.max_per_channel).astype(np.int64)
    return capacity
