"""Which policy each AP runs, and with which parameters.

A parameter belongs to the policy that was named where it was written. An AP that ends up with
another policy does not get it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mbs_gateway.gains.matrix import tidy_label
from mbs_gateway.scenario.document import absolute
from noma_common.builtin import BUILTIN_NAMES, DEFAULT_POLICY
from noma_common.errors import InputError
from noma_common.text import shown, suggestion
from noma_common.user_code import split_class_name


@dataclass(frozen=True)
class PolicyTable:
    """`[policy]`, or one of the tables in its `by_ap`."""

    name: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    by_ap: dict[str, "PolicyTable"] = field(default_factory=dict)


def read_policy_table(table: Any, folder: Path, key: str = "policy") -> PolicyTable:
    """A bare name stands for a table that holds nothing else."""
    if not isinstance(table, dict):
        table = {"name": table}
    parameters = dict(table)
    name = parameters.pop("name", None)
    by_ap = parameters.pop("by_ap", {}) if key == "policy" else {}
    if not isinstance(by_ap, dict):
        raise InputError("policy.by_ap must hold one table per AP, like [policy.by_ap.ap1].")
    return PolicyTable(
        None if name is None else policy_name(name, folder, f"{key}.name"),
        parameters,
        {
            tidy_label(ap): read_policy_table(own, folder, f"policy.by_ap.{ap}")
            for ap, own in by_ap.items()
        },
    )


def policy_name(name: object, folder: Path, key: str) -> str:
    """A built-in name in lower case, `FILE.py:Class` with an absolute path, or `name` as it is."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{key} must be a policy's name or FILE.py:Class, not {shown(name)}.")
    name = name.strip()
    if name.lower() in BUILTIN_NAMES:
        return name.lower()
    file, class_name = split_class_name(name)
    return f"{absolute(file, folder)}:{class_name}" if file else name


@dataclass(frozen=True)
class PolicyChoice:
    written: PolicyTable
    overridden: PolicyTable
    for_every_ap: str | None
    need_joint_stage: Callable[[list[str]], bool]

    def check_names(self, aps: Sequence[str]) -> None:
        for ap in self.written.by_ap | self.overridden.by_ap:
            if ap not in aps:
                raise InputError(f"policy.by_ap: no AP is named {shown(ap)}. {suggestion(ap, aps)}")

    def of(self, ap: str) -> tuple[str, dict[str, Any]]:
        """The name and parameters of one AP's policy."""
        own_written = self.written.by_ap.get(ap, PolicyTable())
        own_overridden = self.overridden.by_ap.get(ap, PolicyTable())
        written = self.written.name or DEFAULT_POLICY
        common = self.for_every_ap or self.overridden.name or written
        name = own_overridden.name or self.for_every_ap or own_written.name or common
        layers = [
            (written, self.written),
            (own_written.name or written, own_written),
            (common, self.overridden),
            (name, own_overridden),
        ]
        parameters: dict[str, Any] = {}
        for meant_for, table in layers:
            if meant_for == name:
                parameters |= table.parameters
        return name, parameters
