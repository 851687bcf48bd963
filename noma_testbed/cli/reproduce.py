"""`noma reproduce`."""

from typing import Annotated

import typer

from noma_testbed.cli.experiment import Out, Scheduler, Workers, perform
from noma_testbed.experiments.reproduce.plan import plan_reproduction
from noma_testbed.experiments.reproduce.records import FULL, QUICK
from noma_testbed.terminal.reproduce import print_claims

Quick = Annotated[
    bool, typer.Option("--quick", help="Fewer and shorter runs: about two minutes on two cores.")
]
Drops = Annotated[
    int | None,
    typer.Option(
        "--cells",
        min=2,
        max=10_000,
        metavar="COUNT",
        help=f"How many drops of APs. By default {FULL.drops}, or {QUICK.drops} with `--quick`.",
    ),
]


def command(
    quick: Quick = False,
    drops: Drops = None,
    workers: Workers = None,
    out: Out = None,
    scheduler: Scheduler = None,
) -> None:
    """Run the paper's experiments again, and judge its claims."""
    plan = plan_reproduction(quick, drops, out)
    perform(plan, out, workers, scheduler, print_claims, with_figures=True)
