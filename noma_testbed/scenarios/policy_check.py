"""Checks a scenario's policies before anything runs. Only this package can see both ends."""

from collections.abc import Callable
from functools import cache

from ap_agent.policies import read_parameters
from ap_agent.policy import Policy, defines
from ap_agent.policy_loader import load_policy
from mbs_gateway.radio.own_decoder import make_decoder
from mbs_gateway.scenario.knowledge import knowledge_of
from mbs_gateway.scenario.model import Scenario
from mbs_gateway.scenario.schedule import stages
from noma_common.builtin import BUILTIN_NAMES
from noma_common.errors import InfeasibleError, InputError


def check_policies(
    scenario: Scenario,
    *,
    builtin_only: bool = False,
    load: Callable[[str], type[Policy]] = load_policy,
) -> None:
    """Raise `InputError` for an unknown or misconfigured policy, `InfeasibleError` for one unfit.

    A gateway checks `builtin_only`: other policies live on the APs' machines.
    """
    make_decoder(scenario)  # So that a bad one is refused before anything starts.
    load = cache(load)
    aps = [ap for ap in scenario.aps if ap.policy in BUILTIN_NAMES or not builtin_only]
    parameters = [read_parameters(load(ap.policy), ap.policy_parameters) for ap in aps]
    is_joint = stages(scenario.run)[0].stage == "joint"
    for ap, own in zip(aps, parameters, strict=True):
        try:
            load(ap.policy).check(knowledge_of(scenario, ap), own)
        except InputError as error:
            raise InfeasibleError(str(error)) from None
        if is_joint and not defines(load(ap.policy), "choose_jointly"):
            raise InfeasibleError(f"this run has a joint stage, which {ap.policy!r} cannot play")
        if not is_joint and not defines(load(ap.policy), "choose_channels"):
            raise InfeasibleError(
                f"{ap.policy!r} has only a joint stage, which needs run.joint = true and "
                "run.power_slots above 0"
            )
