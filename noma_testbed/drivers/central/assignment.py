"""The best assignment for a given guess at the gains: of pilots, or of levels."""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from mbs_gateway.optimum.joint import best_levels
from mbs_gateway.optimum.seating import best_seats
from mbs_gateway.optimum.solver import solve
from noma_common.arrays import Floats, Ints
from noma_common.errors import RunError
from noma_common.levels import received_power_w, spectral_efficiency, transmit_power_w
from noma_common.messages import Knowledge

_LOAD_SLOTS_PER_AP = 400


class ChannelAssignment:
    """Aims at the paper's sum of rewards.

    Below full load, how many APs each channel should carry is an integer program. That is solved
    now and then; in between, the loads stay and only the APs move.
    """

    def __init__(self, channels: int, capacity: int) -> None:
        self._capacity = capacity
        self._loads: Ints = np.full(channels, capacity)
        self._counts: Ints = np.zeros(0, np.int64)
        self._due = 0

    def review_loads(self, slot: int, means: Floats, counts: Ints) -> None:
        if self._capacity == 1 or counts.sum() == self._capacity * len(self._loads):
            self._loads[:] = self._capacity
        elif slot >= self._due or not np.array_equal(counts, self._counts):
            self._loads = self._best_loads(means * (counts > 0)[:, None], counts)
            self._due = slot + min(slot, _LOAD_SLOTS_PER_AP * len(counts))
        self._counts = counts

    def best(self, means: Floats, counts: Ints) -> Ints:
        """Each AP's seat on each channel, shape (K, M), or -1. A mean of 0 bars a link."""
        # One more signal on the air outweighs any rewards.
        worth = (len(self._loads) + means / np.maximum(self._loads, 1)) * (means > 0)
        is_open = np.arange(self._capacity) < self._loads[:, None]
        return best_seats(worth[:, :, None] * is_open, counts, self._capacity)

    def _best_loads(self, means: Floats, counts: Ints) -> Ints:
        """Every channel is left open to β APs if too many links are barred to serve them all."""
        links = None
        with contextlib.suppress(RunError):
            if means.any():
                # No time limit, which would make a run depend on the machine.
                links = solve(means, counts, self._capacity, math.inf).links
        return np.full_like(self._loads, self._capacity) if links is None else links.sum(axis=0)


class LevelAssignment:
    """Aims at the joint optimum: the most rate, at the least power."""

    def __init__(self, aps: Sequence[Knowledge]) -> None:
        self._radio = aps[0]
        self.budget_w: Floats = np.array([ap.power_budget_w for ap in aps])
        self.rates: Floats = np.array([spectral_efficiency(db) for db in aps[0].sinr_levels_db])
        self.set_margin(0.0)

    def set_margin(self, margin_db: float) -> None:
        """Build the levels with this margin, or with the scenario's if that is wider."""
        radio = self._radio
        self.margin_db = max(margin_db, radio.margin_db)
        levels_w = received_power_w(radio.sinr_levels_db, radio.noise_w, self.margin_db)
        self._at_reference_w = transmit_power_w(np.array(levels_w), radio.reference_gain)

    def power_w(self, means: Floats) -> Floats:
        """What each level costs on each link, shape (K, M, L); infinite beyond the budget."""
        with np.errstate(divide="ignore"):
            power_w = transmit_power_w(self._at_reference_w, means[:, :, None])
        return np.where(power_w <= self.budget_w[:, None, None], power_w, np.inf)

    def best(self, power_w: Floats, counts: Ints) -> Ints:
        """Each AP's level on each channel, shape (K, M), or -1."""
        return best_levels(power_w, self.rates, counts, self._radio.max_per_channel)
