"""`noma validate`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from mbs_gateway.scenario import parse_override
from noma_common.errors import RunError
from noma_testbed.cli import options
from noma_testbed.cli.experiment import FirstSeed, Out, Scheduler, Workers, perform
from noma_testbed.cli.output import print_json
from noma_testbed.experiments.store import Store
from noma_testbed.experiments.sweep.records import Row
from noma_testbed.experiments.sweep.vary import parse_vary
from noma_testbed.experiments.validate.conditions import CONDITIONS
from noma_testbed.experiments.validate.folder import read_findings
from noma_testbed.experiments.validate.plan import QUICK_SEEDS, SEEDS, plan_validation
from noma_testbed.experiments.validate.records import AUDITED_RUN, FORMAT, Setup, Tolerance
from noma_testbed.experiments.validate.wording import sentence
from noma_testbed.terminal.validate import print_validation

_DEFAULT = Tolerance()

Seeds = Annotated[
    int | None,
    typer.Option(
        min=2,
        metavar="COUNT",
        help=f"How many seeds to run. By default {SEEDS}, or {QUICK_SEEDS} with `--quick`.",
    ),
]
Quick = Annotated[
    bool, typer.Option("--quick", help="Fewer and shorter runs: a few minutes on two cores.")
]
Conditions = Annotated[
    list[str] | None,
    typer.Option(
        "--condition",
        metavar="NAME",
        help=f"Only this one of {', '.join(f'`{name}`' for name in CONDITIONS)}. Repeatable.",
    ),
]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="SECTION.KEY=A,B",
        help="Judge each value of one key, on the scenario as it is or under one `--condition`.",
    ),
]
NoSelfish = Annotated[
    bool,
    typer.Option(
        "--no-selfish",
        help="Leave out `selfish`, which is run for scale unless there is `--vary`, or `--quick` "
        "where the receiver errs.",
    ),
]
Reuse = Annotated[
    list[Path] | None,
    typer.Option(metavar="DIR", help="Take equal runs from this validation. Repeatable."),
]
RateTolerance = Annotated[
    float, typer.Option(metavar="SHARE", help="How much of `central`'s rate the policy may lose.")
]
EfficiencyTolerance = Annotated[
    float, typer.Option(metavar="SHARE", help="The same for energy efficiency.")
]
AllowRead = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="PATH", help="A file or folder that the audit lets the policy read. Repeatable."
    ),
]


def command(
    source: options.ScenarioArgument = "city",
    policy: options.PolicyName = None,
    seeds: Seeds = None,
    first_seed: FirstSeed = None,
    quick: Quick = False,
    conditions: Conditions = None,
    vary: Vary = None,
    no_selfish: NoSelfish = False,
    rate_tolerance: RateTolerance = _DEFAULT.rate,
    efficiency_tolerance: EfficiencyTolerance = _DEFAULT.efficiency,
    settings: options.Settings = None,
    allow_read: AllowRead = None,
    out: Out = None,
    reuse: Reuse = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: options.AsJson = False,
) -> None:
    """Is coordination needed? Audit a policy, and compare it with a central controller."""
    plan = plan_validation(
        source,
        policy=policy,
        settings=dict(map(parse_override, settings or [])),
        first_seed=first_seed,
        seeds=seeds,
        quick=quick,
        tolerance=Tolerance(rate_tolerance, efficiency_tolerance),
        readable=allow_read or (),
        chosen=conditions or (),
        vary=parse_vary(vary or []),
        selfish=False if no_selfish else None,
        reuse=reuse or (),
        command=["noma", *_without(sys.argv[1:], "--seeds", "--out")],
    )
    perform(plan, out, workers, scheduler, lambda store: _show(store, as_json))


def _without(arguments: list[str], *dropped: str) -> list[str]:
    """Each of the `dropped` options has one value."""
    pairs = zip(["", *arguments], arguments, strict=False)
    return [word for before, word in pairs if not {before, word.partition("=")[0]} & {*dropped}]


def _show(store: Store[Setup, Row], as_json: bool) -> None:
    findings = read_findings(store.path)
    if as_json:
        printed = {
            "format": FORMAT,
            "folder": str(store.path),
            "scenario": findings.setup.sweep.scenario,
            "policy": findings.setup.policy,
            "audit": findings.audit_status,
            "answer": sentence(findings),
            "conditions": findings.conditions(),
        }
        print_json(json.dumps(printed, indent=2))
    else:
        print_validation(findings, store.path)
    if findings.audit_status == "fail":
        raise RunError(f"the audit failed; its run is in {store.path / AUDITED_RUN}")
