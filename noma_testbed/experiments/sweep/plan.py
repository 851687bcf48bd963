"""From a sweep's options to its jobs. Every file is read, and every option checked, up front."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mbs_gateway.scenario import Scenario
from mbs_gateway.scenario.policies import policy_name
from noma_common.errors import InfeasibleError, InputError
from noma_testbed.drivers.in_process import check_driver, driver_of
from noma_testbed.experiments.plan import Experiment
from noma_testbed.experiments.sweep.facts import fingerprint, label_of
from noma_testbed.experiments.sweep.job import SweepJob, policy_files
from noma_testbed.experiments.sweep.records import Manifest, Row, Variant, variants
from noma_testbed.experiments.sweep.sharing import shared
from noma_testbed.experiments.sweep.source import Source, load_source, recipe_of, seeds_from
from noma_testbed.experiments.sweep.tables import SWEEP
from noma_testbed.experiments.sweep.wording import size_text

MAX_RUNS = 100_000
MAX_VARIANTS = 1_000


def plan_sweep(
    source: Source,
    *,
    policies: Sequence[str],
    vary: dict[str, list[Any]],
    settings: dict[str, Any],
    first_seed: int | None,
    seeds: int,
) -> Experiment[Manifest, Row]:
    """With no `policies`, the scenario's own is run."""
    check_grid(vary, settings, (len(policies) or 1) * len(seeds_from(0, seeds)))
    labels = _labelled(policies)
    parameters = {name: driver_of(name).parameters(name) for name in labels}
    jobs, refused = [], []
    for variant in variants(vary):
        for name, label in labels.items() or [(None, "")]:
            overrides = _meant_for(name, settings | variant, parameters)
            scenario = _load(source, first_seed, name, overrides)
            if isinstance(scenario, str):
                refused.append((label, variant, scenario))
            else:
                recipe, files = recipe_of(source, overrides), policy_files(scenario)
                jobs.append(SweepJob(label, variant, scenario, recipe, files, scenario.seed))
    if not jobs:
        raise InputError(refused[0][2])
    first = jobs[0].scenario
    seed_range = seeds_from(first.seed, seeds)
    own = " + ".join(dict.fromkeys(label_of(ap.policy) for ap in first.aps))
    jobs = [replace(job, policy=job.policy or own) for job in jobs]
    manifest = Manifest(
        scenario=first.name,
        title=first.title if len({job.scenario.title for job in jobs}) == 1 else None,
        settings=settings,
        policies=list(labels.values()) or [own],
        vary=vary,
        first_seed=first.seed,
        seeds=len(seed_range),
        fingerprints=list(map(fingerprint, jobs)),
    )
    refusals = [Row(p or own, v, seed, error=why) for p, v, why in refused for seed in seed_range]
    label = f"sweep-{first.name}"
    description = f"{manifest.title or first.name}, {size_text(manifest)}"
    series = [(job, seed_range) for job in jobs]
    return shared(Experiment(SWEEP, manifest, label, description, series, refusals), manifest)


def check_grid(
    vary: dict[str, list[Any]], settings: Variant, runs_per_variant: int, noun: str = "sweep"
) -> None:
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


def _load(
    source: Source, seed: int | None, policy: str | None, overrides: dict[str, Any]
) -> Scenario | str:
    """A mistake raises `InputError`. A corner of the grid that cannot be run gives why."""
    try:
        scenario = load_source(source, seed, policy, overrides)
        check_driver(scenario)
    except InfeasibleError as error:
        return str(error)
    return scenario
