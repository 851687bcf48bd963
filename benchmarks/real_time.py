"""`street` in real time: what the network's delay costs, and how many APs this machine carries.

    python -m benchmarks.real_time [--seconds 15] [--seeds 1] [--delay-slots 8] [--only trips|sizes]

Run it on an idle machine. It exits with 1 if a run of 4 APs strays 2% from the wall clock.
"""

import argparse
import os
import subprocess
import sys
from contextlib import ExitStack
from statistics import fmean

from mbs_gateway.run import Run
from mbs_gateway.server import Listener, serve
from mbs_gateway.server.pace import REAL_TIME_SLOTS_PER_S
from noma_common.transport import Address
from noma_testbed import load_scenario
from noma_testbed.drivers.launcher import ONE_THREAD, ap_arguments
from tests.support.slow_link import slow_link

ROUND_TRIPS_MS = (0, 1, 5, 20)
SIZES = (8, 16, 32, 64, 128)
TOLERANCE = 0.02
HEADING = "| APs | added round trip | wall clock | late slots | rate | efficiency |"


def play(aps: int, round_trip_ms: float, seed: int, options: argparse.Namespace):
    slots = int(options.seconds * REAL_TIME_SLOTS_PER_S)
    overrides = {"network.aps": aps, "network.channels": aps, "run.channel_slots": slots - 2000}
    overrides |= {"run.power_slots": 1000, "feedback.delay_slots": options.delay_slots}
    scenario = load_scenario("street", seed=seed, overrides=overrides)
    with ExitStack() as stack:
        listener = stack.enter_context(Listener(Address("127.0.0.1", 0)))
        address, seeds = listener.address, scenario.ap_seeds()
        if round_trip_ms:
            address = address._replace(
                port=stack.enter_context(slow_link(address.port, round_trip_ms))
            )
        for ap in scenario.aps:
            command = [sys.executable, "-P", "-m", "noma_testbed"]
            command += ap_arguments(ap, address, seeds[ap.name])
            process = subprocess.Popen(
                command, stderr=subprocess.DEVNULL, env=ONE_THREAD | os.environ
            )
            stack.callback(stack.enter_context(process).kill)
        return serve(Run(scenario), listener, real_time=True)


def row(aps: int, round_trip_ms: float, options: argparse.Namespace) -> bool:
    """Print the means over the seeds. Returns whether every run kept to the wall clock."""
    runs = [play(aps, round_trip_ms, seed, options) for seed in range(options.seeds)]
    clocks = [run.wall_s * REAL_TIME_SLOTS_PER_S / run.slots for run in runs]
    late = fmean(run.late_slots / (aps * run.slots) for run in runs)
    rate, efficiency = (
        fmean(getattr(run.steady, name) for run in runs)
        for name in ("rate_share", "efficiency_share")
    )
    figures = f"{max(clocks):.3f} | {late:.1%} | {rate:.3f} | {efficiency:.3f}"
    print(f"| {aps} | {round_trip_ms} ms | {figures} |", flush=True)
    return all(abs(clock - 1) <= TOLERANCE for clock in clocks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=15)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--delay-slots", type=int, default=8)
    parser.add_argument("--only", choices=("trips", "sizes"))
    options = parser.parse_args()
    print(f"{HEADING}\n|{'--:|' * 6}")
    kept = [row(4, trip, options) for trip in ROUND_TRIPS_MS if options.only != "sizes"]
    if options.only != "trips":
        largest = 4
        for aps in SIZES:
            if not row(aps, 0, options):
                break
            largest = aps
        print(f"\nThe largest of these networks that keeps to the wall clock has {largest} APs.")
    if not all(kept):
        sys.exit(f"A run of 4 APs strayed more than {TOLERANCE:.0%} from the wall clock.")


if __name__ == "__main__":
    main()
