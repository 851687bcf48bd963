"""Measures `patience`, as Markdown. Exits 1 if a figure misses its target.

python -m benchmarks.patience [--trace grenoble.k7.gz] [--only PART ...] [--first-seed N]
"""

import argparse
import multiprocessing
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import mean, median

from benchmarks.churn import Churn
from benchmarks.patience_cases import beacon, cell, channels_only, site
from noma_testbed import Scenario, Summary, load_scenario, simulate

# (K, M, N, β), runs, slots, least mean share of the optimum, least share of exact optima
CELLS = [
    ((4, 4, 2, 2), 100, 20_000, 0.995, 0),
    ((4, 4, 2, 2), 100, 450_000, 0.999, 0.9),
    ((16, 16, 2, 2), 20, 200_000, 0.99, 0),
    ((64, 64, 2, 2), 5, 500_000, 0.99, 0),
    ((256, 256, 2, 2), 2, 1_000_000, 0.98, 0),
    ((3, 4, 2, 2), 20, 1_000_000, 0.97, 0),
    ((6, 8, 2, 2), 20, 1_000_000, 0.97, 0),
    ((12, 8, 2, 4), 20, 1_000_000, 0.97, 0),
]
# K, N, runs, slots, least mean share of the optimum
SITES = [(16, 2, 10, 200_000, 0.99), (12, 2, 10, 1_000_000, 0.97), (17, 1, 10, 1_000_000, 0.97)]
BEACON_REGRET = {"5×5": 7_200, "5×6": 9_700, "random 5×6": 7_200}
KILLED_AT, RESTARTED_AT, RECOVERY_SLOTS = 100_000, 400_000, 200_000

Row = tuple[str, str, str, bool]
"""What was measured, the result, the target, and whether it is met."""


def _play(make: Callable[[int], Scenario], seed: int) -> Summary:
    return simulate(make(seed))


def _paper(seed: int, policy: str, keys: dict) -> Scenario:
    return load_scenario("paper", seed=seed, policy=policy, overrides=keys)


def _after_churn(is_back: bool, seed: int) -> float:
    """The share of the optimum that the APs settle on if the stage ends `RECOVERY_SLOTS` later."""
    slots = (RESTARTED_AT if is_back else KILLED_AT) + RECOVERY_SLOTS
    churn = Churn(load_scenario("campus", seed=seed, overrides=channels_only(slots)))
    ap = seed % len(churn.engine.present)
    churn.play(until=KILLED_AT)
    churn.kill(ap)
    if is_back:
        churn.play(until=RESTARTED_AT)
        churn.start(ap)
    churn.play(until=slots + 1)
    return churn.outcome()["ratio"] or 0.0


@dataclass
class Bench:
    pool: Executor
    first_seed: int
    trace: Path | None
    scratch: Path

    def cells(self) -> Iterator[Row]:
        for shape, runs, slots, target, exact in CELLS:
            summaries = self._runs(runs, partial(cell, shape=shape, keys=channels_only(slots)))
            name = f"{', '.join(map(str, shape))}: {runs} runs of {slots:,} slots"
            yield _share_row(name, [summary.ratio or 0.0 for summary in summaries], target, exact)

    def sites(self) -> Iterator[Row]:
        if self.trace is None:
            print("No --trace, so the Grenoble rows are left out.", file=sys.stderr)
            return
        for aps, count, runs, slots, target in SITES:
            keys = channels_only(slots)
            make = partial(site, trace=self.trace, aps=aps, channels_per_ap=count, keys=keys)
            name = f"Grenoble, {aps} APs, N = {count}: {runs} runs of {slots:,} slots"
            yield _share_row(name, [run.ratio or 0.0 for run in self._runs(runs, make)], target)

    def regret(self) -> Iterator[Row]:
        def measure(policy: str, slots: int) -> float:
            return self._regret(partial(_paper, policy=policy, keys=channels_only(slots)))

        ours, theirs = measure("patience", 10**6), measure("paper", 10**6)
        result = f"{ours:,.0f}, against {theirs:,.0f} for `paper`: 1/{theirs / ours:.0f}"
        yield "Regret on the `paper` scenario at 10⁶ slots", result, "≤ 1/50", 50 * ours <= theirs
        later = measure("patience", 10**7)
        result = f"{later:,.0f}: {later / ours:.2f} times as much"
        yield "The same at 10⁷ slots", result, "≤ 4 times", later <= 4 * ours

    def beacon(self) -> Iterator[Row]:
        for name, theirs in BEACON_REGRET.items():
            ours = self._regret(partial(beacon, instance=name, scratch=self.scratch, slots=10**6))
            result = f"{ours:,.0f}, against {theirs:,} for BEACON: {ours / theirs:.2f} times"
            yield f"Regret on {name} at 10⁶ slots", result, "≤ 1.5 times", ours <= 1.5 * theirs

    def power(self) -> Iterator[Row]:
        for shape, target in (((4, 4, 2, 2), 0.99), ((6, 4, 2, 3), 0.97)):
            runs = self._runs(40, partial(cell, shape=shape, keys={}))
            shares = [run.power_value / run.power_optimum for run in runs]
            name = f"Share of the power optimum, {', '.join(map(str, shape))}"
            result = f"mean {mean(shares):.4f}, worst {min(shares):.4f}"
            yield name, result, f"≥ {target}", mean(shares) >= target
        both = [
            self._runs(40, partial(_paper, policy="patience", keys={"reward.power": "efficient"})),
            self._runs(40, partial(_paper, policy="paper", keys={})),
        ]
        ours, theirs = (median(r.energy_efficiency_mbit_per_j or 0 for r in runs) for runs in both)
        result = f"{ours:,.0f} Mbit/J, against {theirs:,.0f}: {ours / theirs:.1f} times"
        yield "Median energy efficiency against `paper`", result, "≥ 3 times", ours >= 3 * theirs
        ours, theirs = (mean(run.rate_mbps for run in runs) for runs in both)
        result = f"{ours:.2f} Mbit/s, against {theirs:.2f}"
        yield "Mean rate against `paper`", result, "no lower", ours >= theirs

    def churn(self) -> Iterator[Row]:
        for is_back, event in ((False, "an AP dies"), (True, "it starts again")):
            shares = list(self.pool.map(partial(_after_churn, is_back), self._seeds(10)))
            yield _share_row(f"`campus`, {RECOVERY_SLOTS:,} slots after {event}", shares, 0.95)

    def _seeds(self, count: int) -> range:
        return range(self.first_seed, self.first_seed + count)

    def _runs(self, count: int, make: Callable[[int], Scenario]) -> list[Summary]:
        return list(self.pool.map(partial(_play, make), self._seeds(count)))

    def _regret(self, make: Callable[[int], Scenario]) -> float:
        return mean(run.regret.channel for run in self._runs(20, make))


def _share_row(name: str, shares: list[float], target: float, exact: float = 0) -> Row:
    """An infeasible run has the share 0, and fails the row."""
    optimal = mean(share == 1 for share in shares)
    result = f"mean {mean(shares):.4f}, worst {min(shares):.4f}, optimal in {optimal:.0%}"
    wanted = f"≥ {target}" + (f", optimal in ≥ {exact:.0%}" if exact else "")
    return name, result, wanted, mean(shares) >= target and min(shares) > 0 and optimal >= exact


def main() -> int:
    parts = ["cells", "sites", "regret", "beacon", "power", "churn"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trace", type=Path, help="the Grenoble K7 trace")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()

    print("| case | measured | target | met |\n|---|---|---|---|")
    missed = False
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(mp_context=spawn) as pool, tempfile.TemporaryDirectory() as scratch:
        bench = Bench(pool, options.first_seed, options.trace, Path(scratch))
        for part in options.only:
            for *cells, is_met in getattr(bench, part)():
                print(f"| {' | '.join(cells)} | {'yes' if is_met else '**no**'} |", flush=True)
                missed |= not is_met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
