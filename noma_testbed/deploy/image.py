"""What a project or bundle needs to install the testbed, by pip or in an image, on its own."""

import importlib.util
import re
import shutil
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

from ap_agent.policy_loader import ENTRY_POINT_GROUP
from noma_common.builtin import BUILTIN_POLICIES
from noma_common.errors import InputError
from noma_testbed.deploy.rendering import render, write_text
from noma_testbed.deploy.wheels import repack

_DISTRIBUTION = "noma-testbed"
_PACKAGES = ("noma_common", "ap_agent", "mbs_gateway", "noma_testbed")


def write_image_files(folder: Path, policies: Iterable[str]) -> None:
    """The code, Python and libraries are those that run now, so that the digest is the same."""
    deploy = folder / "deploy"
    deploy.mkdir()
    ours = _ours()
    wheels = {repack(ours, [path for name in _PACKAGES for path in _top_level(name)], deploy)}
    wheels.update(_policy_wheels(policies, deploy))
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    packages = sorted(f"./deploy/{wheel.name}" for wheel in wheels)
    write_text(deploy / "Dockerfile", render("Dockerfile", python=python))
    write_text(deploy / "requirements.txt", render("requirements.txt", packages=packages))
    write_text(folder / "constraints.txt", "".join(_pins(ours)))
    write_text(folder / ".dockerignore", "*\n!constraints.txt\n!deploy\n")


def pip_wheel(folder: Path) -> Path:
    """Write a wheel of our pip into `folder`. Without one, Python still has one to install."""
    try:
        return repack(metadata.distribution("pip"), [], folder)
    except metadata.PackageNotFoundError:
        for wheel in Path(sysconfig.get_path("stdlib")).glob("ensurepip/_bundled/pip-*.whl"):
            return Path(shutil.copy(wheel, folder))
        raise InputError("installing on other machines needs pip in this environment") from None


def _ours() -> metadata.Distribution:
    try:
        return metadata.distribution(_DISTRIBUTION)
    except metadata.PackageNotFoundError:
        raise InputError(f"{_DISTRIBUTION} must be installed with pip to be deployed") from None


def _policy_wheels(policies: Iterable[str], folder: Path) -> Iterator[Path]:
    wanted = set(policies).difference(BUILTIN_POLICIES)
    for entry in metadata.entry_points(group=ENTRY_POINT_GROUP):
        if entry.name in wanted and entry.dist:
            siblings = entry.dist.entry_points.select(group=ENTRY_POINT_GROUP)
            used = [sibling.module for sibling in siblings if sibling.name in wanted]
            yield repack(entry.dist, [path for name in used for path in _top_level(name)], folder)


def _top_level(module: str) -> list[Path]:
    spec = importlib.util.find_spec(module.partition(".")[0])
    assert spec is not None  # It is ours, or a policy's that has been loaded to check it.
    return [Path(place) for place in spec.submodule_search_locations or [str(spec.origin)]]


def _pins(distribution: metadata.Distribution) -> Iterator[str]:
    for requirement in distribution.requires or []:
        if ";" not in requirement:  # The others belong to extras.
            name = re.split(r"[^\w.-]", requirement)[0]
            yield f"{name}=={metadata.version(name).partition('+')[0]}\n"
