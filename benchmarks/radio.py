"""Policies on `city` under each impairment of the radio, and with β = 1, 2 and 3, as Markdown.

python -m benchmarks.radio RESULTS.jsonl [--policies NAME ...] [--seeds 2]

Each run is appended to RESULTS.jsonl as it ends, and runs that are there already are not repeated.
"""

import argparse
import json
from pathlib import Path
from statistics import mean
from typing import Any

from noma_common.errors import InfeasibleError
from noma_testbed import load_scenario, simulate

Run = dict[str, Any]

LENGTH = {"run.channel_slots": 45_000, "run.power_slots": 5_000}
BLER, RICIAN = {"radio.sic": "bler"}, {"gains.fading": "rician"}
MEASURED, LATE = {"reward.noise": "measured"}, {"feedback.delay_slots": 8}
EFFECTS: dict[str, dict[str, Any]] = {
    "None": {},
    "Block errors": BLER,
    "Rician fading": RICIAN,
    "Block errors and fading": BLER | RICIAN,
    "Measured rewards": MEASURED,
    "Feedback 8 slots late": LATE,
    "No counts": {"feedback.counts": False},
    "24 APs: overload": {"network.aps": 24, "network.channels": 16},
    "`street`": BLER | RICIAN | MEASURED | LATE,
}
BETAS: dict[str, dict[str, Any]] = {
    "1": {"network.max_per_channel": 1},
    "2": {},
    "3": {"network.max_per_channel": 3},
}


def measure(keys: dict[str, Any], policy: str, seed: int) -> Run | None:
    """The steady measures. None if the policy refuses the scenario."""
    try:
        scenario = load_scenario("city", seed=seed, policy=policy, overrides=keys)
        summary = simulate(scenario)
    except InfeasibleError:
        return None
    learning = sum(LENGTH.values())
    late = [w for w in summary.history.timeline if learning / 2 <= w.start < learning]
    rate_mbps = sum((w.rate_mbps or 0) * (w.end - w.start) for w in late)
    return {
        "rate_share": summary.steady and summary.steady.rate_share,
        "efficiency_share": summary.steady and summary.steady.efficiency_share,
        "mbps": rate_mbps / (learning - late[0].start),
        "mbit_per_j": rate_mbps / sum((w.power_w or 0) * (w.end - w.start) for w in late),
        "starved": len(summary.starved),
    }


def cell(results: Path, keys: dict[str, Any], policy: str, seeds: int, **formats: str) -> str:
    """The mean of each measure in `formats`."""
    done, runs = [json.loads(line) for line in results.read_text().splitlines()], []
    keys = keys | LENGTH | {"run.joint": True}
    for seed in range(seeds):
        job = [keys, policy, seed]
        if not (found := [run for earlier, run in done if earlier == job]):
            found = [measure(keys, policy, seed)]
            with results.open("a") as file:
                print(json.dumps([job, found[0]]), file=file)
        runs.append(found[0])
    if None in runs:
        return "refuses"
    return " / ".join(format(mean(run[key] for run in runs), how) for key, how in formats.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--policies", nargs="+", default=["central", "courtesy", "selfish"])
    parser.add_argument("--seeds", type=int, default=2)
    given = parser.parse_args()
    given.results.touch()
    for title, rows, formats in [
        ("effect", EFFECTS, {"rate_share": ".2f", "efficiency_share": ".2f"}),
        ("β", BETAS, {"mbps": ".0f", "mbit_per_j": ",.0f", "starved": ".1f"}),
    ]:
        print(f"\n| {title} | {' | '.join(f'`{policy}`' for policy in given.policies)} |")
        print("|---" * (1 + len(given.policies)) + "|")
        for name, keys in rows.items():
            cells = (cell(given.results, keys, p, given.seeds, **formats) for p in given.policies)
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
