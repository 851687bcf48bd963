"""Each claim's verdict, on made-up runs that lie just inside or just outside it."""

import itertools
import math

import pytest
from msgspec.structs import replace

from ap_agent.policies.paper.policy import PaperParameters
from noma_testbed.experiments.reproduce.claims import judge_claims
from noma_testbed.experiments.reproduce.records import (
    FULL,
    QUICK,
    VARIANTS,
    Curves,
    Design,
    Epoch,
    Trial,
    mid_exploitation,
    results_of,
)

SLOTS = [10, 1_000, 10_000, 100_000, 1_000_000]
DROPS = 20
FIRST_RULES = Design(format=1, drops=DROPS, ucb_slots=200_000)
LEFT_OPEN = (
    "Channel regret, constant exploration",
    "Channel regret, decreasing exploration",
    "Power regret",
    "Error of the estimated rewards",
)
INSIDE = [7_100, 9_000, 15_000, 21_900]
LOWER = [4_100, 5_000, 6_000, 6_900]


def stage(factors, optimal_epoch, error=1e-4, aps_error=0.0):
    """Regret is `factors` × ln² t. The first slot lies before the end of the first epoch."""
    return Curves(
        slots=SLOTS,
        regret=[k * math.log(slot) ** 2 for k, slot in zip([0, *factors], SLOTS, strict=True)],
        estimate_error=[1.0] * 4 + [error],
        aps_error=[1.0] * 4 + [aps_error],
        rate_mbps=[100.0] * 5,
        power_w=[1.0] * 5,
        epochs=[
            Epoch(1_000 * n, float(n != optimal_epoch), error, 100.0, True) for n in range(1, 6)
        ],
        exploring_regret=1.0,
    )


def as_claimed(variant, seed):
    return Trial(
        variant=variant,
        seed=seed,
        channel=stage(LOWER if variant == "decreasing" else INSIDE, 4),
        power=stage([110, 200, 300, 390], 1),
        share=1.0,
        rate_mbps=100.0,
        power_w=2.1 if variant == "ucb2d" else 1.0,
        optimum=2.0,
        optimal_rate_mbps=100.0,
        optimal_power_w=1.0,
        sampling_error=1e-4,
    )


def long_stage(name, growth):
    """Epoch l adds `l ** growth`, so that a growth of 1 is that of log² t."""
    epochs = range(1, 11)
    regret = list(itertools.accumulate(epoch**growth for epoch in epochs))
    slots = [mid_exploitation(name, epoch) for epoch in epochs]
    return replace(stage(INSIDE, 1), slots=slots, regret=regret)


def verdicts(variant=None, drops=DROPS, design=FIRST_RULES, **changes):
    """Those other than `reproduced`, once `drops` runs of `variant` have been changed."""
    trials = {name: [as_claimed(name, seed) for seed in range(DROPS)] for name in VARIANTS}
    growing = {name: long_stage(name, 0.95) for name in ("channel", "power")}
    trials["long"] = [replace(trial, **growing) for trial in trials["long"]]
    if variant:
        trials[variant][:drops] = [replace(trial, **changes) for trial in trials[variant][:drops]]
    claims = judge_claims(results_of(design, [t for own in trials.values() for t in own]))
    return {claim.title: claim.verdict for claim in claims if claim.verdict != "reproduced"}


def fair_verdicts(variant=None, design=FULL, **changes):
    found = verdicts(variant, design=design, **changes)
    assert [found.pop(title) for title in LEFT_OPEN] == ["not testable"] * 4
    return found


def test_runs_as_the_paper_claims_them_reproduce_all_that_can_be_tested():
    assert verdicts() == {}
    assert fair_verdicts() == {}


@pytest.mark.parametrize("name", ["channel", "power"])
def test_regret_that_outgrows_log_squared_in_either_stage_refutes_the_growth(name):
    found = fair_verdicts("long", **{name: long_stage(name, 1.05)})
    assert found == {"Regret grows as log² t": "not reproduced"}


def test_either_kind_of_exploration_may_converge():
    assert fair_verdicts("constant", channel=stage(INSIDE, 5)) == {}
    assert fair_verdicts("decreasing", channel=stage(LOWER, 5)) == {}


def test_ucb_is_judged_on_equal_horizons_alone():
    assert list(fair_verdicts("ucb2d", rate_mbps=90).values()) == ["not reproduced"]
    assert list(fair_verdicts("ucb2d", QUICK, rate_mbps=90).values()) == ["inconclusive"] * 2
    own, ucb = (FULL.scenario(variant, 0).run.slots for variant in ("constant", "ucb2d"))
    assert own == ucb


@pytest.mark.parametrize("kind", ["constant", "decreasing"])
def test_the_fourth_epoch_begins_where_the_paper_says(kind):
    given = PaperParameters(**FULL.scenario(kind, 0).aps[0].policy_parameters)
    explored = given.explore_slots * (3 if kind == "constant" else 1 + 1 / 2 + 1 / 3)
    assert explored + 6 * given.c1 + 14 * given.c2 == pytest.approx(450_000, rel=0.02)


@pytest.mark.parametrize(
    ("title", "variant", "changes"),
    [
        ("Channel regret, constant", "constant", {"channel": stage([6_900, *INSIDE[1:]], 4)}),
        ("Channel regret, constant", "constant", {"channel": stage([*INSIDE[:3], 22_100], 4)}),
        ("Channel regret, decreasing", "decreasing", {"channel": stage([7_100] * 4, 4)}),
        ("Power regret", "constant", {"power": stage([110, 410, 300, 390], 1)}),
        ("Error of the estimated", "constant", {"channel": stage(INSIDE, 4, error=1.2e-4)}),
        ("Error of the estimated", "decreasing", {"channel": stage(LOWER, 4, error=1.2e-4)}),
        ("The APs learn", "decreasing", {"channel": stage(LOWER, 4, aps_error=1), "drops": 1}),
        ("Optimal channels", "constant", {"channel": stage(INSIDE, 5)}),
        ("Optimal channels", "constant", {"channel": stage(INSIDE, 3), "drops": 16}),
        ("Optimal levels", "constant", {"power": stage([200] * 4, 2)}),
        ("Rate", "ucb2d", {"rate_mbps": 94.9}),
        ("Rate", "ucb2d", {"rate_mbps": 105.1, "power_w": 3}),
        ("Energy efficiency", "ucb2d", {"power_w": 1.9}),
    ],
)
def test_one_miss_refutes_one_claim(title, variant, changes):
    ((found, verdict),) = verdicts(variant, **changes).items()
    assert found.startswith(title)
    assert verdict == "not reproduced"


def test_half_of_the_drops_decide_nothing():
    found = verdicts("constant", drops=10, channel=stage(INSIDE, 5), power=stage([200] * 4, 2))
    assert list(found.values()) == ["inconclusive"] * 2
