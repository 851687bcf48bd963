"""The keys of wrong feedback, clocks, scripted churn and a radio that fails."""

import numpy as np
import pytest

from mbs_gateway.engine import Engine
from mbs_gateway.scenario.timing import timing_of
from noma_testbed import InputError, load_scenario


def event(slot, ap, action):
    return {"slot": slot, "ap": ap, "action": action}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"events": [event(5, "ap9", "off")]}, "no AP is named 'ap9'"),
        ({"events": [event(10**8, "ap1", "off")]}, "last slot is 2,200,999"),
        ({"events": [event(5, "ap1", "off"), event(5, "ap1", "on")]}, "two events at slot 5"),
        ({"events": [event(9, "ap1", "off"), event(5, "ap1", "off")]}, "off at slot 5 and again"),
        ({"events": [event(-1, "ap1", "off")]}, r"events\[1\].slot must be at least 0"),
        ({"events": [event(5, "ap1", "stop")]}, r"events\[1\].action cannot be 'stop'"),
        ({"events": [event(1, "ap1", "on"), {"slot": 5, "ap": "ap1"}]}, "number 2 has no action"),
        ({"events": [{"slots": 5, "ap": "ap1", "action": "on"}]}, "Did you mean .*slot"),
        ({"events": "ap1"}, r"\[\[events\]\] tables, each with"),
        ({"feedback.ack_loss": 5}, "feedback.ack_loss must be within the limit of 1"),
        ({"feedback.occupancy_error": "5%"}, "must be a finite number"),
        ({"radio.ack_loss": 0.1}, "Did you mean feedback.ack_loss"),
        ({"radio.sic_residual": 0.01}, 'needs radio.sic = "sinr"'),
        ({"run.clock": "local"}, "run.clock cannot be 'local'"),
        ({"gains.fading": "rice"}, "gains.fading cannot be 'rice'.*rician"),
        ({"gains.rician_k_db": 51}, "gains.rician_k_db must be within the limit of 50"),
        ({"gains.fading_slots": 0}, "gains.fading_slots must be at least 1"),
        ({"radio.block_symbols": 0}, "radio.block_symbols must be at least 1"),
        ({"radio.block_symbols": 1.5}, "radio.block_symbols must be a whole number"),
        ({"radio.coding_gap_db": -1}, "radio.coding_gap_db must be at least 0"),
        ({"radio.bler_file": "curves.csv"}, 'radio.bler_file needs radio.sic = "bler"'),
        ({"radio.bler_file": "absent.csv", "radio.sic": "bler"}, "absent.csv does not exist"),
        ({"radio.model": "mine.py"}, "radio.model must be FILE.py:Class"),
        ({"reward.error_db": -1}, "reward.error_db must be at least 0"),
        ({"feedback.delay_slots": -1}, "feedback.delay_slots must be at least 0"),
        ({"feedback.delay_slots": 2049}, "feedback.delay_slots must be within the limit of 2,048"),
        ({"feedback.counts": "some"}, "feedback.counts must be true or false"),
    ],
)
def test_a_mistake_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario(overrides=overrides)


def test_events_may_come_in_any_order_and_spelling():
    events = [event("2e3", " ap2", "ON"), event(1000, "ap2", "Off")]
    scenario = load_scenario(overrides={"events": events})
    assert [ap.switches for ap in scenario.aps] == [(), ((1000, False), (2000, True)), (), ()]


@pytest.mark.parametrize(("channel_slots", "longest_delay"), [(10**6, 5000), (3000, 300)])
def test_own_clocks_give_no_common_time(channel_slots, longest_delay):
    keys = {"run.clock": "own", "run.channel_slots": channel_slots, "run.power_slots": 0}
    scenario = load_scenario("dense", overrides=keys)
    timings = [timing_of(scenario, ap) for ap in scenario.aps]
    delays, offsets = np.array([(timing.delay, timing.offset) for timing in timings]).T
    assert 0 <= delays.min() < 0.2 * longest_delay < 0.8 * longest_delay < delays.max()
    assert delays.max() <= longest_delay
    assert offsets.std() > 20_000
    engine = Engine(scenario)
    positions = [engine.welcome(ap).position for ap in range(64)]
    assert [(p.slot, p.stage_start) for p in positions] == [(at, 0) for at in delays + offsets]
