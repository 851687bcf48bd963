"""A run's result in words, as the terminal, a notebook, the report and the live page give it."""

from collections.abc import Callable, Collection, Iterator, Sequence
from html import escape
from typing import Literal, NamedTuple, TypeAlias

from msgspec.structs import asdict

from mbs_gateway.results.objective import LAST_SLOT, STEADY, Score, objective_of, optimal_choices
from mbs_gateway.results.stored import Losses, StoredSummary
from mbs_gateway.results.timeline import Window
from noma_common.text import counted, percent, printable, some_of

Tone: TypeAlias = Literal["good", "warn", "bad", "plain"]

# For each measure that can lead: its name, and its words in a sentence.
MEASURES = {
    "share": ("Share of the optimum", "of the optimum"),
    "rate_share": ("Share of the best rate", "of the best possible rate"),
    "efficiency_share": ("Share of the best efficiency", "of the best energy efficiency"),
}
OPTIMUM = (
    "The optimum is the most reward that a planner who knew every gain could earn by its choice "
    "of channels."
)
JOINT_OPTIMUM = (
    "The best is the joint optimum: the most rate that a planner who knew every gain could "
    "deliver, at the least power."
)
ANOTHER_AIM = (
    "A joint stage aims at rate and power. These figures are about the paper's sum of channel "
    "rewards, which is another aim, so they do not judge it."
)
PAST_THE_OPTIMUM = {
    "share": "The reward passes 100% while weak APs are off the air or crowd onto one channel, "
    "since the optimum must give every AP its channels.",
    "efficiency_share": "Sending less can lift efficiency past 100%, so read it with the rate.",
}
_CAVEATS = {
    "fading": "It knows no fading, so compare the shares with those of central.",
    "overload": "Under overload it first serves as many APs as it can.",
}
_NEAR, _NEAR_STEADY = 0.99, 0.9
CONDITIONS = {
    "drift": "Gain drift",
    "replay": "Gain replay",
    "fading": "Fading",
    "bler": "Block errors",
    "decoder": "Own decoder",
    "measured": "Measured rewards",
    "delay": "Late feedback",
    "counts": "Counts",
    "overload": "Overload",
    "feedback": "Wrong feedback",
    "residual": "SIC residual",
    "clocks": "Own clocks",
    "events": "Scripted events",
}


class Figure(NamedTuple):
    name: str
    value: str
    detail: str = ""


def megabits(rate_mbps: float | None) -> str:
    return "-" if rate_mbps is None else f"{rate_mbps:,.1f} Mbit/s"


def watts(power_w: float | None) -> str:
    if power_w is None:
        return "-"
    scale, unit = next((u for u in ((1.0, "W"), (1e-3, "mW")) if power_w >= u[0]), (1e-6, "µW"))
    return f"{power_w / scale:.4g} {unit}"


def condition_rows(summary: StoredSummary) -> list[tuple[str, str]]:
    """The name and the setting of each condition that the run had."""
    return [(CONDITIONS.get(key, key), text) for key, text in summary.conditions.items()]


def phrase(score: Score) -> str:
    """Such as `99.8% of the best possible rate, at 93.1% of the best energy efficiency`."""
    return ", at ".join(f"{_share(score, name)} {MEASURES[name][1]}" for name in score.shares)


def explanation(score: Score, conditions: Collection[str] = ()) -> Iterator[str]:
    """What the shares are of, and why any of them passes 100%."""
    yield OPTIMUM if "share" in score.shares else JOINT_OPTIMUM
    yield from (text for name, text in _CAVEATS.items() if name in conditions)
    for name, text in PAST_THE_OPTIMUM.items():
        if round(score.shares.get(name) or 0, 3) > 1:
            yield text


def leading_figures(score: Score) -> list[Figure]:
    return [Figure(MEASURES[name][0], _share(score, name), score.period) for name in score.shares]


def loss_figure(losses: Losses) -> Figure:
    parts = {name.replace("_", " "): share for name, share in asdict(losses).items()}
    causes = (f"{percent(share, 1)} to {name}" for name, share in parts.items())
    return Figure("Rate lost", percent(sum(parts.values()), 1), f"({', '.join(causes)})")


def window_figures(window: Window) -> list[Figure]:
    if window.rate_mbps is None:
        return []

    def beside(text: Callable[[float], str], best: float | None) -> str:
        return f"against {text(best)} at best" if best else ""

    return [
        Figure("Sum rate", megabits(window.rate_mbps), beside(megabits, window.optimum_rate_mbps)),
        Figure("Transmit power", watts(window.power_w), beside(watts, window.optimum_power_w)),
    ]


def main_figures(summary: StoredSummary) -> list[Figure]:
    """The leading figures, and then those that explain them."""
    if not summary.slots:
        return []
    figures = leading_figures(Score.of(summary))
    if nobody := _nobody(summary):
        figures = [Figure(figure.name, "none", f"since {nobody}") for figure in figures]
    if summary.last_window:
        return figures + window_figures(summary.last_window)
    if summary.losses and objective_of(summary).is_joint:
        figures.append(loss_figure(summary.losses))
    if summary.rate_mbps is not None and not summary.fades:
        figures.append(Figure("Sum rate", megabits(summary.rate_mbps), "while operating"))
        figures.append(Figure("Transmit power", watts(summary.power_w), "while operating"))
    return figures


def outcome(summary: StoredSummary) -> tuple[str, Tone]:
    """How the run ended, in one sentence."""
    if summary.status != "finished":
        when = f"after {summary.slots:,} of {summary.stages[-1].end:,} slots"
        when = when if summary.slots else "before any slot was recorded"
        if summary.is_interim:
            return f"The run had not ended {when}", "warn"
        if summary.status == "failed":
            return f"The run failed {when}", "bad"
        return f"The run was interrupted {when}", "warn"
    score = Score.of(summary)
    least = min(share or 0.0 for share in score.shares.values())
    is_good = least >= (_NEAR_STEADY if score.period == STEADY else _NEAR) and not summary.warnings
    tone: Tone = "good" if is_good else "warn"
    if None in score.shares.values():
        if nobody := _nobody(summary):
            return f"At the end, {nobody}", "plain"
        if score.period == STEADY:
            return "The run finished, with no optimum to judge it by", "plain"
        return "The APs did not reach a feasible allocation", "bad"
    if score.period == STEADY:
        return f"The APs kept {phrase(score)}", tone
    if least == 1:
        return "The APs found an optimal allocation", tone
    bound = "" if summary.optimum_exact else "'s upper bound"
    return f"The APs reached {phrase(score)}{bound}", tone


def remarks(summary: StoredSummary) -> Iterator[str]:
    """What stands under the outcome."""
    if not summary.slots:
        return
    score = Score.of(summary)
    if summary.last_window:
        yield f"It stood at {phrase(score)}, {score.period}."
    elif score.period == STEADY:
        yield f"That is {STEADY}, against the optimum of each moment."
    yield " ".join(explanation(score, summary.conditions))
    if summary.switched_off:
        yield f"Switched off at the end, as scripted: {some_of(summary.switched_off)}."
    yield from summary.warnings


def result_rows(summary: StoredSummary) -> Iterator[tuple[str, str]]:
    """The name and the value of each figure that applies, from the leading ones down."""
    for name, value, detail in main_figures(summary):
        yield name, f"{value} {detail}".strip()
    at_the_end = " at the end" if summary.gains_move else ""
    if summary.rate_mbps is not None:
        yield from _operate_rows(summary)
    if best := summary.joint_optimum:
        yield "Joint optimum", f"{megabits(best.rate_mbps)} for {watts(best.power_w)}{at_the_end}"
    if not objective_of(summary).is_joint:
        yield from _two_stage_rows(summary)
    if summary.steady and summary.steady.worst_outage is not None:
        outage = percent(summary.steady.worst_outage, 1)
        yield "Worst steady outage", f"{outage} of one AP's channels"
    if summary.late_slots is not None:
        share = percent(summary.late_slots / (len(summary.aps) * summary.slots), 1)
        yield "Late slots", f"{summary.late_slots:,}, or {share} of all APs' slots"
    if summary.starved or (summary.losses and "overload" in summary.conditions):
        yield "Starved APs", f"{len(summary.starved):,} of {len(summary.aps):,}"
    if summary.switched_off:
        yield "Switched off", f"{some_of(summary.switched_off)} at the end"


def _operate_rows(summary: StoredSummary) -> Iterator[tuple[str, str]]:
    if summary.fades:
        both = f"{megabits(summary.rate_mbps)} for {watts(summary.power_w)}"
        yield "While operating", f"{both}, with signals held fixed through the fades"
        return
    if summary.energy_efficiency_mbit_per_j is not None:
        yield "Energy efficiency", f"{summary.energy_efficiency_mbit_per_j:,.0f} Mbit/J"
    if shares := _joint_shares(summary.rate_share, summary.efficiency_share):
        yield "Against joint optimum", f"{shares}, while operating"
    if summary.jain_fairness is not None:
        yield "Jain's fairness", f"{summary.jain_fairness:.3f} (1 if all rates are equal)"


def _two_stage_rows(summary: StoredSummary) -> Iterator[tuple[str, str]]:
    steady = summary.steady
    if steady and steady.share is not None and not summary.gains_move:
        why = f". {PAST_THE_OPTIMUM['share']}" if round(steady.share, 3) > 1 else ""
        yield "Steady share", f"{percent(steady.share, 1)} {STEADY}{why}"
    if steady and (shares := _joint_shares(steady.rate_share, steady.efficiency_share)):
        yield "Steady state", shares
    if summary.losses:
        yield "Steady rate lost", " ".join(loss_figure(summary.losses)[1:])
    yield "Sum reward", f"{summary.value:.4g} of {summary.optimum:.4g} {LAST_SLOT}"
    if summary.settled_slot is not None and not summary.gains_move:
        yield "Settled at", f"slot {summary.settled_slot:,}"
    regret = summary.regret
    power_regret = "" if regret.power is None else f", {round(regret.power):,} on power"
    yield "Regret", f"{round(regret.channel or 0):,} on channels{power_regret}"


def status(summary: StoredSummary) -> str:
    state = "not ended" if summary.is_interim else summary.status
    return f"{state} after {counted(summary.slots, 'slot')}"


def html_table(summary: StoredSummary) -> str:
    """A small table for a notebook."""
    size = f"{counted(len(summary.aps), 'AP')} on {counted(len(summary.channels), 'channel')}"
    rows = [
        ("Scenario", f"{summary.title or summary.scenario}: {size}, seed {summary.seed}"),
        ("Policy", summary.policy),
        ("Status", status(summary)),
        *([("Cause", summary.reason)] if summary.reason else ()),
        *condition_rows(summary),
        *(result_rows(summary) if summary.slots else ()),
        *(("Warning", warning) for warning in summary.warnings if summary.slots),
    ]
    left = 'style="text-align: left"'
    lines = (
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>"
        for name, text in rows
    )
    # Jupyter would set a name such as `$a$` as a formula.
    return printable(f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>')


def ap_columns(summary: StoredSummary) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """The table of APs by heading: its words, and its figures."""

    def channels(held: list[int]) -> str:
        return ", ".join(summary.channels[channel] for channel in held) or "-"

    def levels(by_ap: Sequence[Sequence[int | None]]) -> list[str]:
        return [", ".join("off" if n is None else str(n) for n in own) or "-" for own in by_ap]

    aps, words, figures = summary.per_ap, {"AP": summary.aps}, {}
    if len({ap.policy for ap in aps}) > 1:
        words["Policy"] = [ap.policy for ap in aps]
    absences = ["switched off" if ap.name in summary.switched_off else "absent" for ap in aps]
    held = zip(aps, summary.allocation, absences, strict=True)
    words["Channels"] = [channels(own) if ap.present else absence for ap, own, absence in held]
    if summary.levels and summary.slots > _first_slot_with_levels(summary):
        words["Levels (0=top)"] = levels(summary.levels)
    best, best_levels = optimal_choices(summary)
    if best:
        words["Optimal channels"] = list(map(channels, best))
    if best_levels:
        words["Optimal levels"] = levels(best_levels)
    if summary.fades and any(ap.steady_rate_mbps is not None for ap in aps):
        figures["Steady rate"] = [megabits(ap.steady_rate_mbps) for ap in aps]
    elif summary.rate_mbps is not None:
        figures["Rate"] = [megabits(ap.rate_mbps) for ap in aps]
        figures["Power"] = [watts(ap.power_w) for ap in aps]
    if summary.late_slots is not None:
        figures["Late slots"] = [f"{ap.late_slots or 0:,}" for ap in aps]
    return words, figures


def _first_slot_with_levels(summary: StoredSummary) -> int:
    return sum(span.end for span in summary.stages if span.stage == "channel")


def _share(score: Score, name: str) -> str:
    share, is_final = score.shares[name], score.period == LAST_SLOT
    if share is None:
        return "not feasible" if is_final else "-"
    return percent(share, 2 if is_final else 1)


def _nobody(summary: StoredSummary) -> str | None:
    """Why there is no figure, if that is because no AP was left to judge."""
    if any(ap.present for ap in summary.per_ap) or None not in Score.of(summary).shares.values():
        return None
    is_scripted = len(summary.switched_off) == len(summary.aps)
    return "every AP is switched off" if is_scripted else "every AP has left"


def _joint_shares(rate_share: float | None, efficiency_share: float | None) -> str:
    """Sending less can raise efficiency, so it never stands without the rate."""
    if rate_share is None or efficiency_share is None:
        return ""
    return f"rate {percent(rate_share, 1)}, efficiency {percent(efficiency_share, 1)}"
