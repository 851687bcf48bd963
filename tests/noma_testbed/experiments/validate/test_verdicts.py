"""Verdicts on made-up runs, and how they are shown."""

import json
from pathlib import Path

import msgspec
import numpy as np
import pytest
from msgspec import structs

from noma_testbed import figures
from noma_testbed.audit.result import AuditResult, write_audit
from noma_testbed.experiments.statistics import Estimate
from noma_testbed.experiments.sweep.records import Manifest, Measures, Row
from noma_testbed.experiments.validate.conditions import CONDITIONS
from noma_testbed.experiments.validate.records import Setup, Tolerance
from noma_testbed.experiments.validate.verdicts import Findings
from noma_testbed.experiments.validate.wording import outcome, ratio_text, sentence, settling
from noma_testbed.terminal.validate import print_validation
from tests.released import RELEASES
from tests.support.figures import assert_fits

STORED = (RELEASES[1].folder / "validation/runs.jsonl").read_text().splitlines()[0]
RUN = msgspec.convert(json.loads(STORED)["measures"], Measures)
# Drops differ more than the policies do, so that only a paired interval can tell.
CENTRAL = np.array([0.8, 1.0, 0.9, 1.0])
DELAY = "feedback.delay_slots"


def rows(policy, variant, rate, efficiency, starved=0):
    """Each figure is one for all seeds, or one for each."""
    columns = (each.tolist() for each in np.broadcast_arrays(rate, efficiency, starved))
    names = "steady_rate_share", "steady_efficiency_share", "starved_aps"
    return [
        Row(policy, variant, seed, structs.replace(RUN, **dict(zip(names, each, strict=True))))
        for seed, each in enumerate(zip(*columns, strict=True))
    ]


def case(variant, rate=1, efficiency=1, *, central=CENTRAL, starved=(0, 0)):
    """`rate` and `efficiency` are the policy's ratios to `central`."""
    own = rows("own", variant, central * rate, central / 2 * efficiency, starved[0])
    return own + rows("central", variant, central, central / 2, starved[1])[::-1]


def findings_of(runs, *, audit="pass", **fields):
    (key,) = runs[0].variant
    values = list(dict.fromkeys(row.variant[key] for row in runs))
    sweep = Manifest(
        scenario="site",
        settings={},
        policies=list(dict.fromkeys(row.policy for row in runs)),
        vary={key: values},
        first_seed=0,
        seeds=1 + max(row.seed for row in runs),
        fingerprints=[],
    )
    setup = Setup(
        sweep=sweep,
        tolerance=Tolerance(),
        conditions=dict.fromkeys(values if key == "condition" else (), ""),
        aps=4,
        channels=4,
        learning_slots=100,
        is_shortened=False,
        receiver_errs=True,
    )
    result = AuditResult(status=audit, digest="", aps=[], notes=[])
    return Findings(structs.replace(setup, **fields), runs, result)


IDEAL = {"condition": "ideal"}


def ideal(*ratios, **options):
    return findings_of(case(IDEAL, *ratios, **options))


def conditions(rate=1, where=CONDITIONS, **options):
    cases = (case({"condition": name}, rate if name in where else 1) for name in CONDITIONS)
    return findings_of([row for each in cases for row in each], **options)


def curve(rates, key=DELAY):
    return findings_of([row for value in rates for row in case({key: value}, rates[value])])


def verdicts(found):
    (row,) = found.table()
    return row["rate_verdict"], row["efficiency_verdict"], outcome(found, "ideal")


ACROSS = [0.93, 0.99, 0.94, 1]


@pytest.mark.parametrize(
    ("rate", "efficiency", "expected"),
    [
        (0.951, 0.751, ("not needed", "not needed", "not needed")),
        (0.951, 0.749, ("not needed", "pays", "pays in efficiency")),
        ([0.99, 0.9, 0.97, 0.91], 0.5, ("inconclusive", "pays", "pays in efficiency")),
        (0, 0, ("pays", "pays", "pays in both")),
        (1, [0.6, 0.9, 0.7, 0.9], ("not needed", "inconclusive", "inconclusive")),
        # Efficiency passes only where the rate does.
        (0.89, 8.75, ("pays", "inconclusive", "pays in rate")),
        (ACROSS, 1, ("inconclusive", "inconclusive", "inconclusive")),
        # A beaten rival, by rate or by efficiency at no less rate.
        (1.02, 1, ("inconclusive", "inconclusive", "central is beaten")),
        (1, 1.2, ("inconclusive", "inconclusive", "central is beaten")),
        (1.1, 0.5, ("inconclusive", "inconclusive", "central is beaten")),
        (0.96, 1.2, ("not needed", "not needed", "not needed")),
        (1.005, 1.005, ("not needed", "not needed", "not needed")),
    ],
)
def test_each_verdict(rate, efficiency, expected):
    assert verdicts(ideal(rate, efficiency)) == expected


def test_the_ratio_is_that_of_the_means_and_stands_beside_centrals_share():
    rate = ideal([0.9, 1, 0.8, 0.7]).conditions()[0]["rate"]
    assert rate["ratio"] == pytest.approx((0.72 + 1 + 0.72 + 0.7) / 3.7)
    assert rate["low"] < rate["ratio"] < rate["high"]
    assert rate["central"] == pytest.approx(0.925)


def test_the_tolerance_is_the_users():
    found = findings_of(case(IDEAL, 0.9, 0.9), tolerance=Tolerance(0.11, 0.09))
    assert verdicts(found)[:2] == ("not needed", "pays")


def test_no_one_passes_against_a_failing_rival(capsys):
    found = ideal(central=CENTRAL / 2)
    assert verdicts(found) == ("inconclusive", "inconclusive", "central fails")
    assert "central itself fails in the ideal radio" in sentence(found)
    assert settling(found, Path()) == ("", "")
    print_validation(found, Path())
    assert "1.00 (1.00-1.00) 46%" in capsys.readouterr().out
    assert ideal(0.5, central=CENTRAL / 2).verdict("ideal") == "pays"


@pytest.mark.parametrize(("scale", "expected"), [(0.7, "not needed"), (0.5, "central fails")])
def test_less_is_asked_of_the_rival_with_fading(scale, expected):
    found = findings_of(case(IDEAL, central=CENTRAL * scale), fading=["ideal"])
    assert outcome(found, "ideal") == expected


def test_no_one_passes_against_a_rival_that_selfish_beats():
    found = findings_of(case(IDEAL) + rows("selfish", IDEAL, CENTRAL * 1.05, 0.1))
    assert outcome(found, "ideal") == "central is beaten"


def test_a_policy_may_starve_no_more_aps_than_central_does():
    found = ideal(starved=([0, 0, 1, 0], 0))
    assert verdicts(found) == ("pays", "inconclusive", "pays: an AP starves")
    assert "where an AP starves" in sentence(found)
    assert ideal(starved=(2, 2)).verdict("ideal") == "not needed"
    old = ideal(starved=(None, None)).rows
    old[0] = structs.replace(
        old[0], measures=structs.replace(old[0].measures, steady_worst_outage=1)
    )
    assert findings_of(old).reason("ideal") == "an AP starves"


def test_a_failed_audit_voids_every_verdict():
    found = conditions(audit="fail")
    assert {each[key] for each in found.table() for key in each if "verdict" in key} == {"void"}
    assert sentence(found) == "own failed the audit, so every verdict is void."


def test_a_policy_gains_nothing_by_failing_on_a_hard_drop():
    runs = case(IDEAL)
    runs[0] = Row("own", IDEAL, 0, error="it raised")
    assert verdicts(findings_of(runs)) == ("inconclusive", "inconclusive", "a run failed")


def test_the_seeds_that_are_asked_for_settle_about_four_cases_in_five():
    """The first four seeds have the true mean and spread: 0.96 ± 0.02."""
    first = 0.96 + 0.02 * np.sqrt(3) / 2 * np.array([-1, 1, -1, 1])
    found = findings_of(case(IDEAL, first, central=np.ones(4)), command=["noma", "validate", "a b"])
    seeds, rng = found.seeds("ideal"), np.random.default_rng(0)
    advice, command = settling(found, Path("out"))
    assert f"about {seeds} in the ideal radio" in advice
    assert command == f"noma validate 'a b' --seeds {seeds} --out out"
    again = [ideal(rng.normal(0.96, 0.02, seeds), central=np.ones(seeds)) for _ in range(100)]
    assert 68 <= sum(each.verdict("ideal") == "not needed" for each in again) <= 92


def test_no_seeds_settle_a_ratio_at_the_tolerance():
    found = ideal([0.94, 0.96, 0.94, 0.96], central=np.ones(4))
    assert settling(found, Path()) == (
        "Seeds that would settle it: over 1,000 in the ideal radio.",
        "",
    )


def test_the_sentence_names_each_condition():
    assert sentence(conditions()) == "For own on site, coordination is not needed in any condition."
    assert sentence(conditions(0.5, CONDITIONS[2:], receiver_errs=False)) == (
        "For own on site, assuming a receiver that never errs, coordination is not needed in the "
        "ideal radio and with own clocks; coordination pays with moving gains, with wrong "
        "feedback, with churn, with fading, with late feedback and with all impairments together."
    )


def test_the_sentence_names_gains_that_are_not_the_scenarios_own():
    found = conditions()
    found.setup.sweep.settings["gains.file"] = "surveys/hall.csv"
    assert sentence(found).startswith("For own on site with the gains of hall.csv, coordination")


@pytest.mark.parametrize(
    ("rates", "parts"),
    [
        (
            {0: 1, 8: 0.98, 32: ACROSS, 128: 0.9, 512: 0.7},
            ["is not needed with k up to 8", "pays with k from 128", "cannot tell with k at 32"],
        ),
        ({1: 0.5, 10: 0.9, 1000: 1}, ["is not needed with k from 1,000", "pays with k up to 10"]),
        ({1: 1, 2: 0.5, 3: 0.5, 4: 1}, ["with k up to 1 and from 4", "pays with k from 2 to 3"]),
        ({1: 1, 4: 1}, ["is not needed with k from 1 to 4"]),
        ({"none": 1, "rician": 0.5}, ["is not needed for k = none", "pays for k = rician"]),
    ],
)
def test_the_sentence_gives_the_turning_point(rates, parts):
    said = sentence(curve(rates, "k")).removesuffix(".").split("; ")
    assert [each[-len(part) :] for each, part in zip(said, parts, strict=True)] == parts


def test_a_rounded_interval_does_not_contradict_its_verdict():
    assert ratio_text(Estimate(0.97, 0.9496, 0.9904, 4)) == "0.97 (0.94-1.00)"
    assert ratio_text(Estimate(0.97, None, None, 2)) == "0.97 (unbounded)"


def store(found, folder):
    (folder / "audit").mkdir(parents=True)
    (folder / "validate.json").write_bytes(msgspec.json.encode(found.setup))
    (folder / "runs.jsonl").write_bytes(msgspec.json.Encoder().encode_lines(found.rows))
    write_audit(folder / "audit", found.audit)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("is_curve", [False, True])
def test_the_chart_fits_and_shows_the_ratios(tmp_path, is_curve):
    found = curve({0: 1.1, 8: ACROSS, 512: 0.7}) if is_curve else conditions(0.7, ["all"])
    figure = figures(store(found, tmp_path), width="column", labels={"own": "Ours"})["price"]
    assert_fits(figure, "price")
    own, overruled = (line for line in figure.axes[0].lines if line.get_marker() == "o")
    assert own.get_data()[is_curve] == pytest.approx([r["rate_ratio"] for r in found.table()])
    assert np.isfinite(overruled.get_data()[is_curve]).sum() == is_curve
