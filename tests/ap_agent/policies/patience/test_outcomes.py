"""Small seeded networks of every kind. `benchmarks/patience.py` has the full measurements."""

from statistics import mean

import numpy as np
import pytest

from benchmarks.patience_cases import beacon, cell, channels_only, site
from noma_testbed import load_scenario, simulate
from tests.support import GRENOBLE, needs_grenoble

SEEDS = range(4)


def shares(shape, slots, **keys):
    keys = channels_only(slots) | {key.replace("__", "."): value for key, value in keys.items()}
    summaries = [simulate(cell(seed, shape, keys)) for seed in SEEDS]
    assert all(summary.feasible for summary in summaries)
    return [summary.ratio for summary in summaries]


@pytest.mark.parametrize(
    ("shape", "slots", "least"),
    [
        ((4, 4, 2, 2), 20_000, 0.995),
        pytest.param((16, 16, 2, 2), 70_000, 0.99, marks=pytest.mark.slow),
        ((6, 4, 2, 3), 30_000, 0.99),
        ((3, 4, 2, 2), 40_000, 0.97),  # partial load
        # One channel is left part full.
        pytest.param((5, 4, 2, 4), 40_000, 0.97, marks=pytest.mark.slow),
        ((2, 8, 2, 2), 40_000, 0.99),  # fewer signals than channels
        ((5, 6, 1, 1), 20_000, 0.99),
        ((1, 1, 1, 1), 1_000, 1),
        ((3, 3, 3, 3), 1_000, 1),  # nowhere else to go
    ],
)
def test_it_ends_feasible_and_near_the_optimum(shape, slots, least):
    assert mean(shares(shape, slots)) >= least


@pytest.mark.parametrize("counts", [[1, 3, 2, 2], [1, 2, 2, 1]])
@pytest.mark.slow
def test_aps_may_differ_in_how_many_channels_they_use(counts):
    assert mean(shares((4, 4, 2, 2), 40_000, network__channels_per_ap=counts)) >= 0.97


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["bernoulli", "none"])
def test_every_noise(noise):
    assert mean(shares((4, 4, 2, 2), 60_000, reward__noise=noise)) >= 0.98


@pytest.mark.parametrize("slots", range(4_000, 28_000, 2_300))
def test_the_stage_may_end_in_any_phase(slots):
    assert simulate(cell(0, (4, 4, 2, 2), channels_only(slots))).feasible


def test_the_strong_give_way_to_an_ap_with_one_usable_link(tmp_path):
    # Only the third AP's one link lets all fit, and both others would rather have it.
    np.save(tmp_path / "gains.npy", [[1, 0.2, 0.1], [0.9, 0.1, 0.3], [0.01, 0, 0]])
    keys = {"gains.file": str(tmp_path / "gains.npy"), "gains.unit": "amplitude"}
    keys |= {"network.channels_per_ap": 1, "network.max_per_channel": 1, **channels_only(20_000)}
    assert simulate(load_scenario("campus", overrides=keys)).allocation == [[1], [2], [0]]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_strongest_stays_alone_although_the_weak_have_few_links(tmp_path, seed):
    gains = [
        [1, 0.1, 0.1, 0.1],
        [0, 0.10, 0.05, 0],
        [0, 0, 0.10, 0.05],
        [0, 0, 0, 0.10],
        # These reach the spare seat on the last channel only if others move along.
        [0.01, 0.02, 0, 0],
        [0.01, 0.02, 0, 0],
        [0, 0, 0.02, 0],
    ]
    np.save(tmp_path / "gains.npy", gains)
    keys = {"gains.file": str(tmp_path / "gains.npy"), "gains.unit": "amplitude"}
    keys |= {"network.channels_per_ap": 1, **channels_only(40_000)}
    assert simulate(load_scenario("campus", seed=seed, overrides=keys)).ratio > 0.95


@pytest.mark.slow
def test_aps_with_unequal_n_come_to_agree_that_one_seat_is_spare():
    counts = [1, 1, 2, 1, 1, 3, 1, 2, 2, 2, 2, 1, 2, 1, 1]
    assert min(shares((15, 8, 2, 3), 50_000, network__channels_per_ap=counts)) >= 0.97


def test_equal_aps_find_distinct_channels(tmp_path):
    np.save(tmp_path / "gains.npy", np.ones((6, 6)))
    keys = {"gains.file": str(tmp_path / "gains.npy"), "gains.unit": "amplitude"}
    keys |= {"reward.noise": "none", "run.channel_slots": 20_000, "run.power_slots": 5_000}
    summary = simulate(load_scenario("campus", overrides=keys))
    assert summary.ratio == 1
    assert summary.warnings == []


def test_regret_is_far_below_the_papers():
    def regret(policy):
        scenario = load_scenario("paper", policy=policy, overrides=channels_only(300_000))
        return simulate(scenario).regret.channel

    assert regret("patience") < regret("paper") / 50


@pytest.mark.slow
def test_regret_on_a_beacon_instance_is_in_its_league(tmp_path):
    runs = [simulate(beacon(seed, "5×5", tmp_path, 10**6)) for seed in SEEDS]
    assert mean(run.regret.channel for run in runs) <= 1.5 * 7_200


@needs_grenoble
@pytest.mark.slow
def test_a_measured_site_with_unusable_links():
    assert simulate(site(0, GRENOBLE, 16, 2, channels_only(100_000))).ratio >= 0.99


def test_plan_length_changes_nothing_at_partial_load():
    scenario = cell(0, (3, 4, 2, 2), {"run.channel_slots": 14_000, "run.power_slots": 2_000})
    assert simulate(scenario, max_plan=1).digest == simulate(scenario).digest
