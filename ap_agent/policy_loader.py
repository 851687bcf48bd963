"""Finds the policy that a user names: built in, `FILE.py:Class`, or an entry point."""

import codecs
import difflib
import hashlib
import inspect
import sys
import traceback
import types
from importlib.metadata import entry_points
from pathlib import Path

from ap_agent.policies import builtin_policy
from ap_agent.policy import Policy
from noma_common.builtin import BUILTIN_NAMES, BUILTIN_POLICIES, CLASS_PREFIX, CONTROLLERS
from noma_common.errors import InputError
from noma_common.paths import user_path

ENTRY_POINT_GROUP = "noma_testbed.policies"


def load_policy(name: str) -> type[Policy]:
    """Find a policy's class. This runs the user's code, so the name never comes off the wire.

    Args:
        name: A built-in policy, `FILE.py:Class`, or an installed entry point.

    Raises:
        InputError: If there is no such policy, or its code cannot be loaded.
    """
    if name.lower() in BUILTIN_POLICIES:
        return builtin_policy(name.lower())
    if name.lower() in CONTROLLERS:
        raise InputError(
            f"`{name.lower()}` is one controller that hears every AP, not a policy that an AP can "
            "play. It runs only in `noma simulate`, `noma sweep` and `noma validate`."
        )
    if name.startswith(CLASS_PREFIX):
        raise class_out_of_reach(name.removeprefix(CLASS_PREFIX))
    file, _, class_name = name.rpartition(":")
    if name.endswith(".py"):
        raise InputError(f"name the class too, as in {name}:MyPolicy")
    found = _from_file(file, class_name) if file.endswith(".py") else _from_entry_point(name)
    return as_policy(found, name)


def class_out_of_reach(class_name: str) -> InputError:
    """The error for a class that is wanted outside the Python process that defined it."""
    return InputError(
        f"the policy class {class_name} exists only in the Python process that defined it: other "
        "processes cannot load it, and no run folder stores it. Put it in a file of its own (in a "
        f"notebook, with %%writefile my_policy.py) and give my_policy.py:{class_name} as the "
        f"policy, or call simulate(load_scenario(..., policy={class_name}))"
    )


def as_policy(found: object, name: str | None = None) -> type[Policy]:
    """`found`, if it is a class that an AP can play. `name` is what the user called it."""
    name = name or getattr(found, "__name__", repr(found))
    if not (isinstance(found, type) and issubclass(found, Policy)):
        raise InputError(f"{name} is not a subclass of ap_agent.Policy")
    if inspect.isabstract(found):
        raise InputError(f"{name} must define {' and '.join(sorted(found.__abstractmethods__))}")
    return found


def _from_file(file: str, class_name: str) -> object:
    module = _run_file(user_path(file))
    if class_name in vars(module):
        return vars(module)[class_name]
    policies = [
        name
        for name, value in vars(module).items()
        if isinstance(value, type)
        and issubclass(value, Policy)
        and value.__module__ == module.__name__
    ]
    hint = f"; it has {', '.join(policies)}" if policies else ""
    raise InputError(f"{file} defines no class {class_name!r}{hint}")


def _run_file(path: Path) -> types.ModuleType:
    """A fresh module on each call, so that APs in one process share no class or global."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the policy file {path}: {error.strerror}") from None
    module = types.ModuleType(f"noma_policy_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    try:
        # Python itself refuses UTF-16, which is what `>` writes in Windows PowerShell.
        is_utf16 = source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = source.decode("utf-16") if is_utf16 else source
        exec(compile(text, path, "exec", dont_inherit=True), module.__dict__)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        problem = "".join(traceback.format_exception_only(error)).strip()
        if isinstance(error, ModuleNotFoundError) and (path.parent / f"{error.name}.py").exists():
            problem += ". A policy file cannot import files beside it: install them as a package"
        raise InputError(f"cannot load {path}{''.join(lines[-1:])}: {problem}") from None
    return module


def _from_entry_point(name: str) -> object:
    installed = entry_points(group=ENTRY_POINT_GROUP)
    if name in installed.names:
        try:
            return installed[name].load()
        except Exception as error:
            raise InputError(f"cannot load the installed policy {name!r}: {error}") from None
    names = [*BUILTIN_NAMES, *sorted(installed.names)]
    close = difflib.get_close_matches(name, names, n=1)
    hint = f"did you mean {close[0]!r}? " if close else ""
    raise InputError(f"unknown policy {name!r}; {hint}choose {', '.join(names)} or FILE.py:Class")
