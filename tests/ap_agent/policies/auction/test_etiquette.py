"""What a holder's time says, and that the timetable leaves room for late feedback."""

import math

import pytest

from ap_agent.policies.auction.etiquette import KNOCK_SLOTS, Etiquette
from mbs_gateway.engine import Engine
from noma_testbed import load_scenario


def etiquette_of(keys=None):
    sizes = {"network.aps": 4, "network.channels": 4}
    scenario = load_scenario("street", seed=0, overrides=sizes | (keys or {}))
    return Etiquette(Engine(scenario).welcome(0).knowledge)


def read(etiquette, level, bids_w, most_w=math.inf, wrong_at=None):
    """What a visitor makes of a full channel whose holders have these bids, from the top down."""
    stay = etiquette.stay(level, -math.inf, most_w)
    aways = [etiquette.away(each, bid_w) for each, bid_w in enumerate(bids_w)]
    counts = [
        1 + sum(not away.start <= slot < away.stop for away in aways)
        for slot in range(stay.start, stay.stop)
    ]
    if wrong_at is not None:
        counts[wrong_at] -= 1
    return etiquette.read_bid_w(level, len(bids_w) + 1, stay.start, counts)


@pytest.mark.parametrize("payment_w", [0.003, 0.02, 0.5])
@pytest.mark.parametrize("wrong_at", [None, 1])
def test_a_payment_is_read_to_a_decibel_though_a_count_is_wrong(payment_w, wrong_at):
    read_w = read(etiquette_of(), 0, [-payment_w, 0], wrong_at=wrong_at)
    assert abs(10 * math.log10(-read_w / payment_w)) < 1


@pytest.mark.parametrize("level", [0, 1, 2])
@pytest.mark.parametrize("bid_w", [0.01, 0.3])
def test_each_level_has_a_turn_and_no_price_is_read_too_low(level, bid_w):
    etiquette = etiquette_of({"network.max_per_channel": 3, "radio.sinr_levels_db": [12, 6, 3]})
    bids_w = [bid_w if each == level else 0 for each in range(3)]
    if level == 0:  # The lowest holder is back by then, unless there is none.
        bids_w.pop()
    assert bid_w <= read(etiquette, level, bids_w) < 5 * bid_w


def test_a_bid_beyond_the_scale_is_firm_and_one_beyond_the_stay_is_unread():
    etiquette = etiquette_of()
    assert read(etiquette, 1, [-0.01, 100]) == math.inf
    assert read(etiquette, 0, [-0.001, 0], most_w=-0.1) is None


@pytest.mark.parametrize("delay", [0, 8, 100])
def test_nobody_must_act_on_what_it_cannot_have_heard(delay):
    etiquette = etiquette_of({"feedback.delay_slots": delay})
    assert etiquette.away(1, 0).start > KNOCK_SLOTS + 2 * delay
    assert etiquette.claim(0) > etiquette.stay(0, -math.inf, math.inf).stop + delay
    assert etiquette.claim(1) - etiquette.claim(0) > KNOCK_SLOTS
