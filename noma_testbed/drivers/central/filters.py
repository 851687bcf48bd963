"""Estimates of every link's gain, and of how fast the gains move.

A link's log gain is a constant plus a Gauss–Markov wander. One Kalman filter runs for each of a few
depths and correlation times of that wander, and the one that has predicted best is believed.
Fading is told from that wander by its memory: it is drawn anew from one measurement to the next.
Gains are `ln μ`, where `μ = h / h_ref` is a link's mean reward.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from noma_common.arrays import Floats, Ints

NEPERS_PER_DB = math.log(10) / 20

_DEPTHS_DB = (0.75, 1.5, 3.0, 6.0, 12.0)
_CORRELATION_SLOTS = (3e3, 12e3, 50e3, 200e3, 800e3)
_PRIOR_MEAN, _PRIOR_VARIANCE = math.log(0.05), 9.0
# A filter's record of predictions fades over this many slots.
_RECORD_SLOTS = 300_000


class Belief(NamedTuple):
    """The mean and the variance of each link's `ln μ`."""

    mean: Floats
    variance: Floats


class FilterBank:
    """Links are numbered from 0. Arrays have a row for each filter, and a column for each link.

    `fades_db` are the depths of fading to try, as standard deviations. Beliefs leave it out.
    """

    def __init__(self, links: int, fades_db: Sequence[float] = (0.0,)) -> None:
        drifts = [(0.0, 1.0), *itertools.product(_DEPTHS_DB, _CORRELATION_SLOTS)]
        wanders = np.array([(*drift, fade_db) for fade_db in fades_db for drift in drifts])
        self._depth = (wanders[:, :1] * NEPERS_PER_DB) ** 2
        self._correlation_slots = wanders[:, 1:2]
        self._fading = (wanders[:, 2:] * NEPERS_PER_DB) ** 2
        self._log_likelihood = np.zeros(len(wanders))
        self._scored_at = 0
        self._measured_at = np.zeros(links)
        # The constant and the wander, their variances, and their covariance.
        self._state = np.zeros((5, len(wanders), links))
        self._state[0], self._state[2], self._state[3] = _PRIOR_MEAN, _PRIOR_VARIANCE, self._depth

    @property
    def variance_per_slot(self) -> float:
        """How fast a link's `ln μ` moves: 0 if the gains seem static."""
        best = self._log_likelihood.argmax()
        return float(2 * self._depth[best, 0] / self._correlation_slots[best, 0])

    def belief(self, slot: int) -> Belief:
        best = int(self._log_likelihood.argmax())
        base, wander, base_var, wander_var, covariance = self._aged(best, slice(None), slot)
        return Belief(base + wander, np.maximum(base_var + wander_var + 2 * covariance, 1e-12))

    def measure(self, slot: int, links: Ints, value: Floats, variance: Floats) -> None:
        """Take one measurement of `ln μ`, with its variance, for each of these distinct links."""
        base, wander, base_var, wander_var, covariance = self._aged(slice(None), links, slot)
        with_base, with_wander = base_var + covariance, wander_var + covariance
        spread = with_base + with_wander + variance + self._fading
        surprise = value - base - wander
        self._state[:, :, links] = (
            base + with_base / spread * surprise,
            wander + with_wander / spread * surprise,
            base_var - with_base**2 / spread,
            wander_var - with_wander**2 / spread,
            covariance - with_base * with_wander / spread,
        )
        self._measured_at[links] = slot
        self._log_likelihood *= math.exp((self._scored_at - slot) / _RECORD_SLOTS)
        self._log_likelihood -= (surprise**2 / spread + np.log(spread)).sum(axis=1) / 2
        self._scored_at = slot

    def _aged(self, filters: int | slice, links: Ints | slice, slot: int) -> tuple[Floats, ...]:
        """The state of these links, carried on to `slot`."""
        base, wander, base_var, wander_var, covariance = self._state[:, filters, links]
        kept = np.exp((self._measured_at[links] - slot) / self._correlation_slots[filters])
        wander_var = kept**2 * wander_var + (1 - kept**2) * self._depth[filters]
        return base, kept * wander, base_var, wander_var, kept * covariance
