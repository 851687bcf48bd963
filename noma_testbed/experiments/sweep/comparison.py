"""Sums up each policy in each variant over its seeds. A failed run is counted, and left out."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial
from statistics import fmean

from msgspec.structs import replace

from noma_testbed.experiments.statistics import Estimate, mean, median, proportion
from noma_testbed.experiments.sweep.ranking import fields, rank
from noma_testbed.experiments.sweep.records import Curve, Manifest, Measures, Row, Variant, variants
from noma_testbed.experiments.sweep.vary import variant_text

OPTIMUM = "centralised optimum"
_AGAINST_THE_OPTIMUM = (
    "rate_share",
    "efficiency_share",
    "steady_share",
    "steady_rate_share",
    "steady_efficiency_share",
)
LOSSES = ("lost_to_collisions", "lost_to_block_errors", "lost_to_pilots_and_silence")
# Power spans orders of magnitude between drops, so that a mean would follow the worst one.
_SUMMED_UP_BY: dict[str, Callable[[list[float]], Estimate]] = {
    "value": mean,
    "channel_regret": mean,
    "rate_mbps": mean,
    "power_w": median,
    "energy_efficiency_mbit_per_j": median,
    # These may pass 1: an AP that sends less than the optimum asks for can be more efficient.
    **dict.fromkeys(_AGAINST_THE_OPTIMUM, partial(mean, within=(0, math.inf))),
    **dict.fromkeys(
        ("steady_worst_outage", "jain_fairness", *LOSSES), partial(mean, within=(0, 1))
    ),
    "starved_aps": partial(mean, within=(0, math.inf)),
}
ESTIMATES = (
    "share",
    "price_of_no_coordination",
    "behind_best",
    "feasible",
    "optimal",
    *_SUMMED_UP_BY,
)
"""In the order of `summary.csv`."""


@dataclass(frozen=True)
class Standing:
    policy: str
    runs: list[Measures]
    curves: list[Curve]
    failed: int
    estimates: dict[str, Estimate]
    """Those of `ESTIMATES` that have a sample, and `behind_NAME` for each that leads."""


@dataclass(frozen=True)
class Comparison:
    variant: Variant
    standings: list[Standing]
    """In the order of the sweep's policies."""
    optimum: Standing
    """The bound, on the drops that any policy finished."""


def compare(manifest: Manifest, rows: Iterable[Row]) -> list[Comparison]:
    groups: defaultdict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.seed):
        groups[row.key[:2]].append(row)
    return [_compare(manifest, variant, groups) for variant in variants(manifest.vary)]


def compare_in_order(manifest: Manifest, rows: Iterable[Row]) -> list[Comparison]:
    """For a reader: the values of a numeric key ascend, whichever way they were given."""
    vary = {key: sorted(each) if is_numeric(each) else each for key, each in manifest.vary.items()}
    return compare(replace(manifest, vary=vary), rows)


def is_numeric(values: Iterable[object]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _compare(
    manifest: Manifest, variant: Variant, groups: dict[tuple[str, str], list[Row]]
) -> Comparison:
    by_policy = {name: groups[variant_text(variant), name] for name in manifest.policies}
    ranking = rank(manifest, [row for rows in by_policy.values() for row in rows])
    behind = [f"behind_{name}" for name in fields(ranking.objective)]
    by_seed = {
        policy: {row.seed: row.measures for row in rows if row.measures}
        for policy, rows in by_policy.items()
    }
    shares = {
        policy: {seed: run.share for seed, run in runs.items() if run.share is not None}
        for policy, runs in by_seed.items()
    }
    best = max(filter(None, shares.values()), key=lambda own: fmean(own.values()), default={})
    standings = [
        Standing(
            policy,
            list(by_seed[policy].values()),
            [row.curve for row in rows if row.curve],
            len(rows) - len(by_seed[policy]),
            _estimates(by_seed[policy].values(), shares[policy], best)
            | dict(zip(behind, ranking.gaps.get(policy, ()), strict=False)),
        )
        for policy, rows in by_policy.items()
    ]
    drops = {seed: run for runs in by_seed.values() for seed, run in runs.items()}
    return Comparison(variant, standings, _bound(list(drops.values())))


def _estimates(
    runs: Collection[Measures], shares: dict[int, float], best: dict[int, float]
) -> dict[str, Estimate]:
    estimates = {"feasible": proportion(run.feasible for run in runs)} if runs else {}
    if own := shares.values():
        estimates["share"] = mean(own, within=(0, 1))
        estimates["price_of_no_coordination"] = mean((1 - share for share in own), within=(0, 1))
        estimates["optimal"] = proportion(share == 1 for share in own)
    # Drop by drop, so that the interval is free of the spread between drops.
    gaps = [best[seed] - share for seed, share in shares.items() if seed in best]
    if gaps and shares is not best:
        estimates["behind_best"] = mean(gaps, within=(-1, 1))
    for name, sum_up in _SUMMED_UP_BY.items():
        if samples := [value for run in runs if (value := getattr(run, name)) is not None]:
            estimates[name] = sum_up(samples)
    return estimates


def _bound(drops: list[Measures]) -> Standing:
    exact = {n: 1.0 for n in _AGAINST_THE_OPTIMUM if any(getattr(d, n) is not None for d in drops)}
    if optima := [drop.optimum for drop in drops if drop.optimum is not None]:
        exact |= {"share": 1.0, "price_of_no_coordination": 0.0, "channel_regret": 0.0}
    estimates = {name: Estimate(x, None, None, len(drops)) for name, x in exact.items()}
    if optima:
        estimates["value"] = mean(optima)
    return Standing(OPTIMUM, drops, [], 0, estimates)
