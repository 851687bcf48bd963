"""One access point. The names exported here are all that a policy needs."""

from ap_agent.ladder import Ladder
from ap_agent.moves import Hold, Listed, Outcomes, Play
from ap_agent.policy import Policy, PolicyParameters
from ap_agent.power_control import PowerControl
from noma_common.errors import InputError
from noma_common.messages import Knowledge
from noma_common.records import NO_CHANNEL, PILOT, SILENT, Outcome, Signal

__all__ = [
    "NO_CHANNEL",
    "PILOT",
    "SILENT",
    "Hold",
    "InputError",
    "Knowledge",
    "Ladder",
    "Listed",
    "Outcome",
    "Outcomes",
    "Play",
    "Policy",
    "PolicyParameters",
    "PowerControl",
    "Signal",
]
