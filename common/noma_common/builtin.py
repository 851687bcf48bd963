"""The policies that a gateway may name. Any other comes from the AP's own command line."""

BUILTIN_POLICIES = ("patience", "auction", "courtesy", "paper", "ucb2d", "random", "selfish", "cfl")
DEFAULT_POLICY = "patience"

CLASS_PREFIX = "class:"
"""Before its name, this stands for a class that a Python caller gave as the policy."""

CENTRAL = "central"
CONTROLLERS = (CENTRAL,)
"""The rivals that coordinate. They go where a policy's name does, but no AP can play them."""
BUILTIN_NAMES = (*BUILTIN_POLICIES, *CONTROLLERS)

# These choose channels and levels together, in a `joint` stage.
JOINT_POLICIES = ("auction", "courtesy", "ucb2d", "selfish", "cfl", CENTRAL)
