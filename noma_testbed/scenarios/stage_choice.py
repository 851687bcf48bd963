"""Whether users' policies ask for the joint stage. A policy's file is read, and never run."""

import ast
import logging
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ap_agent.policy import Policy, defines
from ap_agent.policy_loader import load_policy
from noma_common.builtin import BUILTIN_NAMES
from noma_common.errors import InputError
from noma_common.user_code import decoded, split_class_name

log = logging.getLogger(__name__)

_CHANNELS, _JOINTLY = "choose_channels", "choose_jointly"


def need_joint_stage(policies: Iterable[str], classes: Mapping[str, type[Policy]]) -> bool:
    """Whether one of them has no other stage. Warns of a joint stage that would go unused."""
    own = (name for name in dict.fromkeys(policies) if name not in BUILTIN_NAMES)
    joint = {name: found for name in own if _JOINTLY in (found := _methods(name, classes))}
    if any(_CHANNELS not in methods for methods in joint.values()):
        return True
    for name in joint:
        log.warning(
            "%s has a channel stage, so its choose_jointly() goes unused. Set run.joint to true, "
            "or to false if that is meant.",
            name.rpartition(":")[2],
        )
    return False


def _methods(policy: str, classes: Mapping[str, type[Policy]]) -> set[str]:
    """None of a policy that cannot be found. That is reported where it is needed."""
    file, class_name = split_class_name(policy)
    with suppress(InputError, OSError, SyntaxError, ValueError, RecursionError):
        if file and Path(file).is_file():
            nodes = ast.walk(ast.parse(decoded(Path(file).read_bytes())))
            return _written(class_name, {n.name: n for n in nodes if isinstance(n, ast.ClassDef)})
        if not file:
            found = classes.get(policy) or load_policy(policy)
            is_own = not found.choose_jointly.__module__.startswith("ap_agent.")
            return {*[_JOINTLY] * is_own, *[_CHANNELS] * defines(found, _CHANNELS)}
    return set()


def _written(name: str, classes: dict[str, ast.ClassDef]) -> set[str]:
    """A base from another module is taken to have a channel stage, as all built-in ones do."""
    if name not in classes:
        return set() if name in ("Policy", "ABC") else {_CHANNELS}
    body, bases = classes[name].body, classes[name].bases
    others = {other: node for other, node in classes.items() if other != name}
    inherited = (_written(ast.unparse(base).rpartition(".")[2], others) for base in bases)
    names = (target for each in body if isinstance(each, ast.Assign) for target in each.targets)
    defined = (each.name for each in body if isinstance(each, ast.FunctionDef))
    return {*defined, *map(ast.unparse, names)}.union(*inherited)
