"""What a run's report opens with."""

from collections.abc import Iterator

from mbs_gateway.results import wording
from mbs_gateway.results.objective import objective_of
from mbs_gateway.results.summary import Summary
from noma_common.builtin import CONTROLLERS
from noma_common.text import counted, percent
from noma_testbed.audit.result import AuditResult
from noma_testbed.report.page import Block, Code, Note, Tiles, Tone
from noma_testbed.report.run.record import Record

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
        yield Tiles(wording.main_figures(summary))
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
