"""What a central planner who knows every gain would choose. Regret is measured against it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import optimize, sparse

from common.arrays import Floats, Ints
from common.errors import RunError
from mbs_gateway.rewards import channel_means, level_means, power_gains
from mbs_gateway.scenario.model import Scenario

Allocation: TypeAlias = tuple[tuple[int, ...], ...]
"""The channels of each AP, ascending."""

TIME_LIMIT_S = 30.0
# The solver's tolerances are absolute, so the largest reward is scaled to this.
_OBJECTIVE_SCALE = 1e4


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
    aps, channels = np.nonzero((means > 0) & (counts > 0)[:, None])
    scale = _OBJECTIVE_SCALE / means[aps, channels].max()
    links = _Links(means[aps, channels] * scale, aps, channels, counts, means.shape[1], capacity)
    is_full = counts.sum() == capacity * means.shape[1]
    problem = links.transportation() if is_full or capacity == 1 else links.with_occupancies()
    result = optimize.milp(**problem, options={"mip_rel_gap": 0, "time_limit": time_limit_s})
    if result.status not in (0, 1):
        raise RunError(f"the solver found no optimum: {result.message}")

    allocation = None if result.x is None else links.allocation(result.x)
    if result.status == 0 and allocation is not None:
        return Optimum(allocation_value(means, allocation, capacity), allocation, exact=True)
    bound = float(means[counts > 0].max(axis=0).sum())  # No channel earns more than its best link.
    if result.mip_dual_bound is not None:
        bound = min(bound, float(-result.mip_dual_bound / scale))
    return Optimum(bound, allocation, exact=False)


@dataclass(frozen=True)
class _Links:
    """The usable links, one entry each, and the programs that choose among them."""

    worth: Floats
    aps: Ints
    channels: Ints
    counts: Ints
    channel_total: int
    capacity: int

    def transportation(self) -> dict[str, Any]:
        """Every used channel carries β APs, so rewards are linear and the LP is integral."""
        return {
            "c": -self.worth / self.capacity,
            "bounds": optimize.Bounds(0, 1),
            "constraints": [
                (_incidence(self.aps, len(self.counts)), self.counts, self.counts),
                (_incidence(self.channels, self.channel_total), 0, self.capacity),
            ],
        }

    def with_occupancies(self) -> dict[str, Any]:
        """`x[s, link]`: the link is one of s on its channel. `y[s, m]`: channel m carries s."""
        sizes = np.arange(1, self.capacity + 1)
        each_size, any_size = sparse.identity(self.capacity), np.ones((1, self.capacity))
        by_ap = _incidence(self.aps, len(self.counts))
        by_channel = _incidence(self.channels, self.channel_total)
        channels = sparse.identity(self.channel_total)
        kron, x_count = sparse.kron, self.capacity * len(self.worth)
        # Coefficients of x, coefficients of y, lower bound, upper bound.
        rows: list[tuple[Any, ...]] = [
            (kron(any_size, by_ap), None, self.counts, self.counts),
            (kron(each_size, by_channel), -kron(np.diag(sizes), channels), 0, 0),
            (sparse.identity(x_count), -kron(each_size, by_channel.T), -np.inf, 0),
            (None, kron(any_size, channels), 0, 1),
        ]
        heights = [(y if x is None else x).shape[0] for x, y, _, _ in rows]
        lower, upper = (
            np.concatenate([np.broadcast_to(r[i], h) for r, h in zip(rows, heights, strict=True)])
            for i in (2, 3)
        )
        matrix = sparse.bmat([row[:2] for row in rows], format="csr")
        cost = np.zeros(matrix.shape[1])
        cost[:x_count] = -(self.worth / sizes[:, None]).ravel()
        return {
            "c": cost,
            "bounds": optimize.Bounds(0, 1),
            "integrality": np.ones(len(cost)),
            "constraints": [(matrix, lower, upper)],
        }

    def allocation(self, solution: Floats) -> Allocation:
        links = len(self.worth)
        sizes = 1 if len(solution) == links else self.capacity
        used = solution[: sizes * links].reshape(sizes, links).sum(axis=0) > 0.5
        aps, channels = self.aps[used], self.channels[used]
        return tuple(tuple(channels[aps == ap].tolist()) for ap in range(len(self.counts)))


def _incidence(groups: Ints, total: int) -> Any:
    """A sparse matrix whose row g sums the entries that belong to group g."""
    entries = (np.ones(len(groups)), (groups, np.arange(len(groups))))
    return sparse.csr_matrix(entries, shape=(total, len(groups)))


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
