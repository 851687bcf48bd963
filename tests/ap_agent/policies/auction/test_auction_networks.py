"""Small networks on their own clocks. `benchmarks/auction.py` has the full-size ones.

The audit and the conformance check are tried on every built-in policy, in their own tests.
"""

from statistics import mean

import numpy as np
import pytest

from noma_common.errors import InputError
from noma_testbed import load_scenario, simulate

WRONG_FEEDBACK = {"feedback.occupancy_error": 0.05, "feedback.ack_loss": 0.01}
slow = pytest.mark.slow


def small(name, keys=None, slots=60_000, gain_db=None, seed=0):
    sizes = {"network.aps": 4, "network.channels": 4} if gain_db is None else {}
    stages = {"run.channel_slots": slots - 1, "run.power_slots": 1}
    overrides = {"policy.name": "auction"} | sizes | stages | (keys or {})
    return load_scenario(name, seed=seed, overrides=overrides, gain_db=gain_db)


def check(*scenarios, rate, efficiency=0.0, served=0.8):
    """The mean steady shares, and what each AP delivers of the lowest level's rate."""
    runs = [simulate(scenario) for scenario in scenarios]
    assert mean(run.steady.rate_share for run in runs) >= rate
    assert mean(run.steady.efficiency_share for run in runs) >= efficiency
    least_mbps = min(ap.steady_rate_mbps for run in runs for ap in run.per_ap)
    assert least_mbps >= served * min(scenarios[0].radio.rate_mbps)


def test_street_plays_it_in_a_joint_stage():
    assert {ap.policy for ap in load_scenario("street").aps} == {"auction"}
    assert load_scenario("paper", policy="auction").run.joint


def test_it_refuses_feedback_without_counts():
    with pytest.raises(InputError, match=r"auction .* feedback\.counts"):
        simulate(small("street", {"feedback.counts": False}))


@pytest.mark.parametrize(
    ("keys", "rate", "efficiency"),
    [
        pytest.param({}, 0.93, 0.4, id="as it is"),
        pytest.param({"network.aps": 6}, 0.9, 0.35, id="overload"),
        pytest.param({"feedback.delay_slots": 32}, 0.88, 0.35, id="late", marks=slow),
        pytest.param(WRONG_FEEDBACK, 0.92, 0.35, id="wrong feedback", marks=slow),
        pytest.param({"network.aps": 3}, 0.9, 0.35, id="partial load", marks=slow),
        pytest.param({"network.max_per_channel": 1}, 0.9, 0.1, id="β = 1", marks=slow),
        pytest.param({"feedback.ack_loss": 0.5}, 0.5, 0, id="half lost", marks=slow),
    ],
)
def test_street(keys, rate, efficiency):
    check(small("street", keys), rate=rate, efficiency=efficiency)


@pytest.mark.parametrize(
    ("keys", "efficiency"),
    [
        pytest.param({}, 0.6, id="as it is"),
        pytest.param({"radio.sinr_levels_db": [24, 15, 9, 4.77]}, 0.5, id="four levels"),
        pytest.param({"network.channels": 10}, 0.6, id="light load", marks=slow),
        pytest.param({"radio.sic": "sinr", "radio.margin_db": 3}, 0.6, id="sinr", marks=slow),
    ],
)
def test_city(keys, efficiency):
    scenarios = [small("city", keys, 200_000, seed=seed) for seed in range(3)]
    check(*scenarios, rate=0.93, efficiency=efficiency)


@pytest.mark.parametrize("seed", range(5))
def test_two_holders_of_one_seat_part_though_their_pilots_pass(seed):
    """Noisy rewards take 64 pilots after each loss. One such pair costs 25% of the rate."""
    keys = {"radio.sic": "sinr", "radio.margin_db": 3}
    check(small("city", keys, 40_000, seed=seed), rate=0.9)


@pytest.mark.parametrize("beta", [1, 2])
def test_aps_that_just_fill_the_top_seats_trade_them(beta):
    keys = {"network.channels": 8, "network.max_per_channel": beta}
    check(small("city", keys, 200_000), rate=0.9, efficiency=0.6)


@slow
def test_more_aps_than_seats_take_turns():
    """Turns are uneven, so the worst AP can fall short of the usual 80%."""
    check(small("city", {"network.aps": 10}, 300_000), rate=0.9, served=0.5)


@slow
@pytest.mark.parametrize(
    "keys",
    [
        {"network.aps": 3, "network.channels_per_ap": [1, 3, 4]},
        {"radio.power_budget_w": 0.003},
        {"reward.power": "paper"},
        {"network.aps": 6, "network.max_per_channel": 3, "radio.sinr_levels_db": [12, 6, 3]},
    ],
    ids=["unequal N", "tight budgets", "the paper's reward", "β = 3"],
)
def test_it_keeps_the_rate_where_its_efficiency_is_not_promised(keys):
    check(small("city", keys), rate=0.85)


def test_an_ap_with_few_usable_links_is_served_and_sits_low():
    gain_db = np.repeat([[-60.0], [-70], [-75], [-85]], 5, axis=1)
    gain_db[-1, 2:] = -np.inf
    check(small("city", {"gains.drift_db": 0}, 200_000, gain_db), rate=0.95, efficiency=0.9)


@slow
@pytest.mark.parametrize("off_at", [0, 15_000], ids=["knowing nothing", "returning"])
def test_an_ap_that_joins_is_served_within_20_000_slots(off_at):
    switches = ((off_at, "off"), (30_000, "on"))
    events = [{"slot": slot, "ap": "ap1", "action": action} for slot, action in switches]
    check(small("street", {"events": events}, slots=50_000), rate=0.88)


@slow
def test_eight_aps_on_street():
    check(
        small("street", {"network.aps": 8, "network.channels": 8}, 100_000),
        rate=0.93,
        efficiency=0.4,
    )


def test_a_stage_without_levels_is_played_too():
    scenario = small("city", {"run.power_slots": 0, "gains.drift_db": 0}, slots=20_000)
    assert simulate(scenario).steady.share >= 0.9
