"""Find a scenario by path or by name, and load it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ap_agent.policy import Policy
from mbs_gateway.scenario import SCENARIO_FILE, Scenario, read_scenario
from noma_common.errors import InputError
from noma_common.paths import user_path
from noma_common.text import listed
from noma_testbed.scenarios import BUNDLED
from noma_testbed.scenarios.policy_classes import PolicyClasses
from noma_testbed.scenarios.stage_choice import need_joint_stage

_GAINS_SUFFIXES = {".csv", ".tsv", ".xlsx", ".npy", ".k7"}


def load_scenario(
    source: str | os.PathLike[str] = "paper",
    *,
    seed: int | None = None,
    policy: str | type[Policy] | None = None,
    overrides: Mapping[str, Any] | None = None,
    gain_db: ArrayLike | None = None,
) -> Scenario:
    """Load and check a scenario.

    Args:
        source: A TOML file, a folder that holds `scenario.toml`, or a bundled scenario's name.
        seed: Replaces the scenario's.
        policy: For every AP: a policy's name, `FILE.py:Class`, or a subclass of `ap_agent.Policy`.
        overrides: Values by dotted key, as in `{"network.aps": 8}`. Paths here and in `policy`
            start from the working folder; paths in the file start from the file's. A policy's
            name may be a class here too, as in `{"policy.by_ap.ap1.name": Sticky}`, and so
            may `radio.model`.
        gain_db: Gains in dB that replace the scenario's, of shape (K, M) or (T, K, M). `-inf` is
            an unusable link, and NaN one not measured. The T snapshots are played in turn if
            `gains.replay_slots` is set, and otherwise averaged in linear power.

    Returns:
        The scenario, with its gains drawn or read and every default filled in.

    Raises:
        InputError: With the cause, if anything in it is wrong.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"The scenario must be a name or a path, not of type {type(source).__name__}. "
            "Pass an array of gains as gain_db=."
        )
    classes = PolicyClasses()
    name = policy if policy is None or isinstance(policy, str) else classes.name(policy)
    changes = {
        key: classes.name(value) if isinstance(value, type) and key.startswith("policy") else value
        for key, value in (overrides or {}).items()
    }
    if isinstance(decoder := changes.get("radio.model"), type):
        changes["radio.model"] = classes.keep(decoder)
    if seed is not None:
        changes["seed"] = seed
    is_bundled = bundled_name(source) is not None
    scenario = read_scenario(
        scenario_file(source),
        changes,
        policy=name,
        bundled=is_bundled,
        gain_db=gain_db,
        need_joint_stage=lambda names: need_joint_stage(names, classes),
    )
    return replace(scenario, policy_classes=dict(classes))


def bundled_name(source: str | os.PathLike[str]) -> str | None:
    """A bundled name means the same in every folder. `./paper` reaches a file of that name."""
    return source.lower() if isinstance(source, str) and source.lower() in BUNDLED else None


def scenario_file(source: str | os.PathLike[str]) -> Path:
    if name := bundled_name(source):
        return BUNDLED[name]
    if source == "":  # an unset shell variable must not mean the working folder
        raise InputError("The scenario's name is empty.")
    path = user_path(source)
    # Unlike Path's methods, these never raise.
    if os.path.isdir(path):  # noqa: PTH112
        return path / SCENARIO_FILE
    if not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{path} is neither a file nor a bundled scenario ({listed(BUNDLED)}).")
    if Path(path.name.lower().removesuffix(".gz")).suffix in _GAINS_SUFFIXES:
        raise InputError(f"{path} holds gains, not a scenario. Use it with --set gains.file=FILE.")
    return path
