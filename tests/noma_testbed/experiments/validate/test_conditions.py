"""Each condition has its own hardship and no other, and both sides of a pair get the same."""

from pathlib import Path

import numpy as np
import pytest

from mbs_gateway.scenario.model import Fading
from noma_testbed import InputError, load_scenario
from noma_testbed.experiments.sweep.facts import fingerprint
from noma_testbed.experiments.validate.conditions import shortened
from noma_testbed.experiments.validate.plan import plan_validation
from noma_testbed.experiments.validate.records import Tolerance
from noma_testbed.scenarios.reseeding import at_seed

EVENTS = [{"slot": 7, "ap": "ap2", "action": "off"}, {"slot": 8, "ap": "ap2", "action": "on"}]


def planned(settings=None, source="paper", **options):
    usual = {"policy": "patience", "first_seed": 0, "seeds": 2, "quick": False}
    options = usual | {"tolerance": Tolerance()} | options
    return plan_validation(source, settings=settings or {}, **options)


def played(plan, policy="patience"):
    """The scenario of each condition, at the last seed."""
    jobs = (job for job in plan.jobs() if job.policy == policy and job.seed == 1)
    return {job.variant["condition"]: at_seed(job.scenario, job.recipe, 1) for job in jobs}


def hardships(scenario):
    errors = scenario.feedback.occupancy_error, scenario.feedback.ack_loss
    events = sum(len(ap.switches) for ap in scenario.aps)
    return scenario.run.clock, scenario.movement.drift_db, *errors, events


@pytest.mark.parametrize(
    ("settings", "drift_db", "errors", "events"),
    [
        ({}, 3, (0.05, 0.01), 2 * 2_200_000 // 50_000),
        (
            {"gains.drift_db": 6, "feedback.ack_loss": 0.2, "run.clock": "own", "events": EVENTS},
            6,
            (0, 0.2),
            2,
        ),
    ],
    ids=["defaults", "the scenario's own"],
)
@pytest.mark.parametrize("policy", ["patience", "central", "selfish"])
def test_each_condition_has_one_hardship(policy, settings, drift_db, errors, events):
    found = {name: hardships(each) for name, each in played(planned(settings), policy).items()}
    assert found == {
        "ideal": ("common", 0, 0, 0, 0),
        "own clocks": ("own", 0, 0, 0, 0),
        "moving gains": ("common", drift_db, 0, 0, 0),
        "wrong feedback": ("common", 0, *errors, 0),
        "churn": ("common", 0, 0, 0, events),
        "all": ("own", drift_db, *errors, events),
    }


def extras(scenario):
    return scenario.fading, scenario.feedback.delay_slots, scenario.movement.drift_db


RAYLEIGH = {"gains.fading": "rayleigh", "gains.fading_slots": 70, "feedback.delay_slots": 3}


@pytest.mark.parametrize(
    ("settings", "fading", "delay"), [({}, Fading(), 8), (RAYLEIGH, Fading(None, 70), 3)]
)
def test_a_receiver_that_errs_adds_fading_and_late_feedback(settings, fading, delay):
    found = played(planned(settings | {"radio.sic": "bler"}), "central")
    assert {name: extras(each) for name, each in found.items() if any(extras(each))} == {
        "moving gains": (None, 0, 3),
        "fading": (fading, 0, 0),
        "late feedback": (None, delay, 0),
        "all": (fading, delay, 3),
    }
    assert hardships(found["late feedback"]) == hardships(found["ideal"])
    largest_db = load_scenario(seed=1).reference_db
    room_db = [found[name].reference_db - largest_db for name in ("ideal", "fading", "all")]
    assert room_db == pytest.approx([0, 6, 12])


def test_another_receiver_keeps_its_own_fading_and_delay_for_all():
    plan = planned(RAYLEIGH)
    assert [name for name, each in played(plan).items() if any(extras(each)[:2])] == ["all"]
    assert "the scenario's fading" in plan.manifest.conditions["all"]


@pytest.mark.parametrize("chosen", [[], ["all"], ["ideal"]])
@pytest.mark.parametrize(
    ("key", "values", "read"),
    [
        ("feedback.delay_slots", [0, 64], lambda each: each.feedback.delay_slots),
        ("gains.drift_db", [0, 6], lambda each: each.movement.drift_db),
        ("gains.fading_slots", [10, 500], lambda each: each.fading.slots),
        ("network.aps", [4, 8], lambda each: len(each.gain_db)),
    ],
)
def test_a_varied_key_reaches_both_sides_under_any_condition(key, values, read, chosen):
    plan = planned(
        source="street", policy="cfl", vary={key: values[::-1]}, chosen=chosen, quick=True
    )
    runs = [(j.policy, at_seed(j.scenario, j.recipe, 1)) for j in plan.jobs() if j.seed == 1]
    expected = [(policy, value) for value in values for policy in ("cfl", "central")]
    assert [(policy, read(each)) for policy, each in runs] == expected
    assert len({each.run for _, each in runs}) == 1
    assert {each.feedback.ack_loss for _, each in runs} == {0.01 * (chosen == ["all"])}


def test_conditions_and_the_baseline_can_be_left_out():
    sweep = planned(chosen=["all", "Own-Clocks"], selfish=False).manifest.sweep
    assert (sweep.vary, sweep.runs) == ({"condition": ["own clocks", "all"]}, 8)


def test_central_runs_once_for_all_values_of_a_policys_key():
    plan = planned(policy="paper", vary={"policy.epsilon": [0.1, 0.2, 0.3]})
    performed = [job.policy for job in plan.jobs() if not plan.is_copy(job.key)]
    assert (performed.count("paper"), performed.count("central"), plan.runs) == (6, 2, 12)


def site(tmp_path, **keys):
    np.save(tmp_path / "site.npy", [[[-70, -75], [-71, -77]], [[-80, -75], [-73, -90]]])
    gains = {"file": str(tmp_path / "site.npy"), "unit": "db", "axes": ["time", "ap", "channel"]}
    return {"gains": gains | keys}


@pytest.mark.parametrize("keys", [None, {}, {"reference": -60}], ids=["drawn", "file", "reference"])
def test_the_cell_is_the_one_that_simulate_would_play(tmp_path, keys):
    settings = {} if keys is None else site(tmp_path, **keys)
    plan = planned(settings | {"gains.drift_db": 2})
    for policy in ("patience", "central"):
        for name, drift_db in (("ideal", 0), ("all", 2)):
            alone = load_scenario(seed=1, overrides=settings | {"gains.drift_db": drift_db})
            scenario = played(plan, policy)[name]
            assert np.array_equal(scenario.gain_db, alone.gain_db)
            assert scenario.reference_db == pytest.approx(alone.reference_db, abs=1e-8)


def test_a_replay_moves_only_where_gains_move(tmp_path):
    found = played(planned(site(tmp_path, replay_slots=100)))
    assert [name for name, each in found.items() if each.moves] == ["moving gains", "all"]
    assert found["all"].movement.drift_db == 0
    assert found["ideal"].gain_db == pytest.approx(load_scenario(overrides=site(tmp_path)).gain_db)


def test_default_churn_reaches_the_steady_part_of_the_last_stage():
    scenario = played(planned())["churn"]
    slots = [slot for ap in scenario.aps for slot, _ in ap.switches]
    assert sum(2_100_000 <= slot < 2_200_000 for slot in slots) == 4


def test_a_shortened_run_keeps_its_proportions_and_events():
    scenario = shortened(load_scenario(overrides={"events": EVENTS}), 22_000)
    assert (scenario.run.channel_slots, scenario.run.power_slots) == (20_000, 2_000)
    assert scenario.aps[1].switches == ((0, False), (1, True))


def test_a_loaded_scenario_keeps_its_gains_and_parameters():
    loaded = load_scenario(policy="paper", overrides={"policy.epsilon": 0.1})
    scenario = played(planned(source=loaded, policy=None), "paper")["ideal"]
    assert np.array_equal(scenario.gain_db, loaded.gain_db)
    assert scenario.aps[0].policy_parameters == {"epsilon": 0.1}


@pytest.mark.parametrize(("source", "size"), [("city", (54, 125_000)), ("street", (48, 75_000))])
def test_the_size_of_a_quick_validation(source, size):
    """Another size for `city` would keep the quick validations of version 0.2 from resuming."""
    plan = planned(source=source, policy=None, seeds=None, quick=True)
    assert (plan.runs, plan.manifest.learning_slots) == size


def test_quick_runs_cannot_join_full_ones():
    full, quick = (next(planned(quick=quick).jobs()) for quick in (False, True))
    assert fingerprint(full) != fingerprint(quick)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"policy": "central"}, "is the rival"),
        ({"policy": "patiense"}, "did you mean 'patience'"),
        ({"seeds": 1}, "at least 2"),
        ({"seeds": 10**6}, "the limit is 100,000"),
        ({"tolerance": Tolerance(rate=5)}, "such as 0.05 for 5%"),
        ({"tolerance": Tolerance(efficiency=float("nan"))}, "efficiency tolerance"),
        ({"settings": {"run.power_slots": 0}}, "run.power_slots cannot be 0"),
        ({"readable": ["no such weights"]}, "does not exist"),
        ({"chosen": ["chrun"]}, "mean churn"),
        ({"chosen": ["fading"]}, 'needs radio.sic = "bler"'),
        ({"vary": {"network.aps": [2], "gains.drift_db": [1]}}, "one key"),
        ({"vary": {"network.aps": [2]}, "chosen": ["ideal", "all"]}, "at most one condition"),
        ({"vary": {"network.aps": [2]}, "settings": {"network.aps": 3}}, "both --set and --vary"),
        ({"vary": {"gains.fading_slots": [1, 9]}}, "gives the same runs"),
        ({"reuse": [Path("nowhere")]}, "holds no validation"),
    ],
)
def test_a_mistake_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        planned(**options)
