"""The optimum of each moment of a run, as gains move and APs come and go."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from mbs_gateway.optimum.allocation import TIME_LIMIT_S, Optimum, allocation_value, best_allocation
from mbs_gateway.optimum.joint import JointOptimum, joint_optimum
from mbs_gateway.radio.movement import DRIFT_STEP_SLOTS, Moment
from mbs_gateway.scenario.model import Scenario
from noma_common.levels import transmit_power_w

Active: TypeAlias = tuple[bool, ...]
_Solution = TypeVar("_Solution")

_SOLVES_PER_CORRELATION_TIME = 20
# APs wait while the optimum is solved again, so that gets less time than the first solution.
_RESOLVE_LIMIT_S = 5.0


def solve_every(scenario: Scenario) -> int:
    """Drift steps from one exact solution to the next. A large network is dearer to solve."""
    slots = scenario.movement.drift_slots // _SOLVES_PER_CORRELATION_TIME
    return max(1, max(slots, scenario.gain_db.size) // DRIFT_STEP_SLOTS)


class Tracked(Generic[_Solution]):
    """An optimum that is solved for every snapshot and set of APs, and sampled under drift.

    Between two samples the last solution is valued at the gains of the moment. It falls behind
    the true optimum in proportion to its age, so its value is corrected at the mean rate that
    the samples so far have shown.

    Args:
        solve: The exact solution for a scenario and the APs that are active.
        value: What a solution comes to at a scenario's gains.
    """

    def __init__(
        self,
        scenario: Scenario,
        solve: Callable[[Scenario, Active], _Solution],
        value: Callable[[_Solution, Scenario], float],
    ) -> None:
        snapshots = 1 if scenario.snapshots_db is None else len(scenario.snapshots_db)
        kept = 2 if scenario.movement.drift_db else snapshots + 16
        self._value, self._every = value, solve_every(scenario)
        self.exact = lru_cache(kept)(lambda moment, active: solve(moment.scenario, active))
        self._sample: tuple[Moment, Active, _Solution] | None = None
        self._sampled_value = self._log_gaps = self._steps = 0.0

    def estimate(self, moment: Moment, active: Active) -> tuple[_Solution, float]:
        """The latest sample, and the factor that brings its value up to `moment`."""
        then, were_active, solution = self._sample or (moment, None, self.exact(moment, active))
        if (then.snapshot, were_active) != (moment.snapshot, active):
            return self._take_sample(moment, active), 1.0
        if not (age := moment.drift_step - then.drift_step):
            return solution, 1.0
        stale = self._value(solution, moment.scenario)
        if age < self._every and stale:
            correction = math.exp(self._log_gaps / self._steps * age) if self._steps else 1.0
            return solution, stale / self._sampled_value * correction
        solution = self._take_sample(moment, active)
        if age == self._every and self._sampled_value and stale:
            self._log_gaps += math.log(self._sampled_value / stale)
            self._steps += age
        return solution, 1.0

    def _take_sample(self, moment: Moment, active: Active) -> _Solution:
        solution = self.exact(moment, active)
        self._sample = moment, active, solution
        self._sampled_value = self._value(solution, moment.scenario)
        return solution


def tracked_allocation(scenario: Scenario) -> Tracked[Optimum]:
    """The factor of `estimate` applies to `Optimum.value`."""
    limits_s = iter([TIME_LIMIT_S])

    def solve(now: Scenario, active: Active) -> Optimum:
        return best_allocation(now, active, next(limits_s, _RESOLVE_LIMIT_S))

    def value(best: Optimum, now: Scenario) -> float:
        return allocation_value(now.mean_reward, best.allocation) if best.allocation else best.value

    return Tracked(scenario, solve, value)


def tracked_joint(scenario: Scenario) -> Tracked[JointOptimum]:
    """The factor of `estimate` applies to `JointOptimum.power_w`. The rate stays as sampled."""

    def value(best: JointOptimum, now: Scenario) -> float:
        links = np.nonzero(best.levels >= 0)
        received_w = np.array(scenario.radio.received_power_w)[best.levels[links]]
        return float(transmit_power_w(received_w, 10 ** (now.gain_db[links] / 20)).sum())

    return Tracked(scenario, joint_optimum, value)
