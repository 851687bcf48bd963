"""What the commands that make many runs share."""

import shlex
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from noma_common.errors import RunError
from noma_common.text import counted, printable
from noma_testbed.cli import options
from noma_testbed.cli.signals import stop_request
from noma_testbed.experiments.plan import Experiment, M, R
from noma_testbed.experiments.runner import run_experiment
from noma_testbed.experiments.store import Store
from noma_testbed.report import try_report, write_report
from noma_testbed.terminal.experiment import ProgressView

FirstSeed = Annotated[int | None, options.seed("The first. By default the scenario's.")]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Where to write, or to resume. By default a new folder under `runs/`."
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, max=1024, metavar="COUNT", help="Local processes. By default one a core."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, as in `tcp://HOST:8786`."),
]


def perform(
    experiment: Experiment[M, R],
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    show: Callable[[Store[M, R]], None],
    with_figures: bool = False,
) -> None:
    """Run with progress, `show` what came of it, and exit as an interruption or failure asks."""
    with stop_request() as stop, closing(ProgressView()) as view:
        store = run_experiment(
            experiment, out, workers=workers, scheduler=scheduler, should_stop=stop, listener=view
        )
    try:
        show(store)
        sys.stdout.flush()
    finally:
        path = store.path
        if report := (write_report(path, export=True) if with_figures else try_report(path)):
            print(printable(f"Report: {report}"), file=sys.stderr)
    if left := experiment.runs - len(store.records):
        again = f"repeat the command with --out {shlex.quote(str(store.path))}"
        kept = f"Interrupted with {left:,} to go, and {counted(len(store.records), 'run')} kept."
        print(printable(f"{kept} To resume, {again}"), file=sys.stderr)
        raise typer.Exit(stop.exit_code)
    if failed := sum(record.error is not None for record in store.records):
        raise RunError(f"{failed:,} of {len(store.records):,} runs failed; the report says why")
