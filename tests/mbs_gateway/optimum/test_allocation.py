import math
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import milp

from mbs_gateway.optimum import solver
from mbs_gateway.optimum.allocation import best_allocation
from mbs_gateway.optimum.levels import LevelOptimum
from mbs_gateway.radio.rewards import Links
from noma_testbed import load_scenario
from tests.support import GRENOBLE, needs_grenoble, slow_for
from tests.support.cells import cell, small_cells
from tests.support.reference import Reference


@settings(max_examples=200)
@given(small_cells(), st.data())
def test_channels_against_enumeration(scenario, data):
    flags = st.tuples(*[st.booleans()] * len(scenario.aps))
    present, model = data.draw(st.none() | flags), Reference(scenario)
    optimum = best_allocation(scenario, present)
    assert optimum.exact
    assert optimum.value == pytest.approx(model.optimum(present))
    assert optimum.allocation in set(model.feasible_allocations(present))
    assert model.value(optimum.allocation) == pytest.approx(optimum.value)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("present", [None, [True, True, False, True]])
def test_path_loss_cells_against_enumeration(seed, present):
    scenario = load_scenario("paper", seed=seed)
    expected = Reference(scenario).optimum(present)
    assert best_allocation(scenario, present).value == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("aps", "beta"), [(3, 2), (4, 2), (4, 3)])
def test_equal_gains_still_give_a_whole_allocation(aps, beta):
    scenario = cell(np.full((aps, 4), 0.5), counts=2, beta=beta)
    optimum = best_allocation(scenario)
    assert optimum.allocation in set(Reference(scenario).feasible_allocations())
    assert optimum.value == pytest.approx(2)


def test_the_optimum_never_overloads_a_channel_even_where_that_would_pay():
    scenario = cell([[1, 0.01], [0.01, 0.01], [0.01, 0.01], [0.01, 0.01]])
    assert Reference(scenario).value([(0,), (1,), (1,), (1,)]) == pytest.approx(1)
    assert best_allocation(scenario).value == pytest.approx(0.515)


@pytest.mark.parametrize("aps", [13, 16])
def test_a_solver_out_of_time_gives_an_upper_bound_and_says_so(aps):
    scenario = load_scenario("campus", overrides={"network.aps": aps, "network.channels": 16})
    hurried = best_allocation(scenario, time_limit_s=0)
    assert not hurried.exact
    assert best_allocation(scenario).value <= hurried.value < math.inf


def plain_program(means, counts, beta):
    """The best sum reward, from one program over every (load, AP, channel) and (load, channel)."""
    x = np.arange(beta * means.size).reshape(beta, *means.shape)
    y = x.size + np.arange(beta * means.shape[1]).reshape(beta, -1)
    unit, sizes = np.eye(x.size + y.size), np.arange(1, beta + 1)[:, None, None]
    rows = [
        (unit[x].sum(axis=(0, 2)), counts, counts),
        ((unit[x].sum(axis=1) - sizes * unit[y]).reshape(y.size, -1), 0, 0),
        ((unit[x] - unit[y][:, None]).reshape(x.size, -1), -np.inf, 0),
        (unit[y].sum(axis=0), 0, 1),
    ]
    worth = np.append(means / sizes, np.zeros(y.size))
    usable = np.append(means / sizes > 0, np.ones(y.size))
    exactly = {"integrality": 1, "options": {"mip_rel_gap": 0}}
    return -milp(-1e4 * worth, bounds=(0, usable), constraints=rows, **exactly).fun / 1e4


@pytest.mark.parametrize("seed", slow_for(range(9, 36), range(36)))
def test_pricing_loses_nothing_on_cells_too_large_to_enumerate(seed, monkeypatch):
    rng, beta = np.random.default_rng(seed), 2 + seed % 3
    counts = rng.integers(1, 4, size=rng.integers(2 * beta, 4 * beta + 1))
    shape = (len(counts), 14)
    means = rng.uniform(0.05, 1, shape) * rng.uniform(0.02, 1, (len(counts), 1))
    means *= rng.random(shape) > 0.15
    scenario, best = cell(means, counts, beta), plain_program(means, counts, beta)
    assert best_allocation(scenario).value == pytest.approx(best, rel=1e-8)
    monkeypatch.setattr(solver, "_SPARE_PLACES", 0)  # So that the first answer often falls short.
    assert best_allocation(scenario).value == pytest.approx(best, rel=1e-8)


def test_the_bound_and_the_allocation_bracket_the_optimum_wherever_time_runs_out(monkeypatch):
    scenario = load_scenario("campus", overrides={"network.aps": 13, "network.channels": 16})
    best, model = best_allocation(scenario).value, Reference(scenario)
    monkeypatch.setattr(solver, "time", SimpleNamespace(monotonic=count(step=100).__next__))
    results = [best_allocation(scenario, time_limit_s=150 + 100 * n) for n in range(10)]
    assert (results[0].exact, results[-1].exact) == (False, True)
    for result in results:
        assert model.value(result.allocation) - 1e-9 <= best <= result.value + 1e-9


@settings(max_examples=150)
@given(small_cells(), st.data())
def test_levels_against_enumeration_on_any_allocation(scenario, data):
    held = st.sets(st.integers(0, len(scenario.channels) - 1)).map(sorted).map(tuple)
    allocation, model = data.draw(st.tuples(*[held] * len(scenario.aps))), Reference(scenario)
    value, levels = LevelOptimum(Links(scenario)).levels(allocation)
    assert value == pytest.approx(model.level_optimum(allocation))
    rows = [
        [(m, n, model.power_w(ap, m, n)) for m, n in zip(*own, strict=True) if n is not None]
        for ap, own in enumerate(zip(allocation, levels, strict=True))
    ]
    assert sum(mean for row in model.slot(rows) for mean, _, _ in row) == pytest.approx(value)


@pytest.mark.parametrize(("reward", "levels"), [("efficient", [[0], [1]]), ("paper", [[1], [0]])])
def test_the_two_power_rewards_prefer_opposite_orders(reward, levels):
    scenario = cell([[1.0], [0.5]], power_reward=reward)
    assert LevelOptimum(Links(scenario)).levels(((0,), (0,)))[1] == levels


def test_the_papers_network_has_90_feasible_allocations():
    assert len(list(Reference(load_scenario("paper")).feasible_allocations())) == 90


@needs_grenoble
@pytest.mark.parametrize(
    ("senders", "wanted", "expected"), [(16, 2, 2.737326), (12, 2, 4.579152), (17, 1, 2.808004)]
)
def test_grenoble_optima(senders, wanted, expected):
    trace = {"gains.file": str(GRENOBLE), "gains.receiver": 5}
    heard = load_scenario("campus", overrides=trace | {"network.channels_per_ap": 1})
    lowest = sorted(int(ap.name) for ap in heard.aps)[:senders]
    chosen = trace | {"gains.aps": lowest, "network.channels_per_ap": wanted}
    optimum = best_allocation(load_scenario("campus", overrides=chosen))
    assert (optimum.value, optimum.exact) == (pytest.approx(expected, abs=5e-7), True)
