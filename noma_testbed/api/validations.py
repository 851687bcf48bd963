"""Validation from Python."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ap_agent.policy import Policy
from mbs_gateway.scenario import Scenario
from noma_common.paths import user_path
from noma_testbed.experiments.runner import run_experiment
from noma_testbed.experiments.sweep.tables import result_records
from noma_testbed.experiments.sweep.vary import checked_vary, plain
from noma_testbed.experiments.validate.folder import read_findings
from noma_testbed.experiments.validate.plan import plan_validation
from noma_testbed.experiments.validate.records import Tolerance
from noma_testbed.experiments.validate.wording import sentence
from noma_testbed.report import try_report
from noma_testbed.scenarios.policy_classes import portable_name

_DEFAULT = Tolerance()


@dataclass(frozen=True)
class Validation:
    """Whether a network needs coordination. Tables are lists of dicts, for `pandas.DataFrame`.

    `noma_testbed.figures` draws its chart.

    Attributes:
        answer: The verdicts in one sentence.
        audit: "pass", "incomplete", or "fail", which makes every verdict "void".
        folder: Where it is stored.
        conditions: As `noma validate --json` prints them.
        table: The same with flat keys, as in `verdicts.csv`: one row for each condition or value.
        results: One row for each run, as in `results.csv`.
    """

    answer: str
    audit: str
    folder: Path
    conditions: list[dict[str, Any]] = field(repr=False)
    table: list[dict[str, Any]] = field(repr=False)
    results: list[dict[str, Any]] = field(repr=False)


def validate(
    scenario: str | os.PathLike[str] | Scenario = "city",
    *,
    policy: str | type[Policy] | None = None,
    seeds: int | None = None,
    first_seed: int | None = None,
    quick: bool = False,
    rate_tolerance: float = _DEFAULT.rate,
    efficiency_tolerance: float = _DEFAULT.efficiency,
    overrides: Mapping[str, Any] | None = None,
    allow_read: Iterable[str | os.PathLike[str]] = (),
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    conditions: Iterable[str] = (),
    vary: Mapping[str, Iterable[Any]] | None = None,
    selfish: bool | None = None,
    reuse: Iterable[str | os.PathLike[str]] = (),
) -> Validation:
    """Audit a policy, and compare it with `central`, as `noma validate` does.

    Args:
        scenario: A file, a bundled scenario's name, or a loaded `Scenario`. That keeps its gains
            at every seed, and takes neither `vary` nor `overrides`.
        policy: A name, `FILE.py:Class`, or a class that is defined in a file, since it plays in
            other processes. By default the scenario's.
        seeds: How many seeds to run, at least 2. By default 5, or 3 if `quick`.
        first_seed: By default the scenario's.
        quick: Make fewer and shorter runs.
        rate_tolerance: The share of `central`'s rate that the policy may lose.
        efficiency_tolerance: The same for energy efficiency.
        overrides: Scenario values by dotted key.
        allow_read: Files and folders that the audit lets the policy read.
        out: The folder to write or to resume. By default a new one under `runs/`.
        workers: How many local processes to use. By default one a core.
        scheduler: The address of a Dask scheduler whose workers are used instead.
        conditions: The names of those to judge. By default all that apply.
        vary: One key with the values to judge, as in `{"feedback.delay_slots": [0, 8, 64]}`, on
            the scenario as it is or under the one of `conditions`.
        selfish: Whether to run `selfish` too, for scale.
        reuse: The folders of validations whose runs are taken where they are the same.

    Returns:
        The verdicts. A failed audit raises nothing: see `Validation.audit`.

    Raises:
        InputError: Before any run, if an argument is wrong.
        RunError: If the run for the audit fails.
    """
    plan = plan_validation(
        scenario,
        policy=None if policy is None else portable_name(policy),
        settings=plain(overrides or {}),
        first_seed=first_seed,
        seeds=seeds,
        quick=quick,
        tolerance=Tolerance(plain(rate_tolerance), plain(efficiency_tolerance)),
        readable=_paths(allow_read),
        chosen=[conditions] if isinstance(conditions, str) else list(conditions),
        vary=checked_vary(vary or {}, "vary"),
        selfish=selfish,
        reuse=_paths(reuse),
    )
    folder = None if out is None else user_path(out)
    store = run_experiment(plan, folder, workers=workers, scheduler=scheduler)
    try_report(store.path)
    findings = read_findings(store.path)
    return Validation(
        sentence(findings),
        findings.audit_status,
        store.path.absolute(),
        findings.conditions(),
        findings.table(),
        result_records(findings.setup.sweep, findings.rows),
    )


def _paths(given: Iterable[str | os.PathLike[str]]) -> list[Path]:
    return list(map(user_path, [given] if isinstance(given, str | os.PathLike) else given))
