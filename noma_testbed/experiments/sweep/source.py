"""What an experiment runs: a scenario's file or name, or one that is loaded already."""

import os
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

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


class WithGains(NamedTuple):
    """A scenario whose gains an array replaces."""

    source: str | os.PathLike[str] | Scenario
    gain_db: ArrayLike


Source: TypeAlias = str | os.PathLike[str] | Scenario | WithGains


def load_source(
    source: Source, seed: int | None, policy: str | None, overrides: dict[str, Any]
) -> Scenario:
    """As `load_scenario`. A loaded scenario can take another seed and policy, and nothing else."""
    source, gain_db = source if isinstance(source, WithGains) else (source, None)
    if not isinstance(source, Scenario):
        return load_scenario(source, seed=seed, policy=policy, overrides=overrides, gain_db=gain_db)
    if overrides or gain_db is not None:
        raise InputError(
            f"{next(iter(overrides), 'gain_db')} cannot be changed in a scenario that is loaded "
            "already. Pass the scenario's name or file instead."
        )
    scenario = source if seed is None else at_seed(source, None, seeds_from(seed, 1)[0])
    return _portable(scenario if policy is None else with_policy(scenario, policy))


def _portable(scenario: Scenario) -> Scenario:
    """With each policy class under a name by which another process can load it."""
    classes = scenario.policy_classes
    aps = (
        replace(ap, policy=portable_name(classes.get(ap.policy, ap.policy))) for ap in scenario.aps
    )
    model = scenario.radio.model
    radio = replace(scenario.radio, model=model and portable_name(classes.get(model, model)))
    return replace(scenario, aps=tuple(aps), radio=radio, policy_classes={})


def recipe_of(source: Source, overrides: dict[str, Any]) -> GainsRecipe | None:
    """None if every seed has the same gains, as with a file, an array or a loaded scenario."""
    return None if isinstance(source, Scenario | WithGains) else gains_recipe(source, overrides)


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
