"""Both sides of one contest, on a channel that decodes as `sic = "ideal"` does."""

import numpy as np
import pytest

from ap_agent.moves import Outcomes
from ap_agent.policies.courtesy.contest import KNOCK_SLOTS, Contests, CourtesyParameters
from ap_agent.policies.courtesy.gain_filter import GainFilter
from ap_agent.policies.courtesy.prices import Prices
from ap_agent.policies.courtesy.steps import OFF_AIR, Step, Together
from ap_agent.policies.courtesy.values import PowerValues, Seat
from noma_common.messages import Knowledge
from noma_common.records import NO_CHANNEL, OUTCOME_STRUCT, PILOT, SIGNAL_STRUCT

KNOWLEDGE = Knowledge(1, 1, 2, (24.0, 4.77), 0.0, 1e-14, 1.0, 1e-3, "efficient")
GAIN, BID_W = 0.5, 0.002


class Party:
    """An AP with one transmitter, which records what came of each knock."""

    def __init__(self, level, seed):
        self.seat, self.results = Seat(0, level), []
        self.values = PowerValues(KNOWLEDGE, GainFilter(1))
        self.prices = Prices(1, self.values)
        rng = np.random.default_rng(seed)
        self.contests = Contests(2, CourtesyParameters(), self.values, self.prices, rng)

    def hold(self):
        signal, patience = self.values.signal(self.seat), self.contests.hold_on(BID_W)
        while all(self.results):
            yield Step(signal, 10**6, until_undecoded=KNOCK_SLOTS)
            self.results.append((yield from self.contests.answer(self.seat, signal, patience)))
        yield Step(OFF_AIR, 10**6)

    def visit(self, bid_w, stays):
        yield Step(OFF_AIR, 10)
        self.results.append((yield from self.contests.visit(self.seat, bid_w)))
        yield Step(self.values.signal(self.seat) if stays else OFF_AIR, 10**6)


def play(transmitters, slots=400, lost_acks=()):
    """`lost_acks` holds (transmitter, slot) pairs."""
    aps = [Together([steps]) for steps in transmitters]
    for slot in range(slots):
        signals = [SIGNAL_STRUCT.unpack(ap.move().packed(0, 1)) for ap in aps]
        on_air = [level for channel, level, _ in signals if channel != NO_CHANNEL]
        levels = [level for level in on_air if level != PILOT]
        for index, (ap, (_, level, _)) in enumerate(zip(aps, signals, strict=True)):
            decoded = len(on_air) <= 2 and (level == PILOT or len(set(levels)) == len(levels))
            decoded &= (index, slot) not in lost_acks
            reward = GAIN / max(len(on_air), 1) * decoded * (level == PILOT)
            ap.take(Outcomes(OUTCOME_STRUCT.pack(reward, len(on_air), decoded), 1, 1))


@pytest.mark.parametrize("stays", [False, True])
@pytest.mark.parametrize("level", [0, 1])
def test_a_visitor_learns_price_and_gain_and_displaces_only_its_rival(level, stays):
    holders, visitor = [Party(0, seed=0), Party(1, seed=1)], Party(level, seed=2)
    play([visitor.visit(BID_W, stays), *(holder.hold() for holder in holders)])
    assert visitor.results == [True]
    assert visitor.prices.of(visitor.seat) == pytest.approx(BID_W, rel=0.11)
    assert visitor.values.estimates.gains[0] == pytest.approx(GAIN)
    assert holders[level].results == [not stays]
    assert holders[1 - level].results == [True]


def test_a_visitor_with_far_too_low_a_bid_gives_up_first():
    holders, visitor = [Party(0, seed=0), Party(1, seed=1)], Party(0, seed=2)
    play([visitor.visit(0.0, stays=False), *(holder.hold() for holder in holders)])
    assert visitor.results == [False]
    assert 0 < visitor.prices.of(visitor.seat) < BID_W
    assert [holder.results for holder in holders] == [[True], [True]]


@pytest.mark.parametrize("ap", range(3))
def test_no_single_lost_acknowledgement_costs_a_seat(ap):
    # Around the knock, the rival's leaving and its look back.
    for slot in [*range(7, 19), *range(57, 63), *range(83, 88)]:
        holders, visitor = [Party(0, seed=0), Party(1, seed=1)], Party(0, seed=2)
        steps = [visitor.visit(BID_W, stays=False), *(holder.hold() for holder in holders)]
        play(steps, slots=100, lost_acks={(ap, slot)})
        assert visitor.results, slot
        assert all(holder.results and all(holder.results) for holder in holders), slot


@pytest.mark.parametrize("delay", range(1, 8))
def test_two_holders_of_one_seat_part_however_far_out_of_step(delay):
    first, second = Party(1, seed=0), Party(1, seed=1)

    def deaf_at_first():
        yield Step(second.values.signal(second.seat), delay)
        yield from second.hold()

    play([first.hold(), deaf_at_first()])
    assert [all(first.results), all(second.results)].count(True) == 1
