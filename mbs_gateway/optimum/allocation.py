"""The best allocation of channels, by the paper's objective. Regret is measured against it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mbs_gateway.optimum.solver import solve
from mbs_gateway.radio.rewards import channel_means
from mbs_gateway.scenario.model import Scenario
from noma_common.arrays import Floats, Ints

Allocation: TypeAlias = tuple[tuple[int, ...], ...]
"""The channels of each AP, ascending."""

TIME_LIMIT_S = 30.0


@dataclass(frozen=True)
class Optimum:
    value: float
    allocation: Allocation | None
    """The best allocation found; None if the solver ran out of time before it had one."""
    exact: bool
    """If False the solver ran out of time, and `value` is only an upper bound."""


def allocation_value(means: Floats, allocation: Allocation) -> float:
    """The true mean sum reward of an allocation with no overloaded channel."""
    load = channel_loads(allocation, means.shape[1]).tolist()
    return sum(means.item(ap, m) / load[m] for ap, held in enumerate(allocation) for m in held)


def channel_loads(allocation: Allocation, channels: int) -> Ints:
    return np.bincount([m for held in allocation for m in held], minlength=channels)


def best_allocation(
    scenario: Scenario, present: Sequence[bool] | None = None, time_limit_s: float = TIME_LIMIT_S
) -> Optimum:
    """The best allocation with no overloaded channel and no unusable link, for the APs present."""
    means, capacity = channel_means(scenario), scenario.max_per_channel
    counts = scenario.channel_counts * (1 if present is None else np.array(present))
    if not counts.any():
        return Optimum(0.0, ((),) * len(counts), exact=True)
    links, bound = solve(means * (counts > 0)[:, None], counts, capacity, time_limit_s)
    allocation = None if links is None else tuple(tuple(np.flatnonzero(r).tolist()) for r in links)
    if bound is not None:
        return Optimum(bound, allocation, exact=False)
    assert allocation is not None
    return Optimum(allocation_value(means, allocation), allocation, exact=True)
