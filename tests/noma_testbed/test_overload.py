"""More demand than places."""

import pytest

from noma_testbed import InputError, load_run, load_scenario, run_sweep, simulate
from tests.support.processes import settings

CROWD = {"network.aps": 3, "network.channels": 2, "network.max_per_channel": 1}
BRIEF = {"run.channel_slots": 400, "run.power_slots": 100, "policy.pilots_per_channel": 20}


def test_the_papers_measures_are_null_and_the_starved_are_named(tmp_path):
    summary = simulate(load_scenario(policy="selfish", overrides=CROWD | BRIEF), out=tmp_path)
    for run in (summary, load_run(tmp_path)):
        nulls = [
            run.optimum,
            run.optimal_allocation,
            run.ratio,
            run.regret.channel,
            run.steady.share,
        ]
        nulls += [w[key] for w in run.timeline for key in ("share", "optimum", "channel_regret")]
        assert set(nulls) == {None}
        assert 0 < run.steady.rate_share <= 1
        assert run.starved
        assert run.conditions["overload"] == "6 signals for 2 places"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"run.joint": False}, "Overload needs a joint stage"),
        ({"run.power_slots": 0}, "Overload needs a joint stage"),
        ({"network.channels": 1}, "ap1 needs 2 and has 1"),
    ],
)
def test_what_a_joint_stage_cannot_bear_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario("city", overrides=CROWD | keys)


@pytest.mark.slow
def test_the_optimum_command_gives_the_joint_optimum_alone(noma):
    found = noma("optimum", "city", *settings(CROWD), "--json").json()
    assert (found["optimum"], found["allocation"]) == (None, None)
    assert found["joint_optimum"]["rate_mbps"] == pytest.approx(2 * 19.9459, abs=1e-3)
    shown = noma("optimum", "city", *settings(CROWD))
    assert shown.wait() == 0
    assert "want more places" in shown.stdout


@pytest.mark.slow
def test_a_sweep_passes_into_overload(tmp_path, with_reports):
    keys = BRIEF | {"network.aps": 2, "network.channels": 2}
    vary = {"network.max_per_channel": [1, 2]}
    sweep = run_sweep(
        policies=["selfish"], seeds=2, vary=vary, overrides=keys, out=tmp_path, workers=1
    )
    assert [row["optimum"] is None for row in sweep.results] == [True, True, False, False]
    assert [row["status"] == "failed" for row in sweep.results] == [False] * 4
    assert all(point["rate_share"] is not None for point in sweep.curves)
    assert (tmp_path / "report.html").exists()
