"""The source that a user's policy or decoder is made of, found by reading its imports."""

import ast
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import Distribution, distributions, entry_points
from importlib.util import find_spec, resolve_name
from pathlib import Path

from ap_agent.policy_loader import ENTRY_POINT_GROUP
from noma_common.builtin import BUILTIN_POLICIES, CONTROLLERS
from noma_common.user_code import decoded, split_class_name

_OURS = {"ap_agent", "mbs_gateway", "noma_common", "noma_testbed"}
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def code_of(policy: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The modules behind a policy in one of `files`, or an installed one, by what to call each.

    Packages from an index are left out, except the one that the policy comes in.
    """
    code: dict[str, bytes] = {}
    file, class_name = split_class_name(policy)
    due, own = list(_imports(files.get(file, b""), None)), set(Path(file).parts[:-1])
    if not file and policy not in (*BUILTIN_POLICIES, *CONTROLLERS):
        for entry in list(entry_points(group=ENTRY_POINT_GROUP, name=policy))[:1]:
            code[f"the entry point of {policy}"] = entry.value.encode()
            due, own = [entry.module], {entry.module.partition(".")[0], *_packages(entry.dist)}
    for name in due:  # which grows
        top, parent = name.partition(".")[0], name.rpartition(".")[0]
        spec = None if top in _OURS or top in sys.stdlib_module_names else _find(name)
        if spec is None or not (path := Path(spec.origin or "")).is_file():
            continue
        if top in own or not _LIBRARY_FOLDERS & {*path.parts} or top in _installed_from_source():
            code[f"the module {name} of {class_name or policy}"] = source = path.read_bytes()
            due += sorted({parent or name, *_imports(source, spec.parent)} - {*due})
    return code


def _packages(distribution: Distribution | None) -> set[str]:
    files = distribution.files if distribution else None
    return {file.parts[0].partition(".")[0] for file in files or ()}


@cache
def _installed_from_source() -> set[str]:
    """As by `pip install .`. Conda's packages keep the record of how they were built."""
    local = (each for each in distributions() if each.read_text("direct_url.json"))
    ours = (each for each in local if "conda" not in (each.read_text("INSTALLER") or ""))
    return set().union(*map(_packages, ours))


def _find(name: str) -> ModuleSpec | None:
    """Without running any package above it."""
    parent = name.rpartition(".")[0]
    with suppress(ImportError, KeyError, ValueError):
        if not parent or name in sys.modules:
            return find_spec(name)
        if (above := _find(parent)) and above.submodule_search_locations:
            return PathFinder.find_spec(name, list(above.submodule_search_locations))
    return None


@lru_cache(maxsize=256)
def _imports(source: bytes, package: str | None) -> list[str]:
    """What may be a module in each import, in a function or not."""
    names: list[str] = []
    with suppress(SyntaxError, ValueError):  # It is compiled, or fails as it loads.
        for node in ast.walk(ast.parse(decoded(source))):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                with suppress(ImportError):
                    module = resolve_name("." * node.level + (node.module or ""), package)
                    names += [module, *(f"{module}.{alias.name}" for alias in node.names)]
    return names
