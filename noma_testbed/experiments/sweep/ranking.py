"""Ranks the policies of a sweep by the objective of its runs, on paired seeds."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from mbs_gateway.results.objective import Objective
from noma_common.arrays import Floats
from noma_testbed.experiments.statistics import Estimate, mean
from noma_testbed.experiments.sweep.records import Manifest, Row

TIE = 0.01
"""Rates this close count as equal. Otherwise a few pilots would outweigh any saving of power."""
_MOVEMENT = {"gains.drift_db", "gains.replay_slots", "gains.fading"}


@dataclass(frozen=True)
class Ranking:
    """Each list has an estimate for each of the objective's measures.

    Attributes:
        shares: For each policy that has finished a run, the best first.
        gaps: How far each other policy is behind the best, on the drops that both finished.
    """

    objective: Objective
    shares: dict[str, list[Estimate]]
    gaps: dict[str, list[Estimate]]

    def ties(self) -> list[str]:
        """The policies that the seeds cannot tell from the best."""
        others = list(self.shares)[1:]
        return [name for name in others if name not in self.gaps or not _is_behind(self.gaps[name])]


def fields(objective: Objective) -> list[str]:
    """The objective's measures, by their names in `Measures`."""
    return [f"steady_{name}" if objective.is_steady else name for name in objective.measures]


def rank(manifest: Manifest, rows: Sequence[Row]) -> Ranking:
    """A policy must not come first by failing on the hard drops, so only common ones count."""
    objective = _objective(manifest, rows)
    runs: defaultdict[str, dict[tuple[str, int], Floats]] = defaultdict(dict)
    for row in rows:
        values = [getattr(row.measures, name, None) for name in fields(objective)]
        if None not in values:
            runs[row.policy][row.key[0], row.seed] = np.array(values)
    common = set.intersection(*map(set, runs.values())) if runs else set()
    most = np.inf if objective.is_steady else 1
    shares = {
        name: _over_seeds(((drop, runs[name][drop]) for drop in common or runs[name]), (0, most))
        for name in manifest.policies
        if name in runs
    }
    order: list[str] = []
    gaps = {}
    while left := {name: shares[name] for name in shares if name not in order}:
        top = max(own[0].value for own in left.values())
        level = [name for name, own in left.items() if top - own[0].value <= TIE]
        order.append(max(level, key=lambda name: shares[name][-1].value))
    for name in order[1:]:
        best, own = runs[order[0]], runs[name]
        if both := best.keys() & own.keys():
            gaps[name] = _over_seeds(((d, best[d] - own[d]) for d in both), (-most, most))
    return Ranking(objective, {name: shares[name] for name in order}, gaps)


def _objective(manifest: Manifest, rows: Sequence[Row]) -> Objective:
    """If one policy aims at rate and power, all are held to that. Old runs lack the figures."""
    runs = [row.measures for row in rows if row.measures]
    variants = {row.key[0]: row.variant for row in rows}.values()
    facts = [m.facts for m in manifest.fingerprints if m.variant in variants]
    is_joint = any(f.get("run.joint") == "true" and f.get("run.power_slots") != "0" for f in facts)
    gains_move = any(_MOVEMENT & each.keys() for each in facts)
    return Objective.of(
        is_joint=is_joint and any(run.steady_rate_share is not None for run in runs),
        gains_move=gains_move,
    )


def _over_seeds(
    runs: Iterable[tuple[tuple[str, int], Floats]], within: tuple[float, float]
) -> list[Estimate]:
    """The runs of one seed share their gains, so together they are one sample."""
    by_seed = defaultdict(list)
    for (_, seed), values in runs:
        by_seed[seed].append(values)
    samples = [map(fmean, zip(*each, strict=True)) for each in by_seed.values()]
    return [mean(column, within) for column in zip(*samples, strict=True)]


def _is_behind(gaps: list[Estimate]) -> bool:
    deciding = next((gap for gap in gaps if abs(gap.value) > TIE), gaps[-1])
    return deciding.low is not None and deciding.low > 0
