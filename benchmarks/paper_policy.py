"""How well the paper's policy does on the bundled `paper` scenario, over seeds from 0.

python -m benchmarks.paper_policy [--seeds 100]
"""

import argparse
import math
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor

from noma_testbed import Summary, load_scenario, simulate

LEAST_FEASIBLE = 0.9


def play(seed: int) -> Summary:
    return simulate(load_scenario("paper", seed=seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=100)
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(play, range(parser.parse_args().seeds)))
    shares = [run.ratio for run in runs if run.ratio is not None]
    margin = 1.96 * statistics.stdev(shares) / math.sqrt(len(shares))
    in_outage = sum(any(ap.outage for ap in run.per_ap) for run in runs)
    print(f"| over {len(runs)} seeds | |\n|---|--:|")
    print(f"| feasible | {len(shares)} |")
    print(f"| exactly optimal | {shares.count(1)} |")
    print(
        f"| mean share of the optimum, if feasible | {statistics.mean(shares):.3f} ± {margin:.3f} |"
    )
    print(f"| the same, with the infeasible as 0 | {sum(shares) / len(runs):.3f} |")
    print(f"| lowest feasible share | {min(shares):.3f} |")
    print(f"| with an AP in outage | {in_outage} |")
    if len(shares) < LEAST_FEASIBLE * len(runs):
        sys.exit(f"Below target: {LEAST_FEASIBLE:.0%} feasible")


if __name__ == "__main__":
    main()
