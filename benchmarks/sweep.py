"""How much faster a sweep is on two cores than on one, start-up and report included. Linux only.

python -m benchmarks.sweep [--rounds 3] [--seeds 20]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time

TARGET = 1.6


def sweep_s(cores: list[int], seeds: int) -> float:
    """The sweep and its workers may use `cores` alone."""
    command = [sys.executable, "-P", "-m", "noma_testbed", "sweep", f"--seeds={seeds}"]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(
            [*command, "--policy=paper", "--policy=patience"],
            cwd=folder,
            check=True,
            capture_output=True,
            preexec_fn=lambda: os.sched_setaffinity(0, cores),
        )
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    if len(cores := sorted(os.sched_getaffinity(0))) < 2:
        sys.exit("This needs two cores.")
    rounds = [
        (sweep_s(cores[:1], options.seeds), sweep_s(cores[:2], options.seeds))
        for _ in range(options.rounds)
    ]
    ratios = sorted(one / two for one, two in rounds)
    one, two = map(statistics.median, zip(*rounds, strict=True))
    ratio = statistics.median(ratios)
    print(f"{2 * options.seeds} runs: {one:.1f} s on one core, {two:.1f} s on two")
    print(f"{ratio:.2f} times as fast ({ratios[0]:.2f} to {ratios[-1]:.2f})")
    if ratio < TARGET:
        sys.exit(f"Below target: {TARGET}")


if __name__ == "__main__":
    main()
