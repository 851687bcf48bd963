"""Policies on `city` under each impairment of the radio, and with β = 1, 2 and 3, as Markdown.

python -m benchmarks.radio RESULTS.jsonl [--only POLICY ...] [--most-seeds 2]

Each run is appended to RESULTS.jsonl as it ends, and runs that are there already are not repeated.
"""

from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.resumable import Run, play_missing, table_parser
from noma_common.errors import InfeasibleError
from noma_testbed import load_scenario, simulate

POLICIES = ("central", "auction", "courtesy", "selfish")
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


def play(data: Path, job: tuple[str, str, int]) -> Run:
    """The steady measures of a row, a policy and a seed. It has none if the policy refuses."""
    name, policy, seed = job
    keys = (EFFECTS | BETAS)[name] | LENGTH | {"run.joint": True}
    try:
        summary = simulate(load_scenario("city", seed=seed, policy=policy, overrides=keys))
    except InfeasibleError:
        return {"job": job}
    learning = sum(LENGTH.values())
    late = [w for w in summary.history.timeline if learning / 2 <= w.start < learning]
    rate_mbps = sum((w.rate_mbps or 0) * (w.end - w.start) for w in late)
    return {
        "job": job,
        "rate_share": summary.steady and summary.steady.rate_share,
        "efficiency_share": summary.steady and summary.steady.efficiency_share,
        "mbps": rate_mbps / (learning - late[0].start),
        "mbit_per_j": rate_mbps / sum((w.power_w or 0) * (w.end - w.start) for w in late),
        "starved": len(summary.starved),
    }


def cell(runs: list[Run], formats: dict[str, str]) -> str:
    """The mean of each measure in `formats`."""
    if not all("starved" in run for run in runs):
        return "refuses"
    return " / ".join(format(mean(run[key] for run in runs), how) for key, how in formats.items())


def main() -> None:
    options = table_parser(__doc__, POLICIES, most_seeds=2).parse_args()
    seeds = range(options.first_seed, options.first_seed + options.most_seeds)
    jobs = [(name, p, seed) for name in EFFECTS | BETAS for p in options.only for seed in seeds]
    done = play_missing(options, jobs, play, lambda run: tuple(run["job"]))
    for title, rows, formats in [
        ("effect", EFFECTS, {"rate_share": ".2f", "efficiency_share": ".2f"}),
        ("β", BETAS, {"mbps": ".0f", "mbit_per_j": ",.0f", "starved": ".1f"}),
    ]:
        print(f"\n| {title} | {' | '.join(f'`{policy}`' for policy in options.only)} |")
        print("|---" * (1 + len(options.only)) + "|")
        for name in rows:
            cells = (cell([done[name, p, seed] for seed in seeds], formats) for p in options.only)
            print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
