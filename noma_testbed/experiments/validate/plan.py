"""From a validation's options to its audit and its runs. Every option is checked up front."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from mbs_gateway.optimum.joint import has_joint_optimum
from mbs_gateway.scenario import Scenario
from mbs_gateway.scenario.policies import policy_name
from noma_common.builtin import CENTRAL
from noma_common.errors import InputError
from noma_common.text import shown
from noma_common.version import __version__
from noma_testbed.drivers.in_process import check_driver
from noma_testbed.experiments.plan import Experiment
from noma_testbed.experiments.store import read_store
from noma_testbed.experiments.sweep.comparison import is_numeric
from noma_testbed.experiments.sweep.facts import own_label
from noma_testbed.experiments.sweep.job import SweepJob, policy_files
from noma_testbed.experiments.sweep.plan import check_grid, common, manifest_of
from noma_testbed.experiments.sweep.records import Manifest, Row, variants
from noma_testbed.experiments.sweep.sharing import shared
from noma_testbed.experiments.sweep.source import (
    Source,
    load_source,
    recipe_of,
    seeds_from,
    with_policy,
)
from noma_testbed.experiments.sweep.vary import Vary
from noma_testbed.experiments.validate import conditions
from noma_testbed.experiments.validate.auditing import audit_first
from noma_testbed.experiments.validate.folder import VALIDATION
from noma_testbed.experiments.validate.records import CONDITION, SELFISH, Setup, Tolerance

SEEDS, QUICK_SEEDS = 5, 3
AUDIT_SLOTS, QUICK_AUDIT_SLOTS = 40_000, 10_000
QUICK_AP_SLOTS, QUICK_ERRING_AP_SLOTS = 2_000_000, 1_200_000
"""A quick run learns for at most this many slots divided by the number of APs. A receiver that
errs has more conditions, and costs more a slot."""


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
    chosen: Sequence[str] = (),
    vary: Vary | None = None,
    selfish: bool | None = None,
    reuse: Sequence[Path] = (),
    command: Sequence[str] = (),
) -> Experiment[Setup, Row]:
    """With no `policy`, the scenario's own is judged, and with none `chosen`, every condition."""
    vary = {key: sorted(each) if is_numeric(each) else each for key, each in (vary or {}).items()}
    _check_options(tolerance, readable, vary, chosen)
    check_grid(vary, settings, 1)
    policy = None if policy is None else policy_name(policy, Path(), "--policy")
    wholes = [_load(source, first_seed, policy, settings | each) for each in variants(vary)]
    loaded, whole = _quick(wholes) if quick else wholes, wholes[0]
    count = (QUICK_SEEDS if quick else SEEDS) if seeds is None else seeds
    seed_range = seeds_from(whole.seed, count, 2)
    names = conditions.chosen(whole, chosen) if chosen or not vary else []
    axis = vary or {CONDITION: names}

    judged = own_label(whole)
    if selfish is None:
        selfish = not (vary or (quick and conditions.receiver_errs(whole)))
    policies = list(dict.fromkeys([judged, CENTRAL, *[SELFISH] * selfish]))
    check_grid(axis, {}, len(policies) * len(seed_range), "validation")
    jobs = []
    for values, scenario in zip(variants(vary), loaded, strict=True):
        recipe = recipe_of(source, settings | values)
        for name in names or [""]:
            hard = conditions.under(scenario, name, *vary) if name else scenario
            drops = recipe and replace(recipe, shift_db=hard.reference_db - scenario.reference_db)
            for label in policies:
                each = hard if label == judged else with_policy(hard, label)
                check_driver(each)
                variant = values or {CONDITION: name}
                jobs.append(SweepJob(label, variant, each, drops, policy_files(each)))

    sweep = manifest_of(jobs, policies, axis, settings, seed_range)
    _check_varies(sweep)
    described = conditions.describe(loaded[0], *vary)
    setup = Setup(
        sweep=sweep,
        tolerance=tolerance,
        conditions={name: described[name] for name in names},
        aps=common(len(each.aps) for each in loaded),
        channels=common(len(each.channels) for each in loaded),
        learning_slots=common(map(conditions.learning_slots, loaded)),
        is_shortened=loaded != wholes,
        receiver_errs=any(map(conditions.receiver_errs, wholes)),
        fading=sorted({Setup.case_of(job.variant) for job in jobs if job.scenario.fading}),
        draws_gains=jobs[0].recipe is not None,
        command=list(command),
    )
    brief = conditions.shortened(whole, QUICK_AUDIT_SLOTS if quick else AUDIT_SLOTS)
    experiment = Experiment(
        VALIDATION,
        setup,
        f"validate-{whole.name}",
        f"{sweep.title or whole.name}: {judged} against {CENTRAL}; an audit, then "
        f"{sweep.runs:,} runs",
        [(job, seed_range) for job in jobs],
        prepare=partial(audit_first, conditions.under(brief, "all"), judged, readable),
    )
    experiment = shared(experiment, sweep, [_reusable(folder, setup) for folder in reuse])
    reused = f", {len({row.key for row in experiment.borrowed}):,} of them reused" if reuse else ""
    return replace(experiment, description=experiment.description + reused)


def _quick(scenarios: list[Scenario]) -> list[Scenario]:
    """All are cut in the same proportion, so that only the varied key sets them apart."""
    lengths = list(map(conditions.learning_slots, scenarios))
    largest = max(len(each.aps) * slots for each, slots in zip(scenarios, lengths, strict=True))
    most = QUICK_ERRING_AP_SLOTS if conditions.receiver_errs(scenarios[0]) else QUICK_AP_SLOTS
    return [
        conditions.shortened(each, most * slots // largest)
        for each, slots in zip(scenarios, lengths, strict=True)
    ]


def _reusable(folder: Path, setup: Setup) -> tuple[Manifest, list[Row]]:
    """Another version may have run them otherwise, and the facts cover only the first drop."""
    if not VALIDATION.is_in(folder):
        raise InputError(f"{folder} holds no validation whose runs could be reused.")
    other, rows = read_store(folder, VALIDATION)
    rows = [row for row in rows if row.measures and row.measures.version == __version__]
    return other.sweep, rows if other.draws_gains == setup.draws_gains else []


def _check_options(
    tolerance: Tolerance, readable: Sequence[Path], vary: Vary, chosen: Sequence[str]
) -> None:
    for name, value in (("rate", tolerance.rate), ("efficiency", tolerance.efficiency)):
        if not (isinstance(value, int | float) and 0 <= value < 1):
            raise InputError(
                f"The {name} tolerance must be a share from 0 to below 1, such as 0.05 for 5%, "
                f"not {shown(value)}."
            )
    if missing := [path for path in readable if not os.path.exists(path)]:  # noqa: PTH110
        raise InputError(f"{missing[0]} does not exist, so the policy cannot read it.")
    if len(vary) > 1 or (vary and len(chosen) > 1):
        raise InputError("A validation varies one key, under at most one condition.")


def _check_varies(sweep: Manifest) -> None:
    own = [mark.facts for mark in sweep.fingerprints if mark.policy == sweep.policies[0]]
    if CONDITION not in sweep.vary and len(own) > 1 and all(facts == own[0] for facts in own):
        raise InputError(f"Every value of {next(iter(sweep.vary))} gives the same runs.")


def _load(source: Source, seed: int | None, policy: str | None, keys: dict[str, Any]) -> Scenario:
    scenario = load_source(source, seed, policy, keys)
    if any(ap.policy == CENTRAL for ap in scenario.aps):
        raise InputError(f"`{CENTRAL}` is the rival in every validation. Choose an AP's policy.")
    if not scenario.run.power_slots:
        raise InputError("A validation compares rate and power, so run.power_slots cannot be 0.")
    if not has_joint_optimum(scenario):
        raise InputError("This network has too many channels and levels to solve its optimum.")
    return scenario
