"""Policies that are given as Python classes. Such a class exists in the caller's process alone."""

import sys
from pathlib import Path

from ap_agent.policies import builtin_policy
from ap_agent.policy import Policy
from ap_agent.policy_loader import as_policy, class_out_of_reach, load_policy
from mbs_gateway.radio.decoder import Decoder
from mbs_gateway.radio.own_decoder import decoder_out_of_reach
from mbs_gateway.scenario.model import Scenario
from noma_common.builtin import BUILTIN_POLICIES, CLASS_PREFIX
from noma_common.errors import InputError


class PolicyClasses(dict[str, type]):
    """The classes given for one scenario, by the names that stand for them in it."""

    def name(self, given: object) -> str:
        """Check and keep the class `given`. A built-in class keeps its usual name."""
        policy = _checked(given)
        return _builtin_name(policy) or self.keep(policy)

    def keep(self, given: type) -> str:
        """The name that stands for a policy's or a decoder's class."""
        name = CLASS_PREFIX + given.__name__
        if self.setdefault(name, given) is not given:
            raise InputError(f"Two classes are named {given.__name__}. Rename one.")
        return name


def policy_class(scenario: Scenario, name: str) -> type[Policy]:
    """The class that plays `name`, the policy of one of the scenario's APs."""
    given = scenario.policy_classes.get(name)
    return load_policy(name) if given is None else as_policy(given)


def portable_name(policy: str | type) -> str:
    """A name by which another process can load `policy`: a built-in one, or `FILE.py:Class`.

    Raises:
        InputError: For a class that no file of its own defines, such as one in a notebook cell.
    """
    if isinstance(policy, str):
        return policy
    is_decoder = isinstance(policy, type) and issubclass(policy, Decoder)
    if not is_decoder and (name := _builtin_name(_checked(policy))):
        return name
    # To load `__main__` would be to run the caller's script again.
    module = None if policy.__module__ == "__main__" else sys.modules.get(policy.__module__)
    file = getattr(module, "__file__", None) or ""
    if getattr(module, policy.__name__, None) is not policy or not file.endswith(".py"):
        raise (decoder_out_of_reach if is_decoder else class_out_of_reach)(policy.__name__)
    return f"{Path(file).absolute()}:{policy.__name__}"


def _checked(given: object) -> type[Policy]:
    if isinstance(given, Policy):
        raise InputError(f"Pass the class {type(given).__name__}, not an instance of it.")
    return as_policy(given)


def _builtin_name(policy: type[Policy]) -> str | None:
    return next((name for name in BUILTIN_POLICIES if builtin_policy(name) is policy), None)
