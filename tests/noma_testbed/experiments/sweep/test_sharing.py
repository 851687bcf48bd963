"""Equal runs are performed once, and no others are taken to be equal."""

import pytest

from noma_testbed import load_scenario, simulate
from noma_testbed.experiments.runner import run_experiment
from noma_testbed.experiments.sweep.job import SweepJob
from noma_testbed.experiments.sweep.plan import plan_sweep
from noma_testbed.experiments.sweep.tables import summary_records

BRIEF = {"run.channel_slots": 300, "run.power_slots": 300, "run.operate_slots": 10}


def planned(vary, policies=("selfish",), source="paper", settings=BRIEF):
    options = {"vary": vary, "settings": settings, "first_seed": 0, "seeds": 2}
    return plan_sweep(source, policies=policies, **options)


def test_a_policy_is_not_run_again_for_a_key_that_it_lacks(tmp_path, monkeypatch):
    performed = []

    def in_process(function, jobs, **_):
        for job in jobs:
            performed.append(job.policy)
            yield job, SweepJob.perform(job)

    monkeypatch.setattr("noma_testbed.experiments.runner.parallel_map", in_process)
    for values, count in (([0.1, 0.2], 4), ([0.05, 0.1, 0.2], 6)):
        plan = planned({"policy.epsilon": values}, ["paper", "random"])
        store = run_experiment(plan, tmp_path / "out")
        assert (performed.count("paper"), performed.count("random")) == (count, 2)
    assert len({row.key for row in store.records}) == len(store.records) == 12

    alone = [simulate(load_scenario(seed=s, policy="random", overrides=BRIEF)) for s in (0, 1)]
    copies = {(row.seed, row.measures.digest) for row in store.records if row.policy == "random"}
    assert copies == {(each.seed, each.digest) for each in alone}
    jain = [row["jain_fairness"] for row in summary_records(store.manifest, store.records)]
    assert jain[1::3] == pytest.approx([sum(each.jain_fairness for each in alone) / 2] * 3)


@pytest.mark.parametrize(
    ("key", "values"),
    {
        "network.channels_per_ap": [1, 2],
        "gains.cell_radius_m": [100, 150],
        "gains.drift_slots": [10, 20],
        "gains.fading": ["none", "rician", "rayleigh"],
        "gains.rician_k_db": [0, 10],
        "gains.fading_slots": [1, 2000],
        "radio.block_symbols": [100, 200],
        "radio.coding_gap_db": [0, 2],
        "radio.sic_residual": [0, 0.01],
        "reward.error_db": [0, 1, 2],
        "feedback.delay_slots": [0, 8],
        "feedback.counts": [True, False],
        "run.clock": ["own", "common"],
    }.items(),
)
def test_runs_that_differ_are_not_shared(key, values):
    plan = planned({key: values}, source="street", settings={"gains.reference": 0})
    assert not any(plan.is_copy(job.key) for job in plan.jobs())
