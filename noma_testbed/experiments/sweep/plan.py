"""From a sweep's options to its jobs. Every file is read, and every option checked, up front."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from mbs_gateway.scenario.policies import policy_name
from noma_common.errors import InfeasibleError, InputError
from noma_testbed.drivers.in_process import check_driver, driver_of
from noma_testbed.experiments.plan import Experiment
from noma_testbed.experiments.sweep.facts import fingerprint, label_of, own_label
from noma_testbed.experiments.sweep.job import SweepJob, policy_files
from noma_testbed.experiments.sweep.records import Manifest, Row, Variant, variants
from noma_testbed.experiments.sweep.sharing import shared
from noma_testbed.experiments.sweep.source import Source, load_source, recipe_of, seeds_from
from noma_testbed.experiments.sweep.tables import SWEEP
from noma_testbed.experiments.sweep.vary import Vary
from noma_testbed.experiments.sweep.wording import size_text

MAX_RUNS = 100_000
MAX_VARIANTS = 1_000


def plan_sweep(
    source: Source,
    *,
    policies: Sequence[str],
    vary: Vary,
    settings: dict[str, Any],
    first_seed: int | None,
    seeds: int,
    gain_db: ArrayLike | None = None,
) -> Experiment[Manifest, Row]:
    """With no `policies`, the scenario's own is run."""
    check_grid(vary, settings, (len(policies) or 1) * len(seeds_from(0, seeds)))
    labels = _labelled(policies)
    parameters = {name: driver_of(name).parameters(name) for name in labels}
    jobs, refused = [], []
    for variant in variants(vary):
        for name, label in labels.items() or [(None, "")]:
            overrides = _meant_for(name, settings | variant, parameters)
            try:
                scenario = load_source(source, first_seed, name, overrides, gain_db)
                check_driver(scenario)
            except InfeasibleError as error:  # No mistake, but a corner of the grid that fails.
                refused.append((label, variant, str(error)))
                continue
            recipe = recipe_of(source, overrides) if gain_db is None else None
            jobs.append(SweepJob(label, variant, scenario, recipe, policy_files(scenario)))
    if not jobs:
        raise InputError(refused[0][2])
    first = jobs[0].scenario
    seed_range, own = seeds_from(first.seed, seeds), own_label(first)
    jobs = [replace(job, policy=job.policy or own) for job in jobs]
    manifest = manifest_of(jobs, list(labels.values()) or [own], vary, settings, seed_range)
    refusals = [Row(p or own, v, seed, error=why) for p, v, why in refused for seed in seed_range]
    label = f"sweep-{first.name}"
    description = f"{manifest.title or first.name}, {size_text(manifest)}"
    series = [(job, seed_range) for job in jobs]
    return shared(Experiment(SWEEP, manifest, label, description, series, refusals), manifest)


def manifest_of(
    jobs: list[SweepJob], policies: list[str], vary: Vary, settings: Variant, seeds: range
) -> Manifest:
    return Manifest(
        scenario=jobs[0].scenario.name,
        title=common(job.scenario.title for job in jobs),
        settings=settings,
        policies=policies,
        vary=vary,
        first_seed=seeds[0],
        seeds=len(seeds),
        fingerprints=list(map(fingerprint, jobs)),
    )


def common(values: Iterable[Any]) -> Any:
    """None if they differ."""
    first, *others = set(values)
    return None if others else first


def check_grid(vary: Vary, settings: Variant, runs_per_variant: int, noun: str = "sweep") -> None:
    if both := sorted(vary.keys() & settings.keys()):
        raise InputError(f"{both[0]} is given to both --set and --vary.")
    count = math.prod(map(len, vary.values()))
    if count > MAX_VARIANTS:
        raise InputError(f"--vary gives {count:,} combinations; the limit is {MAX_VARIANTS:,}.")
    if (runs := count * runs_per_variant) > MAX_RUNS:
        raise InputError(f"This {noun} has {runs:,} runs; the limit is {MAX_RUNS:,}.")


def _labelled(policies: Sequence[str]) -> dict[str, str]:
    """Each policy's full name, and the shorter one under which its results are filed."""
    labels = {policy_name(typed, Path(), "--policy"): label_of(typed.strip()) for typed in policies}
    if len(set(labels.values())) < len(labels):
        raise InputError(
            "Two policy files have one name. Give their paths from the working folder."
        )
    return labels


def _meant_for(
    policy: str | None, overrides: dict[str, Any], parameters: dict[str, tuple[str, ...]]
) -> dict[str, Any]:
    """Without the parameters that belong to the sweep's other policies alone."""
    if policy is None:
        return overrides
    others = {name for names in parameters.values() for name in names} - set(parameters[policy])
    foreign = {f"policy.{name}" for name in others}
    return {key: value for key, value in overrides.items() if key not in foreign}
