"""The policy of Youssef, Veeravalli, Farah, Abdel Nour and Douillard."""

from ap_agent.policies.paper.policy import Paper

__all__ = ["Paper"]
