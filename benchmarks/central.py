"""Measures the rivals on `courtesy`'s cases. Exits 1 if `central` misses a target.

python -m benchmarks.central [--data FOLDER] [--only ROW ...] [--seeds N] [--policy NAME]

The rows are those of `benchmarks.courtesy`, with its targets where `central` has no higher one,
and those of a radio that can fail. FOLDER holds grenoble.k7.gz, munich.npy and basement.csv.gz,
for the rows that need them.
"""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path
from statistics import mean

from benchmarks import courtesy
from benchmarks.courtesy import Row, joint, scenario_of
from noma_common.builtin import CENTRAL
from noma_testbed import Summary, simulate

STREET = {
    "gains.fading": "rician",
    "radio.sic": "bler",
    "reward.noise": "measured",
    "feedback.delay_slots": 8,
}
# Four of the APs go off or come on every 500 slots, each at its own time.
SWITCHES = [
    {"slot": slot + 120 * number, "ap": f"ap{number}", "action": "on" if slot % 1000 else "off"}
    for slot in range(0, 39_000, 500)
    for number in range(1, 5)
]


ROWS = {name: row for name, row in courtesy.ROWS.items() if any(row.means.values())} | {
    "street": Row(STREET, joint(0.97, 0.50)),
    "overload": Row({"network.max_per_channel": 1}, joint(0.97, 0.85)),
    "switches": Row(
        {"events": SWITCHES, "run.channel_slots": 30_000, "run.power_slots": 10_000},
        joint(0.95),
        seeds=3,
    ),
}
NAMES = list(ROWS)
OWN_TARGETS = {
    "channels-still": {"share": 0.995},
    "channels-16": {"share": 0.975},
    "still": joint(0.99, 0.95),
}
LEAST_SLOTS_PER_S = dict.fromkeys(("channels-still", "channels-16", "still", "city"), 40_000)
"""Of processor time."""


def traffic(runs: list[Summary]) -> list[str]:
    """The messages and the bytes of one AP in 1,000 slots, both ways together."""
    counts = [(ap.traffic, run.slots / 1000) for run in runs for ap in run.per_ap if ap.traffic]
    if not counts:
        return ["0", "0"]
    messages = mean((own.messages_in + own.messages_out) / span for own, span in counts)
    size_bytes = mean((own.bytes_in + own.bytes_out) / span for own, span in counts)
    return [f"{messages:.1f}", f"{size_bytes:.0f}"]


def measure(name: str, policy: str, seeds: range, data: Path) -> bool:
    """Print one row. Returns whether it meets the targets of `central`."""
    row = replace(ROWS[name], keys=ROWS[name].keys | {"policy.name": policy})
    scenarios = [scenario_of(row, seed, data) for seed in seeds[: row.seeds]]
    start = time.process_time()
    runs = [simulate(scenario) for scenario in scenarios]
    slots_per_s = sum(run.slots for run in runs) / (time.process_time() - start)
    targets = OWN_TARGETS.get(name, row.means)
    shares = {key: mean(getattr(run.steady, key) for run in runs) for key in targets}
    is_met = slots_per_s >= LEAST_SLOTS_PER_S.get(name, 0) and all(
        shares[key] >= target for key, target in targets.items()
    )
    figures = " / ".join(f"{share:.4f}" for share in shares.values())
    cells = [name, str(len(runs)), figures, *traffic(runs), f"{slots_per_s:,.0f}"]
    verdict = "" if policy != CENTRAL else "yes" if is_met else "NO"
    print(f"| {' | '.join(cells)} | {verdict} |", flush=True)
    return is_met or policy != CENTRAL


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--only", nargs="+", choices=NAMES, default=NAMES, metavar="ROW")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--policy", default=CENTRAL, help="another policy has no targets here")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    names = [name for name in options.only if options.data or "gains.file" not in ROWS[name].keys]
    print("| row | seeds | share, or rate / efficiency | messages | bytes | slots/s | met |")
    print("|---|--:|--:|--:|--:|--:|---|")
    results = [measure(name, options.policy, seeds, options.data or Path()) for name in names]
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
