"""What an experiment runs: a scenario's file or name, or one that is loaded already."""

import os
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from mbs_gateway.scenario import Scenario
from mbs_gateway.scenario.resolve import default_joint
from noma_common.errors import InputError
from noma_common.limits import MAX_SEED
from noma_common.text import shown
from noma_testbed.scenarios.loading import load_scenario
from noma_testbed.scenarios.policy_classes import portable_name
from noma_testbed.scenarios.reseeding import GainsRecipe, at_seed, gains_recipe
from noma_testbed.scenarios.stage_choice import need_joint_stage

Source: TypeAlias = str | os.PathLike[str] | Scenario


def load_source(
    source: Source,
    seed: int | None,
    policy: str | None,
    overrides: dict[str, Any],
    gain_db: ArrayLike | None = None,
) -> Scenario:
    """As `load_scenario`. A loaded scenario can take another seed and policy, and nothing else."""
    if not isinstance(source, Scenario):
        return load_scenario(source, seed=seed, policy=policy, overrides=overrides, gain_db=gain_db)
    if overrides or gain_db is not None:
        raise InputError(
            f"{next(iter(overrides), 'gain_db')} cannot be changed in a scenario that is loaded "
            "already. Pass the scenario's name or file instead."
        )
    scenario = source if seed is None else at_seed(source, None, seeds_from(seed, 1)[0])
    scenario = scenario if policy is None else with_policy(scenario, policy)
    # Another process loads each class by its name.
    portable = renamed(scenario, lambda name: portable_name(source.policy_classes.get(name, name)))
    return replace(portable, policy_classes={})


def renamed(scenario: Scenario, new_name: Callable[[str], str]) -> Scenario:
    """With other names for its policies and its decoder."""
    aps = tuple(replace(ap, policy=new_name(ap.policy)) for ap in scenario.aps)
    model = scenario.radio.model and new_name(scenario.radio.model)
    return replace(scenario, aps=aps, radio=replace(scenario.radio, model=model))


def recipe_of(source: Source, overrides: dict[str, Any]) -> GainsRecipe | None:
    """None if every seed has the same gains, as with a file or a loaded scenario."""
    return None if isinstance(source, Scenario) else gains_recipe(source, overrides)


def with_policy(scenario: Scenario, policy: str) -> Scenario:
    """Every AP plays `policy`. If that is a change, with its default parameters and stages."""
    if all(ap.policy == policy for ap in scenario.aps):
        return scenario
    aps = tuple(replace(ap, policy=policy, policy_parameters={}) for ap in scenario.aps)
    is_joint = default_joint(aps) or need_joint_stage([policy], {})
    return replace(scenario, aps=aps, run=replace(scenario.run, joint=is_joint))


def seeds_from(first: object, count: object, least: int = 1) -> range:
    """Raises `InputError` unless these are `least` or more valid seeds."""
    if not isinstance(count, Integral) or int(count) < least:
        raise InputError(f"seeds must be a count of at least {least}, not {shown(count)}.")
    if not isinstance(first, Integral) or int(first) < 0:
        raise InputError(f"The first seed must be a whole number from 0, not {shown(first)}.")
    if int(first) + int(count) - 1 > MAX_SEED:
        raise InputError(f"The last seed would pass the limit of {MAX_SEED}.")
    return range(int(first), int(first) + int(count))
