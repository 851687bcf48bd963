"""What a run's report opens with."""

from collections.abc import Iterator

from mbs_gateway.results import wording
from mbs_gateway.results.objective import objective_of
from mbs_gateway.results.summary import Summary
from noma_common.builtin import CONTROLLERS
from noma_common.text import counted, percent
from noma_testbed.audit.result import AuditResult
from noma_testbed.report.page import Block, Code, Note, Tile, Tiles, Tone
from noma_testbed.report.run.record import Record
from noma_testbed.report.run.tables import number

_AUDITS: dict[str, tuple[str, Tone]] = {
    "pass": ("The audit passed", "good"),
    "fail": ("The audit failed", "bad"),
    "incomplete": ("The audit is incomplete", "warn"),
}


def opening(record: Record) -> Iterator[Block]:
    summary = record.summary
    headline, tone = wording.outcome(summary)
    cause, _, traceback = (summary.reason or "").partition("\n")
    lines = [f"{'Note' if summary.is_interim else 'Cause'}: {cause}"] if cause else []
    lines += [*_price(summary), *wording.remarks(summary)]
    if summary.incidents:
        lines.append(f"{counted(len(summary.incidents), 'incident')}: see below.")
    if summary.rejected_messages:
        lines.append(f"The gateway rejected {counted(summary.rejected_messages, 'message')}.")
    if record.audit:
        lines.append(f"{audit_note(record.audit).headline}.")
    if record.audit and record.audit.status == "fail":
        tone = "bad"
    yield Note(headline, tone, lines)
    if traceback:
        yield Code(traceback)
    if record.problems:
        yield Note("Parts of this report are missing", "warn", record.problems)
    if summary.slots:
        yield Tiles([Tile(*figure) for figure in wording.main_figures(summary)])
    if conditions := wording.condition_rows(summary):
        yield Note("Conditions", "plain", [f"{name}: {text}." for name, text in conditions])


def audit_note(audit: AuditResult) -> Note:
    limit = "It checks replay, feedback and symmetry. It cannot see signalling through occupancy."
    return Note(*_AUDITS[audit.status], [*audit.notes, limit])


def _price(summary: Summary) -> Iterator[str]:
    is_judged = summary.status == "finished" and not objective_of(summary).is_steady
    is_short = 0 < summary.share < 1 and summary.optimum_exact
    if is_judged and is_short and summary.policy not in CONTROLLERS:
        gap = percent(1 - summary.share, 2)
        causes = " under the conditions below" if summary.conditions else ""
        yield f"The gap of {gap} is the price of no coordination{causes}."


def reward_tiles(summary: Summary) -> list[Tile]:
    on_power, settled = summary.regret.power, summary.settled_slot
    also = f"and {round(on_power):,} on power" if on_power else ""
    tiles = [
        Tile("Sum reward", f"{summary.value:.4g}", f"of {summary.optimum:.4g}, in the last slot"),
        Tile("Channel regret", f"{round(summary.regret.channel or 0):,}", also),
    ]
    if not summary.gains_move:
        at = "not settled" if settled is None else f"{settled:,}"
        tiles.append(Tile("Settled at slot", at, f"of {summary.slots:,}"))
    return tiles


def radio_tiles(summary: Summary) -> list[Tile]:
    """Means over the operate stage."""
    efficiency = number(summary.energy_efficiency_mbit_per_j, ",.0f", "Mbit/J")
    rate = wording.megabits(summary.rate_mbps)
    return [
        Tile("Sum rate", rate, _of_joint(summary.rate_share) or "while operating"),
        Tile("Transmit power", wording.watts(summary.power_w), _power_detail(summary)),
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
        (
            "Steady share",
            None if objective_of(summary).is_joint else steady.share,
            "of the optimum",
        ),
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
