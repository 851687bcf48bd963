"""A distributed testbed for uncoordinated NOMA spectrum access.

>>> from noma_testbed import load_scenario, simulate
>>> summary = simulate(load_scenario("paper", seed=3))
"""

import importlib
from typing import TYPE_CHECKING

from noma_common.errors import InputError, NomaError, RunError
from noma_common.version import __version__

if TYPE_CHECKING:
    from mbs_gateway.radio.decoder import Decoder
    from mbs_gateway.results.summary import Summary
    from mbs_gateway.scenario.model import Scenario
    from noma_testbed.api.runs import figures, load_run, simulate
    from noma_testbed.api.sweeps import Sweep, load_sweep, run_sweep
    from noma_testbed.api.validations import Validation, validate
    from noma_testbed.scenarios.loading import load_scenario

__all__ = [
    "Decoder",
    "InputError",
    "NomaError",
    "RunError",
    "Scenario",
    "Summary",
    "Sweep",
    "Validation",
    "__version__",
    "figures",
    "load_run",
    "load_scenario",
    "load_sweep",
    "run_sweep",
    "simulate",
    "validate",
]

# `noma ap` passes through this package, and must not load the gateway or SciPy. Lightest first.
_HOMES = (
    "scenarios.policy_classes",
    "scenarios.loading",
    "api.runs",
    "api.sweeps",
    "api.validations",
)


def __dir__() -> list[str]:
    """So that a notebook completes the names that are not loaded yet."""
    return __all__


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    homes = (importlib.import_module(f"{__name__}.{home}") for home in _HOMES)
    return next(getattr(home, name) for home in homes if hasattr(home, name))
