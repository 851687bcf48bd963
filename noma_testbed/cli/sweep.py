"""`noma sweep`."""

import json
from typing import Annotated

import typer

from mbs_gateway.scenario import parse_override
from noma_common.builtin import BUILTIN_NAMES
from noma_testbed.cli import options
from noma_testbed.cli.experiment import FirstSeed, Out, Scheduler, Workers, perform
from noma_testbed.cli.output import print_json
from noma_testbed.experiments.store import Store
from noma_testbed.experiments.sweep.plan import plan_sweep
from noma_testbed.experiments.sweep.records import Manifest, Row
from noma_testbed.experiments.sweep.tables import summary_json
from noma_testbed.experiments.sweep.vary import parse_vary
from noma_testbed.terminal.sweep import print_comparison

Policies = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        metavar="NAME",
        help=f"{', '.join(f'`{name}`' for name in BUILTIN_NAMES)}, an installed "
        "policy, or `FILE.py:Class`. Repeatable. By default the scenario's own.",
    ),
]
Seeds = Annotated[int, typer.Option(min=1, metavar="COUNT", help="How many seeds to run.")]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="SECTION.KEY=A,B", help="Run each value. Repeat it to run every combination."
    ),
]


def command(
    source: options.ScenarioArgument = "paper",
    policies: Policies = None,
    seeds: Seeds = 20,
    first_seed: FirstSeed = None,
    vary: Vary = None,
    settings: options.Settings = None,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Compare policies on the same drops, over many seeds and settings."""
    plan = plan_sweep(
        source,
        policies=policies or [],
        vary=parse_vary(vary or []),
        settings=dict(map(parse_override, settings or [])),
        first_seed=first_seed,
        seeds=seeds,
    )
    perform(plan, out, workers, scheduler, lambda store: _show(store, as_json))


def _show(store: Store[Manifest, Row], as_json: bool) -> None:
    if as_json:
        summary = summary_json(store.path, store.manifest, store.records)
        print_json(json.dumps(summary, indent=2))
    else:
        print_comparison(store)
