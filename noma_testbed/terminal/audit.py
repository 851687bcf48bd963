"""An audit's result in the terminal."""

from collections.abc import Iterator
from pathlib import Path

from rich.text import Text

from noma_common.text import printable, some_of
from noma_testbed.audit.result import AUDIT, AuditResult, Finding
from noma_testbed.terminal import plain_console, plain_table

_STYLES = {"pass": "green", "fail": "bold red", "unchecked": "yellow", "incomplete": "yellow"}
_MOST_FAILURES = 12
_VERDICTS = {
    "pass": "Audit passed: each AP acted on its own seed and feedback alone.",
    "incomplete": "Audit incomplete: nothing failed, but not everything could be checked.",
    "fail": "Audit failed.",
}


def print_audit(result: AuditResult, folder: Path) -> None:
    console, table = plain_console(), plain_table("AP", "Replay", "Feedback", "Symmetry")
    for ap in result.aps:
        table.add_row(printable(ap.name), *map(_cell, ap.findings().values()))
    console.print(table, "")
    for line in (*failures(result), *_omissions(result), *result.notes):
        console.print(printable(line), soft_wrap=True)
    console.print(_VERDICTS[result.status], style=_STYLES[result.status], soft_wrap=True)
    console.print(printable(f"Saved in {folder / AUDIT}"), soft_wrap=True)


def failures(result: AuditResult) -> list[str]:
    """The earliest first."""
    found = [
        (finding.slot or 0, f"{ap.name} fails {check}{_where(finding)}: {finding.detail}")
        for ap in result.aps
        for check, finding in ap.findings().items()
        if finding.status == "fail"
    ]
    lines = [line for _, line in sorted(found, key=lambda pair: pair[0])]
    more = len(lines) - _MOST_FAILURES
    return lines[:_MOST_FAILURES] + ([f"{more} more are in {AUDIT}."] if more > 0 else [])


def _omissions(result: AuditResult) -> Iterator[str]:
    names: dict[tuple[str, str], list[str]] = {}
    for ap in result.aps:
        for check, finding in ap.findings().items():
            if finding.status == "unchecked":
                names.setdefault((check, finding.detail), []).append(ap.name)
    for (check, reason), aps in names.items():
        yield f"{check.capitalize()} is unchecked for {some_of(aps)}: {reason}"


def _cell(finding: Finding) -> Text:
    return Text(finding.status + _where(finding), _STYLES[finding.status])


def _where(finding: Finding) -> str:
    return "" if finding.slot is None else f" at slot {finding.slot:,}"
