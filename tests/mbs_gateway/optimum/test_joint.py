import dataclasses
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mbs_gateway.optimum import seating
from mbs_gateway.optimum.joint import has_joint_optimum, joint_optimum
from noma_testbed import load_scenario
from tests.support import GRENOBLE, needs_grenoble
from tests.support.cells import PAPER_RADIO, cell, small_cells

MUNICH = GRENOBLE.with_name("munich.npy")


def power_w(scenario, ap, channel, level):
    gain = 10 ** (float(scenario.gain_db[ap, channel]) / 10)
    return scenario.radio.received_power_w[level] / gain if gain else np.inf


def brute_force(scenario, present):
    """Tries every company of every channel. The state is how many channels each AP has left."""
    rates, aps = scenario.radio.rate_mbps, range(len(scenario.aps))
    best = {tuple(scenario.channel_counts * present): (0.0, 0.0)}
    for channel in range(len(scenario.channels)):
        after = {}
        for levels in product(range(-1, len(rates)), repeat=len(aps)):
            sent = {k: levels[k] for k in aps if levels[k] >= 0}
            costs = {k: power_w(scenario, k, channel, level) for k, level in sent.items()}
            if len(set(sent.values())) < len(sent) or len(sent) > scenario.max_per_channel:
                continue
            if any(cost > scenario.aps[k].power_budget_w for k, cost in costs.items()):
                continue
            for left, (rate, saving) in best.items():
                rest = tuple(left[k] - (k in sent) for k in aps)
                if min(rest) >= 0:
                    total = rate + sum(round(rates[level] * 1e9) for level in sent.values())
                    reached = (total, saving - sum(costs.values()))
                    after[rest] = max(after.get(rest, reached), reached)
        best = after
    counts = scenario.channel_counts * present
    is_overloaded = counts.sum() > scenario.max_per_channel * len(scenario.channels)
    served = {left: int((counts > left).sum()) * is_overloaded for left in best}
    rate, saving = best[max(best, key=lambda left: (served[left], best[left]))]
    return rate / 1e9, -saving


@settings(max_examples=80)
@given(small_cells(), st.data())
def test_against_brute_force(scenario, data):
    present = data.draw(st.tuples(*[st.booleans()] * len(scenario.aps)) | st.none())
    mask = np.ones(len(scenario.aps), int) if present is None else np.array(present, int)
    optimum = joint_optimum(scenario, present)
    assert (optimum.rate_mbps, optimum.power_w) == pytest.approx(brute_force(scenario, mask))

    used = optimum.levels >= 0
    assert (used.sum(axis=1) <= scenario.channel_counts * mask).all()
    assert used.sum(axis=0).max() <= scenario.max_per_channel
    signals = [(k, m, optimum.levels[k, m]) for k, m in np.argwhere(used)]
    assert len({(m, level) for _, m, level in signals}) == len(signals)
    assert sum(power_w(scenario, *signal) for signal in signals) == pytest.approx(optimum.power_w)


@pytest.mark.parametrize("seed", range(40))
def test_under_overload_against_brute_force(seed):
    """Budgets and unusable links put some levels, and some APs, out of reach."""
    rng = np.random.default_rng(seed)
    aps, channels, beta = rng.integers(4, 6), rng.integers(2, 4), int(rng.integers(1, 3))
    means = 10 ** rng.uniform(-3, 0, (aps, channels)) * (rng.random((aps, channels)) > 0.2)
    base = cell(means, counts=1, beta=aps, budget_w=10 ** rng.uniform(-3, 1))
    counts = rng.integers(2, channels + 1, aps).tolist()
    own = [dataclasses.replace(ap, channel_count=n) for ap, n in zip(base.aps, counts, strict=True)]
    scenario = dataclasses.replace(base, aps=tuple(own), max_per_channel=beta)
    optimum = joint_optimum(scenario)
    assert (optimum.rate_mbps, optimum.power_w) == pytest.approx(brute_force(scenario, 1))


def test_under_overload_an_ap_is_served_even_at_a_loss_of_rate():
    """The weak AP affords only the lower level, and takes a channel from the strong one."""
    base = cell([[1.0, 0.9], [0.01, 0.02]], counts=2, beta=2)
    budget_w = 2 * power_w(base, 1, 0, 1)
    aps = tuple(dataclasses.replace(ap, power_budget_w=budget_w) for ap in base.aps)
    optimum = joint_optimum(dataclasses.replace(base, aps=aps, max_per_channel=1))
    assert optimum.levels.tolist() == [[0, -1], [-1, 1]]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("beta", [1, 2])
def test_a_dreadful_link_within_a_huge_budget_costs_no_precision(seed, beta):
    means = np.random.default_rng(seed).uniform(0.5, 1, (4, 4))
    means[0, 0] = 1e-9
    scenario = cell(means, counts=beta, beta=beta, budget_w=1e30)
    optimum = joint_optimum(scenario)
    assert (optimum.rate_mbps, optimum.power_w) == pytest.approx(brute_force(scenario, 1))


def test_budgets_that_reach_no_level_give_nothing():
    optimum = joint_optimum(cell([[1.0, 0.5]], budget_w=1e-12))
    assert (optimum.rate_mbps, optimum.power_w, optimum.levels.tolist()) == (0, 0, [[-1, -1]])
    with pytest.raises(dataclasses.FrozenInstanceError):
        optimum.rate_mbps = 1


@pytest.mark.parametrize(("levels", "fits"), [(2, True), (4, True), (16, False)])
def test_the_largest_network_is_solved_unless_it_also_has_many_levels(levels, fits):
    radio = dataclasses.replace(PAPER_RADIO, sinr_levels_db=tuple(range(20, 20 - levels, -1)))
    assert has_joint_optimum(cell(np.ones((1024, 1024)), counts=2, radio=radio)) == fits


def test_many_signals_on_a_channel_take_few_assignments(monkeypatch):
    sizes = {"aps": 24, "channels": 24, "channels_per_ap": 8, "max_per_channel": 8}
    keys = {f"network.{key}": size for key, size in sizes.items()} | {"radio.power_budget_w": 1e9}
    scenario, solved = load_scenario("campus", overrides=keys), []
    solve = seating.linear_sum_assignment
    monkeypatch.setattr(seating, "linear_sum_assignment", lambda c: solved.append(1) or solve(c))
    assert (joint_optimum(scenario).levels >= 0).sum() == 24 * 8
    assert len(solved) <= 3


@needs_grenoble
@pytest.mark.parametrize(
    ("senders", "rate_mbps", "watts"),
    [(4, 99.78057, 7.571841e-6), (16, 399.12230, 1.648000e-3), (12, 359.12834, 5.950472e-3)],
)
def test_grenoble(senders, rate_mbps, watts):
    trace = {"gains.file": str(GRENOBLE), "gains.receiver": 5}
    heard = load_scenario("campus", overrides=trace | {"network.channels_per_ap": 1})
    chosen = {"gains.aps": sorted(int(ap.name) for ap in heard.aps)[:senders]}
    if senders == 4:
        chosen = {"gains.aps": [16, 19, 31, 40], "gains.channels": [11, 15, 20, 26]}
    optimum = joint_optimum(load_scenario("campus", overrides=trace | chosen))
    assert optimum.rate_mbps == pytest.approx(rate_mbps, abs=5e-6)
    assert optimum.power_w == pytest.approx(watts, rel=4e-7)


@pytest.mark.skipif(not MUNICH.exists(), reason="../shared/data/munich.npy is absent")
def test_munich():
    site = {"gains.file": str(MUNICH), "gains.unit": "amplitude"}
    optimum = joint_optimum(load_scenario("campus", overrides=site))
    assert optimum.rate_mbps == pytest.approx(399.12230, abs=5e-6)
    assert optimum.power_w == pytest.approx(0.3367277, abs=5e-8)
