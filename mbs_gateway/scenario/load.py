"""Read a scenario file, and apply overrides to it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from mbs_gateway.gains.settings import MOVEMENT_KEYS
from mbs_gateway.scenario.document import Document, absolute, merge, nest, read_document
from mbs_gateway.scenario.lateness import with_lateness
from mbs_gateway.scenario.model import Scenario
from mbs_gateway.scenario.policies import PolicyChoice, policy_name, read_policy_table
from mbs_gateway.scenario.resolve import resolve
from mbs_gateway.scenario.save import SCENARIO_FILE
from mbs_gateway.scenario.settings import Settings
from mbs_gateway.scenario.values import check_settings
from noma_common.builtin import CLASS_PREFIX
from noma_common.errors import InputError
from noma_common.text import shown
from noma_common.user_code import split_class_name


def read_scenario(
    path: Path,
    overrides: Mapping[str, Any],
    *,
    policy: str | None = None,
    bundled: bool = False,
    gain_db: ArrayLike | None = None,
    need_joint_stage: Callable[[list[str]], bool] = lambda policies: False,
) -> Scenario:
    """Read and check the scenario in the TOML file `path`, or raise `InputError`.

    Args:
        overrides: Values by dotted key. Their paths start from the working folder.
        policy: A policy's name or `FILE.py:Class`, for every AP.
        bundled: The file cannot be edited, so its channel count and budgets follow the overrides.
        gain_db: Gains that replace the file's, of shape (K, M) or (T, K, M).
        need_joint_stage: Given policies that are not built in, what `run.joint` defaults to.
    """
    written, changes = read_document(path), nest(overrides)
    try:
        written_policy = read_policy_table(written.pop("policy", {}), path.parent)
        as_written = check_settings(written)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    policies = PolicyChoice(
        written_policy,
        read_policy_table(changes.pop("policy", {}), Path()),
        None if policy is None else policy_name(policy, Path(), "The policy"),
        need_joint_stage,
    )
    _anchor(written, as_written, path.parent)
    _anchor(changes, changed := check_settings(changes), Path())
    if (file := changed.gains.file) is not None:
        _drop(written, "gains.cell_radius_m", "network.aps", "network.channels")
    if gain_db is not None:
        kept = (*MOVEMENT_KEYS, "replay_slots")
        replaced = [f"gains.{key}" for key in written.get("gains", {}) if key not in kept]
        _drop(written, *replaced, "network.aps", "network.channels")
    if file is not None or gain_db is not None:
        site = Path(file).name if file else "own gains"
        written["title"] = f"{site} (settings of {as_written.name or path.stem})"
    if "name" in changes:
        written.pop("title", None)
    if bundled:
        _drop(written, "network.channels", "radio.power_budget_w")
    document = merge(written, changes)
    scenario = resolve(document, path.stem, policies, as_written if bundled else None, gain_db)
    is_same_run = path.name == SCENARIO_FILE and not overrides and not policy and gain_db is None
    return with_lateness(scenario, path.parent) if is_same_run else scenario


def _anchor(document: Document, settings: Settings, folder: Path) -> None:
    """Make the paths in `document` absolute."""
    radio = settings.radio
    if settings.gains.file:
        document["gains"]["file"] = str(absolute(settings.gains.file, folder))
    if radio.bler_file:
        document["radio"]["bler_file"] = str(absolute(radio.bler_file, folder))
    if radio.model and not radio.model.startswith(CLASS_PREFIX):
        file, class_name = split_class_name(radio.model.strip())
        if not (file and class_name):
            raise InputError(f"radio.model must be FILE.py:Class, not {shown(radio.model)}.")
        document["radio"]["model"] = f"{absolute(file, folder)}:{class_name}"


def _drop(document: Document, *keys: str) -> None:
    for key in keys:
        section, name = key.split(".")
        document.get(section, {}).pop(name, None)
