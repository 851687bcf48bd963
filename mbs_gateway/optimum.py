"""What a central planner who knows every gain would choose. Regret is measured against it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import optimize

from common.arrays import Floats, Ints
from mbs_gateway.rewards import channel_means, level_means, power_gains
from mbs_gateway.scenario.model import Scenario
from mbs_gateway.solver import solve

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


def allocation_value(means: Floats, allocation: Allocation, max_per_channel: int) -> float:
    """The true mean sum reward. An overloaded channel earns nothing."""
    load = channel_loads(allocation, means.shape[1])
    share = np.where(load <= max_per_channel, 1 / np.maximum(load, 1), 0.0)
    return float(sum(means[ap, m] * share[m] for ap, held in enumerate(allocation) for m in held))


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
    return Optimum(allocation_value(means, allocation, capacity), allocation, exact=True)


class LevelOptimum:
    """The best levels on a channel, within the true budgets: a linear assignment."""

    def __init__(self, scenario: Scenario) -> None:
        budget_w = np.array([ap.power_budget_w for ap in scenario.aps])
        most_received_w = budget_w[:, None] * power_gains(scenario)
        affordable = np.array(scenario.radio.received_power_w) <= most_received_w[:, :, None]
        self._means = level_means(scenario) * affordable
        self._capacity = scenario.max_per_channel

    def on_channel(self, channel: int, aps: Sequence[int]) -> tuple[float, dict[int, int]]:
        """The best sum reward, and the level of each AP that it does not leave silent."""
        means = self._means[list(aps), channel]
        # Columns worth more than any level take the APs beyond β off the air.
        surplus = np.full((len(aps), max(0, len(aps) - self._capacity)), 2.0)
        rows, levels = optimize.linear_sum_assignment(np.hstack([means, surplus]), maximize=True)
        chosen = [
            (int(row), int(level))
            for row, level in zip(rows, levels, strict=True)
            if level < means.shape[1] and means[row, level] > 0
        ]
        return float(sum(means[cell] for cell in chosen)), {aps[r]: level for r, level in chosen}

    def levels(self, allocation: Allocation) -> tuple[float, list[list[int | None]]]:
        """The best sum reward under `allocation`, and the level on each of its channels."""
        best = {m: self.on_channel(m, aps) for m, aps in sharers(allocation).items()}
        levels = [[best[m][1].get(ap) for m in held] for ap, held in enumerate(allocation)]
        return sum(value for value, _ in best.values()), levels


def sharers(allocation: Allocation) -> dict[int, tuple[int, ...]]:
    """The APs on each channel that has any."""
    on_channel: dict[int, tuple[int, ...]] = {}
    for ap, held in enumerate(allocation):
        for channel in held:
            on_channel[channel] = (*on_channel.get(channel, ()), ap)
    return on_channel
