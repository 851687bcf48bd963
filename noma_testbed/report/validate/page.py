"""The report of a validation."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from noma_common.builtin import CENTRAL
from noma_testbed.audit.result import AuditResult
from noma_testbed.experiments.sweep.comparison import compare
from noma_testbed.experiments.sweep.vary import value_text
from noma_testbed.experiments.sweep.wording import JOINT_LEGEND, STEADY_LEGEND, STEADY_RADIO
from noma_testbed.experiments.validate import wording
from noma_testbed.experiments.validate.folder import read_findings
from noma_testbed.experiments.validate.verdicts import Findings, Verdict, combined
from noma_testbed.report.page import Badge, Block, Code, Note, Page, Sections, Table, Text, Tone
from noma_testbed.report.run.headline import audit_note
from noma_testbed.report.run.tables import audit_table
from noma_testbed.report.sweep.page import closing_sections, standings
from noma_testbed.report.validate.chart import ratios

# That coordination pays is a finding. The cross of a fault would read as "does not pay".
_TONES: dict[Verdict, Tone] = {
    "not needed": "good",
    "pays": "warn",
    "inconclusive": "plain",
    "void": "bad",
}
_CENTRAL = (
    "central is one controller that pools every AP's outcomes and assigns channels and levels. It "
    "learns from the same noisy rewards, sees no true gain, and its messages cost it nothing."
)


def build_page(folder: Path) -> Page:
    findings = read_findings(folder)
    setup = findings.setup
    tone = _TONES[combined(map(findings.verdict, setup.cases))]
    answer = Note(wording.sentence(findings), tone, list(wording.cautions(findings)))
    conditions = Table(["Condition", "Meaning"], [*setup.conditions.items()], "l")
    sections: Sections = {
        **(_results(findings, folder) if not findings.is_void and findings.rows else {}),
        "Conditions": [conditions] if setup.conditions else [],
        "Audit": list(_audit(findings.audit)),
        **closing_sections(setup.sweep, findings.rows),
    }
    title = f"Is coordination needed on {wording.site(setup)}?"
    subtitle = f"{setup.policy} against {CENTRAL}: {wording.size_text(setup)}"
    return Page("Validation", title, subtitle, [answer], sections)


def _results(findings: Findings, folder: Path) -> Sections:
    advice, command = wording.settling(findings, folder)
    settling = [kind(text) for kind, text in ((Text, advice), (Code, command)) if text]
    keys = [findings.setup.varied or "Condition"]
    comparisons = compare(findings.setup.sweep, findings.rows)
    caption = f"Means, with 95% intervals. {STEADY_LEGEND} {JOINT_LEGEND}"
    return {
        "Against central": [ratios(findings), _verdicts(findings), *settling],
        "Against the optimum": [standings(keys, comparisons, STEADY_RADIO, caption)],
        "The rival": [Text(_CENTRAL + _messages(findings))],
    }


def _verdicts(findings: Findings) -> Table:
    rows: list[list[str | Badge]] = []
    for case, value in findings.setup.cases.items():
        outcome = Badge(wording.outcome(findings, case), _TONES[findings.verdict(case)])
        rows.append([value_text(value), outcome, *wording.figures(findings, case)])
    figures = ["Rate ratio", "Central's rate", "Efficiency ratio", "Central's efficiency"]
    headings = [findings.setup.varied or "Condition", "Coordination", *figures]
    return Table(headings, rows, "llr", wording.rule(findings.setup))


def _messages(findings: Findings) -> str:
    runs = [row.measures for row in findings.rows if row.measures and row.policy == CENTRAL]
    if not runs:
        return ""
    messages = fmean(1000 * (run.messages or 0) / run.slots for run in runs)
    size = fmean(1000 * (run.message_bytes or 0) / run.slots for run in runs)
    return (
        f" In these runs it needed {messages:,.0f} messages with {size:,.0f} bytes of payload in "
        "every 1,000 slots, over all APs."
    )


def _audit(audit: AuditResult | None) -> Iterator[Block]:
    if audit:
        yield audit_note(audit)
        yield Text("One short run over TCP, under all conditions together, was audited.")
        if audit.status != "pass":
            yield audit_table(audit)
