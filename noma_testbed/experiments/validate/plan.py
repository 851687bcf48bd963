"""From a validation's options to its audit and its runs. Every option is checked up front."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mbs_gateway.optimum.joint import has_joint_optimum
from mbs_gateway.scenario import Scenario
from mbs_gateway.scenario.policies import policy_name
from noma_common.builtin import CENTRAL
from noma_common.errors import InputError
from noma_common.text import shown
from noma_testbed.drivers.in_process import check_driver
from noma_testbed.experiments.plan import Experiment
from noma_testbed.experiments.sweep.facts import fingerprint, label_of
from noma_testbed.experiments.sweep.job import SweepJob, policy_files
from noma_testbed.experiments.sweep.plan import MAX_RUNS
from noma_testbed.experiments.sweep.records import Manifest, Row
from noma_testbed.experiments.sweep.source import (
    Source,
    load_source,
    recipe_of,
    seeds_from,
    with_policy,
)
from noma_testbed.experiments.validate import conditions
from noma_testbed.experiments.validate.auditing import AuditStep
from noma_testbed.experiments.validate.folder import VALIDATION
from noma_testbed.experiments.validate.records import SELFISH, Setup, Tolerance

SEEDS, QUICK_SEEDS = 5, 3
AUDIT_SLOTS, QUICK_AUDIT_SLOTS = 40_000, 10_000
QUICK_AP_SLOTS = 2_000_000
"""A quick run learns for at most this many slots divided by the number of APs."""


def plan_validation(
    source: Source,
    *,
    policy: str | None,
    settings: dict[str, Any],
    first_seed: int | None,
    seeds: int | None,
    quick: bool,
    tolerance: Tolerance,
    readable: Sequence[Path] = (),
) -> Experiment[Setup, Row]:
    """With no `policy`, the scenario's own is judged."""
    _check_tolerance(tolerance)
    if missing := [path for path in readable if not os.path.exists(path)]:  # noqa: PTH110
        raise InputError(f"{missing[0]} does not exist, so the policy cannot read it.")
    policy = None if policy is None else policy_name(policy, Path(), "--policy")
    whole = load_source(source, first_seed, policy, settings)
    _check_scenario(whole)
    seed_range = seeds_from(
        whole.seed, (QUICK_SEEDS if quick else SEEDS) if seeds is None else seeds, 2
    )
    scenario = conditions.shortened(whole, QUICK_AP_SLOTS // len(whole.aps)) if quick else whole
    judged = " + ".join(dict.fromkeys(label_of(ap.policy) for ap in scenario.aps))
    by_policy = {judged: scenario} | {
        rival: with_policy(scenario, rival) for rival in (CENTRAL, SELFISH) if rival != judged
    }
    for each in by_policy.values():
        check_driver(each)

    recipe, jobs = recipe_of(source, settings), []
    for name in conditions.CONDITIONS:
        for label, each in by_policy.items():
            hard = conditions.under(each, name)
            # The drift sets the reference gain of each drop that is drawn.
            drift = {"gains.drift_db": hard.movement.drift_db}
            drops = recipe and replace(recipe, overrides=recipe.overrides | drift)
            jobs.append(SweepJob(label, {"condition": name}, hard, drops, policy_files(hard), 0))
    if (runs := len(jobs) * len(seed_range)) > MAX_RUNS:
        raise InputError(f"This validation has {runs:,} runs; the limit is {MAX_RUNS:,}.")

    setup = Setup(
        sweep=Manifest(
            scenario=scenario.name,
            settings=settings,
            policies=list(by_policy),
            vary={"condition": list(conditions.CONDITIONS)},
            first_seed=seed_range[0],
            seeds=len(seed_range),
            fingerprints=list(map(fingerprint, jobs)),
        ),
        tolerance=tolerance,
        conditions=conditions.describe(scenario),
        aps=len(scenario.aps),
        channels=len(scenario.channels),
        learning_slots=conditions.learning_slots(scenario),
        is_shortened=scenario is not whole,
    )
    brief = conditions.shortened(whole, QUICK_AUDIT_SLOTS if quick else AUDIT_SLOTS)
    audited = conditions.under(brief, "all")
    return Experiment(
        VALIDATION,
        setup,
        f"validate-{scenario.name}",
        f"{scenario.name}: {judged} against {CENTRAL}; an audit, then {runs:,} runs",
        [(job, seed_range) for job in jobs],
        prepare=AuditStep(audited, judged, readable),
    )


def _check_tolerance(tolerance: Tolerance) -> None:
    for name, value in (("rate", tolerance.rate), ("efficiency", tolerance.efficiency)):
        if not (isinstance(value, int | float) and 0 <= value < 1):
            raise InputError(
                f"The {name} tolerance must be a share from 0 to below 1, such as 0.05 for 5%, "
                f"not {shown(value)}."
            )


def _check_scenario(scenario: Scenario) -> None:
    if any(ap.policy == CENTRAL for ap in scenario.aps):
        raise InputError(f"`{CENTRAL}` is the rival in every validation. Choose an AP's policy.")
    if not scenario.run.power_slots:
        raise InputError("A validation compares rate and power, so run.power_slots cannot be 0.")
    if not has_joint_optimum(scenario):
        raise InputError("This network has too many channels and levels to solve its optimum.")
