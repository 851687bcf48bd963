"""`street` in real time: what the network's delay costs, and how many APs this machine carries.

    python -m benchmarks.real_time [--seconds 15] [--seeds 1] [--delay-slots 8] [--only PART]

Run it on an idle machine. It exits with 1 if a run of 4 APs strays 2% from the wall clock.
"""

import argparse
import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from statistics import fmean
from typing import NamedTuple

from mbs_gateway.run import Observer, Run
from mbs_gateway.server import Listener, serve
from mbs_gateway.server.pace import REAL_TIME_SLOTS_PER_S
from noma_common.transport import Address
from noma_testbed import load_scenario
from noma_testbed.drivers.launcher import ONE_THREAD, ap_arguments
from tests.support.slow_link import slow_link

TOLERANCE = 0.02
HEADING = "| APs | network | wall clock | late slots: first AP, others | rate | efficiency |"


class Case(NamedTuple):
    network: str
    aps: int = 4
    round_trip_ms: float = 0
    only_first: bool = False
    """Whether the first AP alone has that round trip. Without one, it is frozen for a third."""


TRIPS = [Case(f"{trip} ms more", round_trip_ms=trip) for trip in (0, 1, 5, 20)]
LONERS = [Case("the first 20 ms away", 4, 20, True), Case("the first frozen", 4, 0, True)]
SIZES = [Case("0 ms more", aps) for aps in (8, 12, 16, 24, 32, 64)]


class Freezer(Observer):
    def __init__(self, process: subprocess.Popen) -> None:
        self._process = process

    def on_progress(self, progress) -> None:
        is_frozen = 1 < 3 * progress.slot / progress.slots < 2
        self._process.send_signal(signal.SIGSTOP if is_frozen else signal.SIGCONT)


def play(case: Case, seed: int, options: argparse.Namespace):
    slots = int(options.seconds * REAL_TIME_SLOTS_PER_S)
    overrides = {"network.aps": case.aps, "network.channels": case.aps}
    overrides |= {"run.channel_slots": slots - 2000, "run.power_slots": 1000}
    overrides |= {"feedback.delay_slots": options.delay_slots, "run.ap_timeout_s": options.seconds}
    scenario = load_scenario("street", seed=seed, overrides=overrides)
    with ExitStack() as stack:
        listener = stack.enter_context(Listener(Address("127.0.0.1", 0)))
        near = far = listener.address
        if case.round_trip_ms:
            far = near._replace(port=stack.enter_context(slow_link(near.port, case.round_trip_ms)))
        processes = []
        for ap in scenario.aps:
            address = near if case.only_first and processes else far
            command = [sys.executable, "-P", "-m", "noma_testbed"]
            command += ap_arguments(ap, address, scenario.ap_seeds()[ap.name])
            process = subprocess.Popen(
                command, stderr=subprocess.DEVNULL, env=ONE_THREAD | os.environ
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
        freezer = Freezer(processes[0]) if case.only_first and not case.round_trip_ms else None
        return serve(Run(scenario, observer=freezer), listener, real_time=True)


def row(case: Case, options: argparse.Namespace) -> bool:
    """Print the means over the seeds. Returns whether every run kept to the wall clock."""
    runs = [play(case, seed, options) for seed in range(options.seeds)]
    clocks = [run.wall_s * REAL_TIME_SLOTS_PER_S / run.slots for run in runs]
    first = fmean(run.per_ap[0].late_slots / run.slots for run in runs)
    others = fmean(ap.late_slots / run.slots for run in runs for ap in run.per_ap[1:])
    rate = fmean(run.steady.rate_share for run in runs)
    efficiency = fmean(run.steady.efficiency_share for run in runs)
    figures = f"{max(clocks):.3f} | {first:.1%}, {others:.1%} | {rate:.3f} | {efficiency:.3f}"
    print(f"| {case.aps} | {case.network} | {figures} |", flush=True)
    return all(abs(clock - 1) <= TOLERANCE for clock in clocks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=15)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--delay-slots", type=int, default=8)
    parser.add_argument("--only", choices=("trips", "sizes"))
    options = parser.parse_args()
    print(f"{HEADING}\n|--:|---|{'--:|' * 4}")
    kept = [row(case, options) for case in TRIPS + LONERS if options.only != "sizes"]
    if options.only != "trips":
        largest = 4
        for case in SIZES:
            if not row(case, options):
                break
            largest = case.aps
        print(f"\nThe largest of these networks that keeps to the wall clock has {largest} APs.")
    if not all(kept):
        sys.exit(f"A run of 4 APs strayed more than {TOLERANCE:.0%} from the wall clock.")


if __name__ == "__main__":
    main()
