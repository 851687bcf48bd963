import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mbs_gateway.optimum import LevelOptimum, best_allocation
from noma_testbed import load_scenario
from tests.support import GRENOBLE, needs_grenoble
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


@settings(max_examples=150)
@given(small_cells(), st.data())
def test_levels_against_enumeration_on_any_allocation(scenario, data):
    held = st.sets(st.integers(0, len(scenario.channels) - 1)).map(sorted).map(tuple)
    allocation, model = data.draw(st.tuples(*[held] * len(scenario.aps))), Reference(scenario)
    value, levels = LevelOptimum(scenario).levels(allocation)
    assert value == pytest.approx(model.level_optimum(allocation))
    rows = [
        [(m, n, model.power_w(ap, m, n)) for m, n in zip(*own, strict=True) if n is not None]
        for ap, own in enumerate(zip(allocation, levels, strict=True))
    ]
    assert sum(mean for row in model.slot(rows) for mean, _, _ in row) == pytest.approx(value)


@pytest.mark.parametrize(("reward", "levels"), [("efficient", [[0], [1]]), ("paper", [[1], [0]])])
def test_the_two_power_rewards_prefer_opposite_orders(reward, levels):
    scenario = cell([[1.0], [0.5]], power_reward=reward)
    assert LevelOptimum(scenario).levels(((0,), (0,)))[1] == levels


def test_the_papers_network_has_90_feasible_allocations():
    assert len(list(Reference(load_scenario("paper")).feasible_allocations())) == 90


@needs_grenoble
@pytest.mark.parametrize(
    ("senders", "count", "expected"), [(16, 2, 2.737326), (12, 2, 4.579152), (17, 1, 2.808004)]
)
def test_grenoble_optima(senders, count, expected):
    trace = {"gains.file": str(GRENOBLE), "gains.receiver": 5}
    heard = load_scenario("campus", overrides=trace | {"network.channels_per_ap": 1})
    lowest = sorted(int(ap.name) for ap in heard.aps)[:senders]
    chosen = trace | {"gains.aps": lowest, "network.channels_per_ap": count}
    optimum = best_allocation(load_scenario("campus", overrides=chosen))
    assert (optimum.value, optimum.exact) == (pytest.approx(expected, abs=5e-7), True)
