"""What a run's report opens with."""

from collections.abc import Iterator

from mbs_gateway.results.summary import Summary
from mbs_gateway.results.wording import condition_rows
from noma_common.builtin import CONTROLLERS
from noma_common.text import counted, percent, some_of
from noma_testbed.audit.result import AuditResult
from noma_testbed.report.page import Block, Code, Note, Tile, Tiles, Tone
from noma_testbed.report.run.record import Record
from noma_testbed.report.run.tables import number, power

_NEAR, _NEAR_STEADY = 0.99, 0.9
_AUDITS: dict[str, tuple[str, Tone]] = {
    "pass": ("The audit passed", "good"),
    "fail": ("The audit failed", "bad"),
    "incomplete": ("The audit is incomplete", "warn"),
}


def opening(record: Record) -> Iterator[Block]:
    summary = record.summary
    headline, tone = _outcome(summary)
    cause, _, traceback = (summary.reason or "").partition("\n")
    lines = [f"Cause: {cause}"] if cause else []
    if summary.slots:
        lines += _remarks(summary)
    if summary.incidents:
        lines.append(f"{counted(len(summary.incidents), 'incident')}: see below.")
    if summary.rejected_messages:
        lines.append(f"The gateway rejected {counted(summary.rejected_messages, 'message')}.")
    if record.audit:
        lines.append(f"{audit_note(record.audit).headline}.")
    if record.audit and record.audit.status == "fail":
        tone = "bad"
    elif tone == "good" and summary.warnings:
        tone = "warn"
    yield Note(headline, tone, lines)
    if traceback:
        yield Code(traceback)
    if record.problems:
        yield Note("Parts of this report are missing", "warn", record.problems)
    if summary.slots:
        yield Tiles(list(_tiles(summary)))
    if conditions := condition_rows(summary):
        yield Note("Conditions", "plain", [f"{name}: {text}." for name, text in conditions])


def audit_note(audit: AuditResult) -> Note:
    limit = "It checks replay, feedback and symmetry. It cannot see signalling through occupancy."
    return Note(*_AUDITS[audit.status], [*audit.notes, limit])


def _outcome(summary: Summary) -> tuple[str, Tone]:
    if summary.status != "finished":
        planned = summary.stages[-1].end
        when = f"after {summary.slots:,} of {planned:,} slots"
        when = when if summary.slots else "before any slot was recorded"
        if summary.status == "failed":
            return f"The run failed {when}", "bad"
        return f"The run was interrupted {when}", "warn"
    if steady := _steady_outcome(summary):
        return steady
    if len(summary.switched_off) == len(summary.aps):
        return "Every AP was switched off at the end", "plain"
    if summary.ratio is None:
        return "The APs did not reach a feasible allocation", "bad"
    if summary.ratio == 1:
        return "The APs found an optimal allocation", "good"
    best = "the optimum" if summary.optimum_exact else "a bound on the optimum"
    tone: Tone = "good" if summary.ratio >= _NEAR else "warn"
    return f"The APs reached {percent(summary.ratio, 2)} of {best}", tone


def _steady_outcome(summary: Summary) -> tuple[str, Tone] | None:
    """A joint stage aims at rate and power. Where the gains move, the last slot says little."""
    if (steady := summary.steady) is None:
        return None
    rate, efficiency = steady.rate_share, steady.efficiency_share
    if summary.stages[0].stage == "joint" and rate is not None and efficiency is not None:
        least = min(rate, efficiency)
        headline = (
            f"The APs kept {percent(rate, 1)} of the joint optimum's rate, "
            f"at {percent(efficiency, 1)} of its efficiency"
        )
    elif summary.gains_move and steady.share is not None:
        least = steady.share
        headline = f"The APs kept {percent(least, 1)} of the moving optimum"
    else:
        return None
    return headline, "good" if least >= _NEAR_STEADY else "warn"


def _remarks(summary: Summary) -> Iterator[str]:
    if summary.status != "finished":
        yield "The figures below describe its last recorded slot, when APs may have been exploring."
    elif _steady_outcome(summary):
        yield (
            f"That is over the second half of the {summary.stages[0].stage} stage, against a "
            "central planner who knows the gains of every moment."
        )
    elif summary.ratio == 1:
        yield "A central planner who knew every gain could not have chosen better channels."
    elif summary.ratio is not None and summary.optimum_exact and summary.policy not in CONTROLLERS:
        gap = percent(1 - summary.ratio, 2)
        causes = " under the conditions below" if summary.conditions else ""
        yield f"The gap of {gap} to a central planner is the price of no coordination{causes}."
    if summary.switched_off:
        yield f"Switched off at the end, as scripted: {some_of(summary.switched_off)}."
    yield from summary.warnings


def _tiles(summary: Summary) -> Iterator[Tile]:
    share = "not feasible" if summary.ratio is None else percent(summary.ratio, 2)
    name = "Share in the last slot" if summary.gains_move else "Share of the optimum"
    yield Tile(name, share, f"reward {summary.value:.4g} of {summary.optimum:.4g}")
    if not summary.gains_move:
        settled = summary.settled_slot
        at = "not settled" if settled is None else f"{settled:,}"
        yield Tile("Settled at slot", at, f"of {summary.slots:,} played")
    on_power = summary.regret.power
    also = f"and {round(on_power):,} on power" if on_power else ""
    yield Tile("Channel regret", f"{round(summary.regret.channel):,}", also)
    if summary.rate_mbps is not None:
        yield from radio_tiles(summary)[:2]


def radio_tiles(summary: Summary) -> list[Tile]:
    """Means over the operate stage. The first two are rate and power."""
    efficiency = number(summary.energy_efficiency_mbit_per_j, ",.0f", "Mbit/J")
    rate = number(summary.rate_mbps, ",.0f", "Mbit/s")
    return [
        Tile("Sum rate", rate, _of_joint(summary.rate_share) or "while operating"),
        Tile("Transmit power", power(summary.power_w), _power_detail(summary)),
        Tile(
            "Energy efficiency",
            efficiency,
            _of_joint(summary.efficiency_share) or "rate over power",
        ),
        Tile("Jain's fairness", number(summary.jain_fairness, ".3f"), "1 if all rates are equal"),
    ]


def steady_tiles(summary: Summary) -> list[Tile]:
    """Those of the steady measures that apply."""
    if (steady := summary.steady) is None:
        return []
    measures = [
        ("Steady share", steady.share, "of the optimum"),
        ("Steady rate", steady.rate_share, "of the joint optimum"),
        ("Steady efficiency", steady.efficiency_share, "of the joint optimum"),
        ("Worst outage", steady.worst_outage, "of one AP's channels"),
    ]
    return [Tile(name, percent(x, 1), detail) for name, x, detail in measures if x is not None]


def _of_joint(share: float | None) -> str:
    return "" if share is None else f"{percent(share, 1)} of the joint optimum"


def _power_detail(summary: Summary) -> str:
    """Both shares are over the same slots, so their quotient compares the powers."""
    if summary.rate_share and summary.efficiency_share:
        return f"{summary.rate_share / summary.efficiency_share:,.2f} × the joint optimum"
    return "of all APs together"
