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
    console, claims = plain_console(piped_width=200), judge_claims(results)
    rows = (
        (c.title, c.paper, c.ours, Text(c.verdict, _STYLES.get(c.verdict, "dim"))) for c in claims
    )
    table = plain_table(*tables.CLAIM_HEADINGS, rows=rows)
    table.columns[-1].no_wrap = True
    console.print(table)
    console.print(f"\n{tables.tally(claims)}. The report says why.", style="bold")
    console.print(f"Measured on {tables.method(results)}", soft_wrap=True)
