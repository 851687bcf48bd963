"""Slots per second of each driver, as multiples of the bare lock-step loop and of release 0.2.0.

    python -m benchmarks.speed [--rounds 7] [--large | --city | --street] [--released]

Each round times the bare loop and then every case, so that a ratio compares like with like.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import zipfile
from typing import NamedTuple

from benchmarks.bare import bare_slots_per_s
from tests.released import RELEASES

_NO_REPORT = os.environ | {"NOMA_NO_REPORT": "1"}


class Case(NamedTuple):
    label: str
    arguments: str
    target: float | None = None
    """As a multiple of the bare loop."""
    over_released: float | None = 0.95
    """As a multiple of 0.2.0. None if that cannot run it."""


def _slots(channel: int, power: int) -> str:
    return f"--set run.channel_slots={channel} --set run.power_slots={power}"


# A hundredth of the paper's run, with its phases in the same proportions.
_HUNDREDTH = (
    f"{_slots(20_000, 2_000)} --set run.operate_slots=10 --set policy.explore_slots=1200 "
    "--set policy.power_explore_slots=70 --set policy.c1=30 --set policy.c2=50"
)
CASES = [
    Case("run", "run paper", 50),
    Case("run --max-plan 1", f"run paper --max-plan 1 {_HUNDREDTH}", 0.7),
    Case("simulate", "simulate paper", 100),
    Case("simulate, ucb2d", f"simulate paper --policy ucb2d {_slots(40_000, 10_000)}", 3),
]
CITY_CASES = [
    Case("simulate city", "simulate city", 12, 1.25),
    Case("run city", "run city", 5, 1.25),
]
STREET_CASES = [Case(f"{how} street", f"{how} street", None, None) for how in ("simulate", "run")]
STREET_OVER_CITY = 0.5
LARGE_CASES = [
    Case(
        f"simulate, patience, {aps} APs",
        f"simulate dense --set network.aps={aps} --set network.channels={aps} {_slots(10**6, 0)}",
    )
    for aps in (16, 64, 256)
]


def slots_per_s(arguments: str, source: str | None = None) -> float:
    """From the first slot to the last, as the run's own summary has it."""
    environment = _NO_REPORT | ({"PYTHONPATH": source} if source else {})
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "noma_testbed", *arguments.split(), "--json"]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    summary = json.loads(done.stdout)
    return float(summary["slots"] / summary["wall_s"])


def one_round(cases: list[Case], released: str | None) -> dict[str, float]:
    speeds = {"bare loop": bare_slots_per_s()}
    for case in cases:
        speeds[case.label] = slots_per_s(case.arguments)
        if released and case.over_released:
            speeds[f"{case.label} in 0.2.0"] = slots_per_s(case.arguments, released)
    return speeds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--large", action="store_true", help="time 16 to 256 APs instead")
    parser.add_argument("--city", action="store_true", help="time `courtesy` on `city` instead")
    parser.add_argument("--street", action="store_true", help="the same, and `auction` on `street`")
    parser.add_argument("--released", action="store_true", help="time 0.2.0 beside each case")
    options = parser.parse_args()
    cases = LARGE_CASES if options.large else CITY_CASES if options.city else CASES
    cases = CITY_CASES + STREET_CASES if options.street else cases
    with tempfile.TemporaryDirectory() as released, zipfile.ZipFile(RELEASES[1].wheel) as wheel:
        wheel.extractall(released)
        rounds = [one_round(cases, options.released and released) for _ in range(options.rounds)]
    missed = []

    def ratio(label: str, other: str, target: float | None) -> str:
        if other not in rounds[0]:
            return ""
        ratios = [speeds[label] / speeds[other] for speeds in rounds]
        if (median := statistics.median(ratios)) < (target or 0):
            missed.append(f"{label} is under {target} times {other}")
        return f"{median:.3g} ({min(ratios):.3g} to {max(ratios):.3g})"

    def speed(label: str) -> str:
        return f"{statistics.median(speeds[label] for speeds in rounds):,.0f}"

    print("| case | slots/s | × bare loop: median (range) | × 0.2.0 |\n|---|--:|--:|--:|")
    print(f"| bare loop | {speed('bare loop')} | 1 | |")
    for label, _, target, over_released in cases:
        ratios = ratio(label, "bare loop", target), ratio(label, f"{label} in 0.2.0", over_released)
        print(f"| {label} | {speed(label)} | {' | '.join(ratios)} |")
    if options.street:
        print("\nstreet over city:", ratio("simulate street", "simulate city", STREET_OVER_CITY))
    if missed:
        sys.exit(f"Below target: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
