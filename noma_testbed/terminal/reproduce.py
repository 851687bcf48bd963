"""A reproduction's claims."""

from rich.text import Text

from noma_testbed.experiments.reproduce import tables
from noma_testbed.experiments.reproduce.claims import judge_claims
from noma_testbed.experiments.reproduce.records import Design, Trial, results_of
from noma_testbed.experiments.store import Store
from noma_testbed.terminal import plain_console, plain_table

_STYLES = {"reproduced": "green", "not reproduced": "red", "inconclusive": "yellow"}


def print_claims(store: Store[Design, Trial]) -> None:
    if not (results := results_of(store.manifest, store.records)).drops:
        return
    console, table, claims = plain_console(piped_width=200), plain_table(), judge_claims(results)
    for heading in tables.CLAIM_HEADINGS:
        table.add_column(heading, overflow="fold", no_wrap=heading == "Verdict")
    for claim in claims:
        verdict = Text(claim.verdict, _STYLES.get(claim.verdict, "dim"))
        table.add_row(claim.title, claim.paper, claim.ours, verdict)
    console.print(table)
    console.print(f"\n{tables.tally(claims)}. The report says why.", style="bold")
    console.print(f"Measured on {tables.method(results)}", soft_wrap=True)
