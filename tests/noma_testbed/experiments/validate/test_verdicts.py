"""Verdicts on made-up runs, and how they are shown."""

import pytest
from msgspec import structs

from noma_testbed.audit.result import AuditResult
from noma_testbed.experiments.statistics import Estimate
from noma_testbed.experiments.sweep.records import Manifest, Measures, Row
from noma_testbed.experiments.validate.conditions import CONDITIONS
from noma_testbed.experiments.validate.records import Setup, Tolerance
from noma_testbed.experiments.validate.verdicts import Findings
from noma_testbed.experiments.validate.wording import brief_ratio, sentence

# Cells differ far more than the policies do, so that only a paired interval can tell.
CENTRAL = [0.5, 0.9, 0.7, 1.0]


def row(policy, condition, seed, rate, efficiency):
    fields = dict.fromkeys(Measures.__struct_fields__)
    fields |= {"steady_rate_share": rate, "steady_efficiency_share": efficiency}
    return Row(policy, {"condition": condition}, seed, Measures(**fields))


def findings(rate=(1,) * 4, efficiency=(1,) * 4, *, audit="pass", where=CONDITIONS):
    """`rate` and `efficiency` are the policy's ratios, seed by seed, `where` they apply."""
    rows = []
    for name in CONDITIONS:
        ratios = zip(rate, efficiency, strict=True) if name in where else [(1, 1)] * 4
        for seed, (share, (r, e)) in enumerate(zip(CENTRAL, ratios, strict=True)):
            rows.insert(0, row("central", name, seed, share, share / 2))
            rows.append(row("own", name, seed, r * share, None if e is None else e * share / 2))
    sweep = Manifest(
        scenario="site",
        settings={},
        policies=["own", "central"],
        vary={"condition": list(CONDITIONS)},
        first_seed=0,
        seeds=4,
        fingerprints=[],
    )
    setup = Setup(
        sweep=sweep,
        tolerance=Tolerance(),
        conditions=dict.fromkeys(CONDITIONS, ""),
        aps=4,
        channels=4,
        learning_slots=100,
        is_shortened=False,
    )
    return Findings(setup, rows, AuditResult(status=audit, digest="", aps=[], notes=[]))


def verdicts(found):
    ideal = found.conditions()[0]
    return ideal["rate"]["verdict"], ideal["efficiency"]["verdict"], found.verdict("ideal")


@pytest.mark.parametrize(
    ("rate", "efficiency", "expected"),
    [
        ([0.951] * 4, [0.751] * 4, ("not needed", "not needed", "not needed")),
        ([0.949] * 4, [3] * 4, ("pays", "not needed", "pays")),
        ([0.951] * 4, [0.749] * 4, ("not needed", "pays", "pays")),
        ([0.93, 0.99, 0.94, 1], [1] * 4, ("inconclusive", "not needed", "inconclusive")),
        ([0.99, 0.9, 0.97, 0.91], [0.5] * 4, ("inconclusive", "pays", "pays")),
        ([0] * 4, [None] * 4, ("pays", "pays", "pays")),
    ],
)
def test_the_whole_interval_decides(rate, efficiency, expected):
    assert verdicts(findings(rate, efficiency)) == expected


def test_the_ratio_is_that_of_the_means():
    rate = findings([0.9, 1, 0.8, 0.7]).conditions()[0]["rate"]
    assert rate["ratio"] == pytest.approx((0.45 + 0.9 + 0.56 + 0.7) / 3.1)
    assert rate["low"] < rate["ratio"] < rate["high"]


def test_the_tolerance_is_the_users():
    found = findings([0.9] * 4, [0.9] * 4)
    found = Findings(
        structs.replace(found.setup, tolerance=Tolerance(0.11, 0.09)), found.rows, found.audit
    )
    assert verdicts(found)[:2] == ("not needed", "pays")


def test_a_failed_audit_voids_every_verdict():
    found = findings(audit="fail")
    assert {each[key] for each in found.table() for key in each if "verdict" in key} == {"void"}
    assert sentence(found) == "own failed the audit, so every verdict is void."


def test_a_policy_gains_nothing_by_failing_on_a_hard_cell():
    found = findings()
    found.rows[-1] = Row("own", {"condition": "all"}, 3, error="it raised")
    assert list(map(found.verdict, CONDITIONS)) == ["not needed"] * 5 + ["inconclusive"]


def test_the_sentence_names_each_condition():
    assert sentence(findings()) == "For own on site, coordination is not needed in any condition."
    assert sentence(findings([0.5] * 4, where=("churn", "all"))) == (
        "For own on site, coordination is not needed in the ideal radio, with own clocks, with "
        "moving gains and with wrong feedback; coordination pays with churn and with all four "
        "impairments together."
    )


def test_the_sentence_names_gains_that_are_not_the_scenarios_own():
    found = findings()
    found.setup.sweep.settings["gains.file"] = "surveys/hall.csv"
    assert sentence(found).startswith("For own on site with the gains of hall.csv, coordination")


def test_a_rounded_interval_does_not_contradict_its_verdict():
    assert brief_ratio(Estimate(0.97, 0.9496, 0.9904, 4)) == "0.97 (0.94-1.00)"
