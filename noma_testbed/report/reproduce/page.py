"""The report of a reproduction."""

from pathlib import Path

from noma_testbed.experiments.reproduce import tables
from noma_testbed.experiments.reproduce.claims import judge_claims
from noma_testbed.experiments.reproduce.judging import Verdict
from noma_testbed.experiments.reproduce.plan import read_results
from noma_testbed.report.page import Badge, Block, Note, Page, Sections, Table, Text, Tone
from noma_testbed.report.reproduce import panels

_TONES: dict[Verdict, Tone] = {
    "reproduced": "good",
    "not reproduced": "bad",
    "inconclusive": "warn",
    "not testable": "plain",
}
_TITLE = "The paper's results, measured again"
_SOURCE = (
    "Youssef et al., “Resource Allocation in NOMA-based Self-Organizing Networks using Stochastic "
    "Multi-Armed Bandits”"
)
_RULE = (
    "A claim is reproduced if our whole interval agrees with it, not reproduced if none of it "
    "does, and otherwise inconclusive. It is not testable if its figure depends on something that "
    "the paper does not give. A verdict holds for the reading stated under “Claim by claim”."
)
_FIRST_RULES = (
    "It gave ucb2d fewer slots than its rival, and judged figures that depend on what the paper "
    "does not give. Run `noma reproduce` in a new folder for today's rules."
)


def build_page(folder: Path) -> Page:
    results = read_results(folder)
    opening: list[Block] = []
    if results.drops < results.design.drops:
        progress = f"{results.drops} of {results.design.drops} drops were finished."
        opening.append(Note("This reproduction was cut short", "warn", [progress]))
    if results.design.has_first_rules:
        opening.append(Note("This reproduction follows earlier rules", "warn", [_FIRST_RULES]))
    if not results.drops:
        return Page("Reproduction", _TITLE, _SOURCE, opening, {})

    claims = judge_claims(results)
    opening.append(Note(tables.tally(claims), "plain", [f"Measured on {tables.method(results)}"]))
    notes = [
        Note(f"{c.title}: {c.verdict}", _TONES[c.verdict], [f"Reading: {c.reading}", *c.evidence])
        for c in claims
    ]
    rows = [(c.title, c.paper, c.ours, Badge(c.verdict, _TONES[c.verdict])) for c in claims]
    policies = Table(tables.POLICY_HEADINGS, tables.policy_rows(results), "", tables.POLICY_CAPTION)
    sections: Sections = {
        "Claims": [Table(tables.CLAIM_HEADINGS, rows), Text(_RULE)],
        **panels.sections(results),
        "Policies side by side": [policies],
        "Claim by claim": notes,
    }
    return Page("Reproduction", _TITLE, _SOURCE, opening, sections)
