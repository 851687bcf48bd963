"""Gains over time: a file's snapshots played in turn, and a Gauss–Markov drift on top."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from mbs_gateway.scenario.model import GAIN_DECIMALS, Scenario
from noma_common.arrays import Floats
from noma_common.seeds import derive_seed

DRIFT_STEP_SLOTS = 1000
_DRAWS_AT_ONCE = 2**14


@dataclass(frozen=True)
class Moment:
    """A stretch of slots in which no gain changes. Equal moments have equal gains."""

    snapshot: int
    drift_step: int
    """0 throughout where nothing drifts."""
    scenario: Scenario = field(compare=False)
    """The run's scenario, with the `gain_db` of this moment."""
    end: int = field(compare=False)


def next_move(scenario: Scenario, slot: int) -> int:
    """The first slot after `slot` in which the gains change, or else the end of the run."""
    movement = scenario.movement
    periods = (movement.replay_slots, DRIFT_STEP_SLOTS if movement.drift_db else None)
    return min(((slot // p + 1) * p for p in periods if p), default=scenario.run.slots)


def moments(scenario: Scenario) -> Iterator[Moment]:
    """The moments of a run, in order. They depend on no AP's choices."""
    movement, slot = scenario.movement, 0
    snapshots_db = (
        scenario.gain_db[None] if scenario.snapshots_db is None else scenario.snapshots_db
    )
    drifts_db = enumerate(_drifts_db(scenario))
    step = 0
    drift_db: Floats = np.zeros(1)
    while slot < scenario.run.slots:
        if movement.drift_db and slot % DRIFT_STEP_SLOTS == 0:
            step, drift_db = next(drifts_db)
        snapshot = slot // movement.replay_slots % len(snapshots_db) if movement.replay_slots else 0
        gain_db = np.round(snapshots_db[snapshot] + drift_db, GAIN_DECIMALS)
        now = replace(scenario, gain_db=gain_db) if scenario.moves else scenario
        yield Moment(snapshot, step, now, slot := next_move(scenario, slot))


def gains_in_slot(scenario: Scenario, slot: int) -> Floats:
    """The gains in dB in one slot of the run, shape (K, M)."""
    return next(moment for moment in moments(scenario) if slot < moment.end).scenario.gain_db


def _drifts_db(scenario: Scenario) -> Iterator[Floats]:
    """`x(n) = ρ·x(n−1) + σ·√(1−ρ²)·w(n)` for each link, shape (K, M), stationary from n = 0."""
    sigma_db = scenario.movement.drift_db
    # Rounded, since hosts differ in the last bit of `exp`.
    rho = round(math.exp(-DRIFT_STEP_SLOTS / scenario.movement.drift_slots), 12)
    innovation_db = sigma_db * math.sqrt(1 - rho * rho)
    normals = _normals(scenario)
    drift_db = sigma_db * next(normals)
    for normal in normals:
        yield drift_db
        drift_db = rho * drift_db + innovation_db * normal


def _normals(scenario: Scenario) -> Iterator[Floats]:
    """Standard normal arrays of shape (K, M). Each AP's row comes from a stream of its own."""
    streams = [np.random.default_rng(derive_seed(ap.noise_seed, "drift")) for ap in scenario.aps]
    shape = (max(1, _DRAWS_AT_ONCE // scenario.gain_db.size), len(scenario.channels))
    while True:
        yield from np.stack([stream.standard_normal(shape) for stream in streams], axis=1)
