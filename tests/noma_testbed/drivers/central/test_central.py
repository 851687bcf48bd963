import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mbs_gateway.engine import Engine
from mbs_gateway.scenario.model import Fading, FeedbackErrors, RunSettings
from noma_common.errors import InputError
from noma_testbed import load_scenario, simulate
from noma_testbed.conformance import ConformanceError, check_policy
from noma_testbed.drivers.central.driver import CentralDriver
from tests.support.cells import cell, small_cells

CHANNEL = {"run.channel_slots": 20_000, "run.power_slots": 0}
JOINT = {"run.channel_slots": 14_000, "run.power_slots": 10_000}
HARD = {
    "gains.drift_db": 4,
    "gains.drift_slots": 100_000,
    "feedback.occupancy_error": 0.2,
    "feedback.ack_loss": 0.05,
    "run.clock": "own",
}
SMALL = {"network.aps": 4, "network.channels": 4}
STREET = {
    "gains.drift_db": 3,
    "gains.fading": "rician",
    "radio.sic": "bler",
    "reward.noise": "measured",
    "feedback.delay_slots": 8,
    "run.clock": "own",
}


def scenario(keys, seed=0):
    size = {"network.aps": 6, "network.channels": 6}
    return load_scenario("campus", seed=seed, policy="central", overrides=size | keys)


def under_central(made):
    aps = tuple(dataclasses.replace(ap, policy="central") for ap in made.aps)
    return dataclasses.replace(made, aps=aps)


@pytest.mark.parametrize("keys", [{}, HARD, {"network.aps": 4}], ids=["still", "hard", "light"])
def test_it_comes_close_to_the_best_allocation(keys):
    assert simulate(scenario(CHANNEL | keys)).steady.share > 0.97


@pytest.mark.parametrize(
    "keys",
    [{}, HARD, {"network.aps": 4}, {"reward.power": "paper"}, {"radio.power_budget_w": 0.01}],
    ids=["still", "hard", "light", "paper's reward", "tight"],
)
def test_it_comes_close_to_the_joint_optimum(keys):
    summary = simulate(scenario(JOINT | keys))
    assert [span.stage for span in summary.stages] == ["joint", "operate"]
    assert summary.steady.rate_share == pytest.approx(1, abs=0.04)
    assert summary.steady.efficiency_share == pytest.approx(1, abs=0.1)


def test_a_held_link_gets_no_optimism_that_would_hide_a_slightly_better_one():
    """This cell's best link reads low at first, and the runner-up has 0.9 of its gain."""
    keys = {"gains.drift_db": 0, "run.channel_slots": 50_000, "run.power_slots": 0}
    summary = simulate(load_scenario("city", seed=1, policy="central", overrides=keys))
    assert summary.steady.share > 0.995


def test_it_leaves_a_margin_of_its_own_under_a_real_sinr_test():
    steady = simulate(scenario(JOINT | {"radio.sic": "sinr", "radio.margin_db": 0})).steady
    assert steady.rate_share > 0.9


def test_it_follows_aps_that_go_off_and_come_on():
    script = [
        (3001, "ap1", "off"),
        (7003, "ap2", "off"),
        (9005, "ap3", "on"),
        (11_007, "ap1", "on"),
    ]
    events = [{"slot": slot, "ap": ap, "action": action} for slot, ap, action in script]
    summary = simulate(scenario(JOINT | {"events": events, "run.clock": "own"}))
    assert summary.steady.rate_share > 0.99
    assert [ap.rate_mbps > 0 for ap in summary.per_ap] == [True, False, True, True, True, True]


@pytest.mark.parametrize(
    ("keys", "least"),
    [({}, 0.99), ({"feedback.delay_slots": 100}, 0.99), (STREET, 0.9)],
    ids=["ideal", "late", "street"],
)
def test_an_ap_that_is_switched_on_is_served_at_once(keys, least):
    """The events come faster than its rounds, and it must still find time to probe."""
    events = [
        {"slot": slot + 170 * ap, "ap": f"ap{ap}", "action": "on" if slot % 1000 else "off"}
        for slot in range(0, 11_000, 500)
        for ap in (1, 2)
    ]
    run = {"run.channel_slots": 11_000, "run.power_slots": 1000, "events": events}
    steady = simulate(scenario(SMALL | run | keys)).steady
    assert steady.rate_share > least
    assert steady.efficiency_share > 0.5


def test_it_waits_for_late_feedback_once():
    def first_data_slot(delay):
        engine = Engine(scenario(JOINT | {"feedback.delay_slots": delay}))
        driver = CentralDriver(engine, 1)
        while not (engine.last_signals()["level"] >= 0).any():
            driver.respond(engine.advance(1))
        return engine.slot

    assert [first_data_slot(delay) - first_data_slot(0) for delay in (1, 8, 100)] == [1, 8, 100]


def test_it_follows_the_fades_of_street():
    keys = SMALL | {"run.channel_slots": 39_000, "run.power_slots": 1000}
    summary = simulate(load_scenario("street", seed=0, policy="central", overrides=keys))
    assert summary.steady.rate_share > 0.97
    assert summary.steady.efficiency_share > 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "rate", "efficiency"),
    [
        ({"feedback.counts": False, "feedback.ack_loss": 0.1}, 0.96, 0.5),
        ({"feedback.delay_slots": 512}, 0.85, 0.05),
        ({"gains.fading": "rayleigh"}, 0.93, 0.2),
        ({"gains.fading": "none"}, 0.98, 0.8),
        ({"radio.sic": "ideal"}, 0.99, 0.5),
        ({"gains.fading_slots": 200}, 0.93, 0.1),
        ({"radio.margin_db": 0}, 0.95, 0.1),
        ({"network.max_per_channel": 1}, 0.97, 0.5),
    ],
    ids=str,
)
def test_it_holds_up_on_a_radio_that_fails(keys, rate, efficiency):
    run = {"run.channel_slots": 39_000, "run.power_slots": 1000}
    summary = simulate(scenario(SMALL | STREET | run | keys))
    assert summary.steady.rate_share > rate
    assert summary.steady.efficiency_share > efficiency
    assert not summary.starved


def test_it_serves_every_ap_under_overload():
    summary = simulate(scenario(JOINT | {"network.max_per_channel": 1}))
    assert all(ap.steady_rate_mbps > 0.9 * 19.9 for ap in summary.per_ap)
    assert summary.steady.efficiency_share > 0.85


def test_it_outlasts_a_time_when_every_ap_is_off():
    events = [
        {"slot": 500, "ap": "ap1", "action": "off"},
        {"slot": 9000, "ap": "ap1", "action": "on"},
    ]
    assert simulate(scenario(CHANNEL | {"network.aps": 1, "events": events})).steady.share > 0.98


def test_it_finds_the_only_allocation_that_avoids_unusable_links():
    means = np.eye(5) * 0.01 + np.eye(5, k=1)
    summary = simulate(under_central(cell(means, beta=1, slots=(20_000, 0, 10))))
    assert summary.allocation == [[0], [1], [2], [3], [4]]


@settings(max_examples=16)
@given(small_cells(), st.sampled_from([None, Fading(None, 50)]), st.sampled_from([0, 3, 40]))
def test_every_plan_is_legal_on_any_cell(made, fading, delay):
    run = RunSettings(300, 300, 10, False, "continue", 10.0, 10.0)
    late = FeedbackErrors(delay_slots=delay)
    made = dataclasses.replace(made, run=run, fading=fading, feedback=late)
    assert simulate(under_central(made)).slots == 610


def test_a_seed_fixes_the_run_and_its_messages_are_counted():
    keys = HARD | {"run.channel_slots": 2000, "run.power_slots": 2000}
    first, again = simulate(scenario(keys)), simulate(scenario(keys), max_plan=1)
    assert first.digest == again.digest
    for ap in first.per_ap:
        assert 0 < ap.traffic.messages_in <= ap.traffic.messages_out < first.slots / 20
        # An order holds from one to four assignments, each of two signals and a length.
        assert 18 <= ap.traffic.bytes_out / ap.traffic.messages_out <= 4 * 18


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        (
            {"policy.by_ap.ap2.name": "random"},
            "every AP or none, but another policy is set for ap2",
        ),
        ({"policy.tick": 1}, "no parameters: remove tick"),
        ({"network.aps": 300, "network.channels": 300}, "at most 65,536 links"),
    ],
)
def test_what_it_cannot_play_is_refused(keys, reason):
    with pytest.raises(InputError, match=reason):
        simulate(scenario(keys))


@pytest.mark.parametrize("command", ["run", "gateway"])
def test_a_command_that_needs_real_aps_says_why_not(noma, command):
    run = noma(command, "--policy=central")
    assert run.wait() == 2
    assert "not a policy that an AP can play" in " ".join(run.stderr.split())


def test_it_is_no_policy_to_the_conformance_check():
    with pytest.raises(ConformanceError, match="not a policy that an AP can play"):
        check_policy("central")
