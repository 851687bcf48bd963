"""Our own policy: an auction in which time held stands in for the bid."""

from ap_agent.policies.patience.policy import Patience

__all__ = ["Patience"]
