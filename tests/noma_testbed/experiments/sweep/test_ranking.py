"""Which policy a sweep calls the best, and how sure it says that it is."""

import pytest
from matplotlib.figure import Figure
from msgspec.structs import replace

from noma_testbed.experiments.store import Store
from noma_testbed.experiments.sweep import wording
from noma_testbed.experiments.sweep.comparison import LOSSES, compare_in_order
from noma_testbed.experiments.sweep.plan import plan_sweep
from noma_testbed.experiments.sweep.ranking import rank
from noma_testbed.experiments.sweep.records import Row
from noma_testbed.experiments.sweep.tables import summary_records
from noma_testbed.report.folders import read_page
from noma_testbed.terminal.sweep import print_comparison
from tests.support import SHORT

DROPS = [0.0, -0.3, -0.1, -0.4]  # Far more spread than the gaps, which only pairs can show.


@pytest.fixture(scope="module")
def sample():
    plan = plan_sweep("paper", policies=["selfish"], vary={}, settings=SHORT, first_seed=0, seeds=1)
    return plan.manifest, next(iter(plan.jobs())).perform()


def ranked(sample, by_policy, **facts):
    """`by_policy` has a rate and an efficiency for each seed. The sum reward says the opposite."""
    manifest, row = sample
    rows = []
    for policy, runs in by_policy.items():
        for seed, (rate, efficiency) in enumerate(runs):
            shares = {"steady_rate_share": rate, "steady_efficiency_share": efficiency}
            shares |= {"share": 1 - efficiency / 2, "steady_share": 1 - rate / 2}
            rows.append(Row(policy, {}, seed, replace(row.measures, **shares)))
    (mark,) = manifest.fingerprints
    marks = [replace(mark, facts=mark.facts | facts)]
    return rank(replace(manifest, policies=list(by_policy), fingerprints=marks), rows)


def runs(rate, efficiency, noise=0.0):
    return [(rate + drop + noise * (-1) ** n, efficiency + drop) for n, drop in enumerate(DROPS)]


@pytest.mark.parametrize(
    ("other", "headline"),
    [
        (runs(0.995, 0.5), "own leads, with 79.0% of the best possible rate, at 70.0% of the best"),
        (runs(0.95, 1.5), "own leads"),
        (runs(1.02, 0.5), "other leads"),
        (runs(0.99, 0.92), "other leads"),
        (runs(0.95, 1.5, noise=0.2), "4 seeds cannot tell own from other"),
        (runs(0.99, 0.9), "4 seeds cannot tell other from own"),
        (runs(0.5, 0.5)[:1], "1 seed cannot tell own from other"),
    ],
)
def test_rate_decides_and_then_efficiency(sample, other, headline):
    ranking = ranked(sample, {"other": other, "own": runs(0.99, 0.9)})
    assert wording.headline(ranking).startswith(headline)


def test_a_policy_does_not_lead_by_failing_on_hard_drops(sample):
    ranking = ranked(sample, {"frail": runs(0.9, 1)[:1], "own": runs(0.95, 1)})
    assert [own[0].value for own in ranking.shares.values()] == [0.95, 0.9]


def test_two_stages_are_ranked_by_their_reward_and_steadily_if_gains_move(sample):
    both = {"fast": runs(0.9, 0.5), "thrifty": runs(0.5, 0.9)}
    assert list(ranked(sample, both, **{"run.joint": "false"}).shares) == ["fast", "thrifty"]
    moving = ranked(sample, both, **{"run.joint": "false", "gains.drift_db": "3"})
    assert list(moving.shares) == ["thrifty", "fast"]


def test_a_joint_run_keeps_curves_of_rate_and_efficiency(sample):
    curve, measures = sample[1].curve, sample[1].measures
    assert len(curve.rate_share) == len(curve.efficiency_share) == len(curve.slots)
    assert curve.rate_share[0] < 0.5
    assert curve.rate_share[-1] == pytest.approx(measures.rate_share, abs=0.01)
    assert curve.efficiency_share[-1] == pytest.approx(measures.efficiency_share, abs=0.01)


def test_tables_are_in_numeric_order_and_no_amount_reaches_below_0(sample):
    manifest, row = sample
    rows = [
        Row("selfish", {"k": k}, seed, replace(row.measures, channel_regret=regret))
        for k in (16, 2)
        for seed, regret in enumerate([1, 99])
    ]
    comparisons = compare_in_order(replace(manifest, vary={"k": [16, 2]}), rows)
    cells = wording.table_rows(comparisons, [wording.REGRET], with_bound=False)
    assert list(cells) == [[k, "selfish", "2", "50 (0 to 673)"] for k in ("2", "16")]


def test_under_overload_no_share_of_the_sum_reward_is_made_up(tmp_path, capsys):
    vary, small = (
        {"network.max_per_channel": [1, 2]},
        SHORT | {"network.aps": 4, "network.channels": 4},
    )
    plan = plan_sweep(
        "city", policies=["selfish"], vary=vary, settings=small, first_seed=0, seeds=1
    )
    store = Store(tmp_path, plan, [job.perform() for job in plan.jobs()])
    overloaded, bound, fitting, _ = summary_records(plan.manifest, store.records)
    assert (overloaded["share"], bound["share"], bound["value"]) == (None, None, None)
    assert fitting["share"] is not None
    lost = sum(overloaded[name] for name in LOSSES)
    assert lost == pytest.approx(1 - overloaded["steady_rate_share"])

    print_comparison(store)
    assert "Starved" in capsys.readouterr().out
    charts = {chart.name: chart for chart in read_page(tmp_path).charts()}
    for name, panels in {"learning-rate": 2, "spread": 1, "regret": 1}.items():
        charts[name].draw(figure := Figure())
        assert len(figure.axes) == panels
