"""Sweeps from Python."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import Any

from msgspec.structs import astuple
from numpy.typing import ArrayLike

from ap_agent.policy import Policy
from mbs_gateway.scenario import Scenario
from noma_common.errors import InputError, RunError
from noma_common.paths import user_path
from noma_testbed.experiments.runner import run_experiment
from noma_testbed.experiments.store import read_store
from noma_testbed.experiments.sweep import tables, wording
from noma_testbed.experiments.sweep.plan import plan_sweep
from noma_testbed.experiments.sweep.vary import checked_vary, plain
from noma_testbed.report import try_report
from noma_testbed.scenarios.policy_classes import portable_name

_POINT = ("slot", "share", "channel_regret", "rate_share", "efficiency_share")


@dataclass(frozen=True)
class Sweep:
    """The results of a sweep. Each table is a list of dicts, as `pandas.DataFrame` takes them.

    `noma_testbed.figures` draws its charts.

    Attributes:
        folder: Where it is stored.
        results: One row for each run, as in `results.csv`.
        summary: One row for each policy in each combination, as in `summary.csv`.
        curves: One row for each point of each run's learning curve: the varied keys, `policy`,
            `seed`, `slot`, the mean `share` since the point before, `channel_regret`, and in
            a joint stage `rate_share` and `efficiency_share`.
    """

    folder: Path
    results: list[dict[str, Any]] = field(repr=False)
    summary: list[dict[str, Any]] = field(repr=False)
    curves: list[dict[str, Any]] = field(repr=False)


def run_sweep(
    scenario: str | os.PathLike[str] | Scenario = "paper",
    *,
    policies: Iterable[str | type[Policy]] = (),
    seeds: int = 20,
    first_seed: int | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    overrides: Mapping[str, Any] | None = None,
    gain_db: ArrayLike | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Run several policies on the same drops, over many seeds and settings, as `noma sweep` does.

    Args:
        scenario: A file, a bundled scenario's name, or a loaded `Scenario`. That keeps its gains
            at every seed, and takes neither `vary` nor `overrides`.
        policies: Names, `FILE.py:Class`, or classes that are defined in a file, since they run in
            other processes. By default the scenario's own.
        seeds: How many seeds to run.
        first_seed: By default the scenario's.
        vary: Values by dotted key, as in `{"network.aps": [4, 8]}`. Every combination is run.
        overrides: One value by dotted key, for all runs.
        gain_db: Gains in dB that replace those of a scenario's file, as in `load_scenario`.
        out: The folder to write or to resume. By default a new one under `runs/`.
        workers: How many local processes to use. By default one a core.
        scheduler: The address of a Dask scheduler whose workers are used instead.

    Returns:
        The tables. A run that failed has the `status` "failed", and its `error`.

    Raises:
        InputError: Before any run, if an argument is wrong.
        RunError: If every run failed.
    """
    chosen = [policies] if isinstance(policies, str | type) else policies
    plan = plan_sweep(
        scenario,
        policies=[portable_name(policy) for policy in chosen],
        vary=checked_vary(vary or {}, "vary"),
        settings=plain(overrides or {}),
        first_seed=first_seed,
        seeds=seeds,
        gain_db=gain_db,
    )
    folder = None if out is None else user_path(out)
    store = run_experiment(plan, folder, workers=workers, scheduler=scheduler)
    try_report(store.path)
    if not any(row.measures for row in store.records):
        raise RunError(": ".join(next(wording.failures(store.records))))
    return load_sweep(store.path)


def load_sweep(folder: str | os.PathLike[str]) -> Sweep:
    """Read a sweep's folder, finished or not. No policy is loaded.

    Raises:
        InputError: If it holds no sweep, or cannot be read.
    """
    path = user_path(folder)
    if not tables.SWEEP.is_in(path):
        raise InputError(f"{path} is not a sweep's folder: it has no {tables.SWEEP.manifest_file}")
    manifest, rows = read_store(path, tables.SWEEP)
    curves = [
        tables.which_run(manifest, row) | dict(zip(_POINT, point, strict=True))
        for row in tables.in_order(manifest, rows)
        if row.curve
        for point in zip_longest(*astuple(row.curve))
    ]
    results = tables.result_records(manifest, rows)
    return Sweep(path.absolute(), results, tables.summary_records(manifest, rows), curves)
