"""A validation's table, and its answer."""

from pathlib import Path

from rich.table import Table
from rich.text import Text

from noma_common.text import printable
from noma_testbed.experiments.sweep.vary import value_text
from noma_testbed.experiments.validate import wording
from noma_testbed.experiments.validate.verdicts import Findings
from noma_testbed.terminal import plain_console, plain_table
from noma_testbed.terminal.audit import failures
from noma_testbed.terminal.sweep import print_failures

_STYLES = {"not needed": "green", "pays": "red", "inconclusive": "yellow", "void": "dim"}
_MOST_AUDIT_FAILURES = 3


def print_validation(findings: Findings, folder: Path) -> None:
    console, setup = plain_console(), findings.setup
    heading = f"{setup.policy} against central on {wording.site(setup)}"
    console.print(printable(f"{heading}. Audit: {findings.audit_status}"), style="bold")
    console.print(f"{wording.size_text(setup)}\n")
    if findings.audit and findings.is_void:
        for line in failures(findings.audit)[:_MOST_AUDIT_FAILURES]:
            console.print(printable(line), soft_wrap=True)
    if not findings.is_void:
        console.print(_table(findings))
        console.print(f"\n{wording.rule(setup)}", style="dim")
    for caution in wording.cautions(findings):
        console.print(caution, style="yellow")
    print_failures(console, findings.rows)
    answer = printable(wording.sentence(findings))
    console.print(f"\n{answer}\n", style="bold", soft_wrap=not console.is_terminal)
    advice, command = wording.settling(findings, folder)
    if advice:
        console.print(printable(advice))
        console.print(printable(f"  {command}\n" if command else ""), soft_wrap=True)
    console.print(printable(f"Saved in {folder}"), soft_wrap=True)


def _table(findings: Findings) -> Table:
    table = plain_table(printable(findings.setup.varied or "Condition"))
    table.padding = 0
    for heading in ("Rate", "Efficiency"):
        table.add_column(heading, justify="right", overflow="fold")
        table.add_column("of", justify="right", style="dim", no_wrap=True)
    table.add_column(" Coordination", overflow="fold")
    for case, value in findings.setup.cases.items():
        outcome = Text(f" {wording.outcome(findings, case)}", _STYLES[findings.verdict(case)])
        table.add_row(printable(value_text(value)), *wording.figures(findings, case), outcome)
    return table
