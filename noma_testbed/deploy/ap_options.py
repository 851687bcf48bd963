"""Gives each AP's container its own seed and policy file, through a volume that no other AP has.

They cannot stand in `compose.yaml`, since they follow `NOMA_SEED` and `NOMA_POLICY`. The gateway's
container writes them before it listens, and no AP starts before that, so none reads an old seed.
"""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from noma_common.builtin import BUILTIN_POLICIES
from noma_common.errors import InputError
from noma_common.user_code import split_class_name

ALL = "/handouts"
"""Where the gateway's container has every AP's volume, by slug."""
OWN = "/handout"
"""Where an AP's container has its own."""

_OPTIONS = "options.json"


def own_options(seed: int, policy: str, folder: Path, seen_as: str) -> list[str]:
    """An AP's private options. Its policy file goes to `folder`, which it knows as `seen_as`."""
    file, class_name = split_class_name(policy)
    if file:
        copy = Path(shutil.copyfile(file, folder / Path(file).name))
        policy = f"{PurePosixPath(seen_as, copy.name)}:{class_name}"
    return [f"--seed={seed}", *([] if policy in BUILTIN_POLICIES else [f"--policy={policy}"])]


def write_ap_options(volumes: Path, aps: Mapping[str, tuple[int, str]]) -> None:
    """`aps` holds each AP's seed and policy, by slug."""
    if {volume.name for volume in volumes.iterdir()} != set(aps):
        raise InputError(
            "compose.yaml was written for other APs than the scenario now has; "
            "write a project for it with `noma deploy`"
        )
    for slug, (seed, policy) in aps.items():
        for old in (volumes / slug).iterdir():
            old.unlink()
        options = own_options(seed, policy, volumes / slug, OWN)
        (volumes / slug / _OPTIONS).write_text(json.dumps(options))


def received() -> list[str]:
    """The options that were handed to this container, if any."""
    path = Path(OWN, _OPTIONS)
    options: list[str] = json.loads(path.read_text()) if path.exists() else []
    return options
