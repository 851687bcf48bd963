"""The tables of a reproduction, and their Markdown form."""

from collections import Counter
from collections.abc import Sequence
from typing import get_args

from noma_common.text import counted, percent
from noma_testbed.experiments.reproduce.judging import Claim, Verdict, rounded
from noma_testbed.experiments.reproduce.records import HORIZON_SLOTS, VARIANTS, Results, Trial
from noma_testbed.experiments.statistics import geometric_mean, mean, proportion

CLAIM_HEADINGS = ["Claim", "The paper", "Ours (95% interval)", "Verdict"]
POLICY_HEADINGS = ["Policy", "Drops", "Share of the optimum", "Optimal drops", "Channel regret"]
POLICY_HEADINGS += ["Rate (Mbit/s)", "Energy efficiency (Mbit/J)"]
POLICY_CAPTION = (
    "What is missing from 100% of the optimum is the price of no coordination; an infeasible "
    "run counts as 0. Energy efficiency is a geometric mean."
)


def tally(claims: Sequence[Claim]) -> str:
    counts = Counter(claim.verdict for claim in claims)
    parts = [f"{counts[verdict]} {verdict}" for verdict in get_args(Verdict) if counts[verdict]]
    return f"Of the paper's {len(claims)} claims: {', '.join(parts)}"


def method(results: Results) -> str:
    design, fewer = results.design, len(results.trials["ucb2d"])
    some = f" on {fewer} of them" if fewer < results.drops else ""
    rival = "as does" if design.ucb_slots == HORIZON_SLOTS else f"against {HORIZON_SLOTS:,} for"
    return (
        f"{counted(results.drops, 'path-loss drop')} of the paper scenario; ucb2d runs "
        f"{design.ucb_slots:,} slots{some}, {rival} the paper's policy. Brackets hold 95% "
        "intervals."
    )


def policy_rows(results: Results) -> list[list[str]]:
    order = ("constant", "decreasing", "ucb2d", "patience", "efficient")
    return [[VARIANTS[name].label, *_outcomes(results.trials[name])] for name in order]


def _outcomes(trials: list[Trial]) -> list[str]:
    regrets = [trial.channel.regret[-1] or 0.0 for trial in trials if trial.channel.regret]
    efficiencies = [trial.efficiency for trial in trials if trial.efficiency]
    return [
        str(len(trials)),
        mean((trial.share for trial in trials), (0, 1)).text(lambda share: percent(share, 1)),
        proportion(trial.share == 1 for trial in trials).text(percent),
        mean(regrets).from_zero().text(rounded) if regrets else "–",
        mean(trial.rate_mbps for trial in trials).from_zero().text("{:.1f}".format),
        geometric_mean(efficiencies).text(rounded) if efficiencies else "–",
    ]


def markdown(results: Results, claims: Sequence[Claim]) -> str:
    """Holds no text of the user's, so nothing needs escaping."""
    parts = [
        f"{tally(claims)}. Measured on {method(results)}",
        _markdown_table(CLAIM_HEADINGS, [[c.title, c.paper, c.ours, c.verdict] for c in claims]),
        "\n".join(f"- **{c.title}.** {' '.join(c.evidence)}" for c in claims if c.evidence),
        _markdown_table(POLICY_HEADINGS, policy_rows(results)),
        POLICY_CAPTION,
    ]
    return "\n\n".join(parts) + "\n"


def _markdown_table(headings: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [headings, ["---"] * len(headings), *rows])
