"""Finds the policy that a user names: built in, `FILE.py:Class`, or an entry point."""

import difflib
from importlib.metadata import entry_points

from ap_agent.policies import builtin_policy
from ap_agent.policy import Policy, defines
from noma_common.builtin import BUILTIN_NAMES, BUILTIN_POLICIES, CLASS_PREFIX, CONTROLLERS
from noma_common.errors import InputError
from noma_common.user_code import class_from_file, split_class_name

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
    file, class_name = split_class_name(name)
    if name.endswith(".py"):
        raise InputError(f"name the class too, as in {name}:MyPolicy")
    found = class_from_file(file, class_name, Policy) if file else _from_entry_point(name)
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
    missing = sorted(found.__abstractmethods__)
    if not (defines(found, "choose_channels") or defines(found, "choose_jointly")):
        missing.insert(0, "choose_channels (or choose_jointly)")
    if missing:
        raise InputError(f"{name} must define {' and '.join(missing)}")
    return found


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
