"""The joint optimum: the most rate that the budgets allow, at the least transmit power."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mbs_gateway.optimum.seating import NO_SEAT, best_seats, first_gates
from mbs_gateway.radio.rewards import needed_power_w
from mbs_gateway.scenario.model import Scenario
from noma_common.arrays import Floats, Ints

# Total rates that differ by less than this share of the top level's may count as equal.
_RATE_RESOLUTION = 1e-5
# Rate and power share one float. A power this far below the rate's scale has lost digits.
_POWER_RESOLUTION = 1e-7
# The assignment's table takes 8 bytes a cell. 1,024 channels with 4 levels fit at any load.
_MOST_CELLS = 4096**2


@dataclass(frozen=True, eq=False)
class JointOptimum:
    """The channels and levels that carry the most rate, and the power that they need."""

    rate_mbps: float
    power_w: float
    levels: Ints
    """The index of each AP's level on each channel, shape (K, M); -1 where it does not send."""

    @property
    def allocation(self) -> tuple[tuple[int, ...], ...]:
        """The channels on which each AP sends, ascending."""
        return tuple(tuple(np.flatnonzero(own != NO_SEAT).tolist()) for own in self.levels)


def has_joint_optimum(scenario: Scenario) -> bool:
    """False for the few networks, of many channels and many levels, too large to solve."""
    channels, levels = len(scenario.channels), len(scenario.radio.sinr_levels_db)
    counts, capacity = scenario.channel_counts, scenario.max_per_channel
    gates = int(np.minimum(first_gates(counts, capacity), channels).sum())
    rows = int(counts.sum()) + channels * max(levels - capacity, 0)
    columns = max(channels * levels, rows * _is_overloaded(counts, capacity, channels))
    return (rows + gates) * (columns + gates) <= _MOST_CELLS


def joint_optimum(scenario: Scenario, present: Sequence[bool] | None = None) -> JointOptimum:
    """The most rate that the true budgets allow, at the least transmit power.

    Each AP uses at most N channels, with one level on each. Each level of a channel is used once,
    and a channel carries at most β APs. Under overload, serving the most APs comes first.

    Args:
        scenario: The network, with the gains of the moment. `has_joint_optimum` must hold.
        present: Which APs count, shape (K,). By default all do.
    """
    counts = scenario.channel_counts * (1 if present is None else np.array(present))
    power_w, rate_mbps = needed_power_w(scenario), np.array(scenario.radio.rate_mbps)
    power_w[power_w > scenario.budgets_w[:, None, None]] = np.inf

    levels = best_levels(power_w, rate_mbps, counts, scenario.max_per_channel)
    levels.flags.writeable = False
    sent = levels[levels != NO_SEAT]
    return JointOptimum(float(rate_mbps[sent].sum()), _total_w(power_w, levels), levels)


def best_levels(power_w: Floats, rate_mbps: Floats, counts: Ints, capacity: int) -> Ints:
    """The levels of the most rate, and among those of the least power.

    Where the APs ask for more than the channels can carry, it first serves as many as it can.

    Args:
        power_w: What each level costs on each link, shape (K, M, L); infinite where out of reach.
        rate_mbps: The rate of each level, shape (L,).
        counts: The most channels that each AP may use, shape (K,).
        capacity: The most APs on one channel.

    Returns:
        Each AP's level on each channel, shape (K, M), or -1.
    """
    steps = _rate_steps(rate_mbps, capacity)
    enough_w = float(counts @ power_w.max(axis=(1, 2), where=np.isfinite(power_w), initial=0))
    if enough_w == 0:
        return np.full(power_w.shape[:2], NO_SEAT)
    # No loss of rate, on however many seats, is worth leaving an AP out.
    channels = power_w.shape[1]
    bonus = steps.max() * capacity * channels * _is_overloaded(counts, capacity, channels)
    while True:
        # No saving of power is worth a step of rate.
        worth = np.where(power_w <= enough_w, steps - power_w / (2 * enough_w), 0)
        levels = best_seats(worth, counts, capacity, bonus)
        total_w = _total_w(power_w, levels)
        if total_w >= enough_w * min(_POWER_RESOLUTION * (steps.max() + bonus), 0.5):
            return levels
        enough_w = total_w


def _is_overloaded(counts: Ints, capacity: int, channels: int) -> bool:
    return bool(counts.sum() > capacity * channels)


def _rate_steps(rate_mbps: Floats, capacity: int) -> Floats:
    """Each level's worth, in units of the least difference in total rate that matters.

    If a channel can carry every level, the sets of seats that can be filled form a matroid, and
    only the order of the rates matters.
    """
    if len(rate_mbps) <= capacity:
        return np.searchsorted(np.sort(rate_mbps), rate_mbps) + 1.0
    steps: Floats = np.maximum(rate_mbps / (rate_mbps.max() * _RATE_RESOLUTION), 1)
    return steps


def _total_w(power_w: Floats, levels: Ints) -> float:
    aps, channels = np.nonzero(levels != NO_SEAT)
    return float(power_w[aps, channels, levels[aps, channels]].sum())
