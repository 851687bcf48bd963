"""Measures `courtesy`, as Markdown. Exits 1 if a figure misses its target or was not run.

python -m benchmarks.courtesy RESULTS.jsonl [--data FOLDER] [--only ROW ...] [--jobs N]

Each run is appended to RESULTS.jsonl as it ends, and runs that are there already are not repeated.
Start a new file after a change to the policy. FOLDER holds grenoble.k7.gz, munich.npy and
basement.csv.gz.
"""

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean
from typing import Any

import msgspec

from benchmarks.patience_cases import GRENOBLE_RECEIVER, channels_only
from benchmarks.resumable import play_missing, table_parser
from mbs_gateway.results.timeline import Window
from mbs_gateway.run.core import Observer
from noma_testbed import Scenario, load_scenario
from noma_testbed.drivers.in_process import simulate_observed

Keys = dict[str, Any]
Runs = list[dict[str, Any]]

STILL = {"gains.drift_db": 0}
CHANNEL_STAGE = channels_only(600_000) | {"gains.drift_db": 6}
WRONG_FEEDBACK = {"feedback.occupancy_error": 0.05, "feedback.ack_loss": 0.01}
TWELVE = STILL | {"network.aps": 12}
GRENOBLE = STILL | {"gains.file": "grenoble.k7.gz", "gains.receiver": GRENOBLE_RECEIVER}
MUNICH = STILL | {"gains.file": "munich.npy", "gains.unit": "amplitude"}
BASEMENT = STILL | {
    "gains.file": "basement.csv.gz",
    "gains.unit": "rssi_dbm",
    "gains.columns": {"time": "t", "ap": "node", "channel": "ch", "value": "rssi"},
    "gains.missing": [127],
    "gains.replay_slots": 10_000,
}
OFF_AT, ON_AT, RECOVERY_SLOTS, JUDGED_SLOTS = 200_000, 350_000, 100_000, 20_000
CHURN = {
    "run.channel_slots": 400_000,
    "events": [
        {"slot": slot, "ap": f"ap{number}", "action": action}
        for slot, action in ((OFF_AT, "off"), (ON_AT, "on"))
        for number in range(1, 5)
    ],
}
TWO_STAGES = {"run.joint": False, "run.channel_slots": 150_000, "run.power_slots": 150_000}


@dataclass(frozen=True)
class Row:
    """`city` with other `keys`, over `seeds` seeds.

    Attributes:
        means: The least that the mean of each measure may be. 0 only shows it.
        each: The least that a measure may be in any one run.
        senders: How many of a file's senders take part, from the lowest id up.
    """

    keys: Keys
    means: dict[str, float] = field(default_factory=dict)
    each: dict[str, float] = field(default_factory=dict)
    worst_outage: float = 1.0
    seeds: int = 10
    senders: int | None = None


def square(size: int) -> Keys:
    return {"network.aps": size, "network.channels": size}


def joint(rate: float, efficiency: float = 0) -> dict[str, float]:
    return {"rate_share": rate, "efficiency_share": efficiency}


ROWS = {
    "channels-still": Row(CHANNEL_STAGE | STILL, {"share": 0.99}),
    "channels-4": Row(CHANNEL_STAGE | square(4), {"share": 0.98}),
    "channels-16": Row(CHANNEL_STAGE, {"share": 0.96}),
    "channels-wrong": Row(CHANNEL_STAGE | WRONG_FEEDBACK, {"share": 0.94}),
    "channels-64": Row(CHANNEL_STAGE | square(64), {"share": 0.90}, seeds=3),
    "still": Row(STILL, joint(0.99, 0.85), worst_outage=0.2),
    "grenoble": Row(GRENOBLE, joint(0.98, 0.80), worst_outage=0.2, senders=16),
    "munich": Row(MUNICH, joint(0.98, 0.80), worst_outage=0.2),
    "city": Row({}, joint(0.93, 0.70), worst_outage=0.2),
    "wrong": Row(WRONG_FEEDBACK, joint(0.90, 0.65), worst_outage=0.2),
    "basement": Row(BASEMENT, joint(0.93, 0.70), senders=8),
    "twelve": Row(TWELVE, joint(0.97)),
    "twelve-patience": Row(TWELVE | {"policy.name": "patience", "run.clock": "common"}, joint(0)),
    "budgets": Row(STILL | {"radio.power_budget_w": 0.01}, joint(0.95)),
    "sinr": Row({"radio.sic": "sinr", "radio.margin_db": 3}, joint(0.85)),
    "churn": Row(CHURN, {"before": 0, "when_off": 0, "when_on": 0}, {"recovery": -0.03}),
    "beside-random": Row(
        {"policy.by_ap.ap1": "random", "run.channel_slots": 200_000},
        joint(0),
        {"rate_share": 0.5},
        seeds=3,
    ),
    "beside-patience": Row(
        TWO_STAGES | {"policy.by_ap.ap1": "patience"},
        {"share": 0} | joint(0),
        {"rate_share": 0.5},
        seeds=3,
    ),
    "long": Row({"run.channel_slots": 9_900_000}, joint(0), seeds=1),
    "hundred": Row({}, joint(0), {"rate_share": 0.8}, seeds=100),
}
# A row, a measure, and the row whose mean it must reach on the same seeds.
NO_WORSE = [
    ("twelve", "efficiency_share", "twelve-patience"),
    ("long", "rate_share", "city"),
    ("long", "efficiency_share", "city"),
]
# These rows play the same scenario, so the second reuses the runs of the first.
SAME_RUNS = {"hundred": "city"}


class Timeline(Observer):
    def __init__(self) -> None:
        self.windows: list[Window] = []

    def on_window(self, window: Window) -> None:
        self.windows.append(window)

    def rate_share(self, start: int, end: int) -> float:
        inside = [window for window in self.windows if start <= window.start < window.end <= end]
        return mean(window.rate_share or 0.0 for window in inside)

    def recovery(self) -> dict[str, float]:
        """The rate share as the time allowed after each event runs out, and the steady one."""
        before = self.rate_share(OFF_AT - RECOVERY_SLOTS, OFF_AT)
        off, on = (
            self.rate_share(event + RECOVERY_SLOTS - JUDGED_SLOTS, event + RECOVERY_SLOTS)
            for event in (OFF_AT, ON_AT)
        )
        return {"before": before, "when_off": off, "when_on": on, "recovery": min(off, on) - before}


def scenario_of(row: Row, seed: int, data: Path) -> Scenario:
    keys = dict(row.keys)
    if "gains.file" in keys:
        keys["gains.file"] = str(data / keys["gains.file"])
    if row.senders:
        everyone = load_scenario("city", overrides=keys | {"network.channels_per_ap": 1})
        keys["gains.aps"] = sorted(int(ap.name) for ap in everyone.aps)[: row.senders]
    return load_scenario("city", seed=seed, overrides=keys)


def play(data: Path, job: tuple[str, int]) -> dict[str, Any]:
    name, seed = job
    timeline, started = Timeline(), time.process_time()
    summary = simulate_observed(scenario_of(ROWS[name], seed, data), timeline)
    run = {"row": name, "seed": seed, "cpu_s": round(time.process_time() - started, 1)}
    run |= msgspec.to_builtins(summary.steady) | {"digest": summary.digest}
    return run | (timeline.recovery() if name == "churn" else {})


def judge(name: str, runs_of: Callable[[str], Runs]) -> Iterator[tuple[str, bool]]:
    """Each finding on a row, and whether it meets its target."""
    row, runs = ROWS[name], runs_of(name)
    yield f"{len(runs)} of {row.seeds} runs", len(runs) == row.seeds
    if not runs:
        return
    for measure, target in row.means.items():
        values = [run[measure] for run in runs]
        wanted = f" ≥ {target}" if target else ""
        yield (
            f"{measure} {mean(values):.4f}{wanted} (least {min(values):.4f})",
            mean(values) >= target,
        )
    for measure, target in row.each.items():
        least = min(run[measure] for run in runs)
        yield f"least {measure} {least:.4f} ≥ {target}", least >= target
    if runs[0]["worst_outage"] is not None:
        outage = max(run["worst_outage"] for run in runs)
        wanted = f" ≤ {row.worst_outage}" if row.worst_outage < 1 else ""
        yield f"worst outage {outage:.3f}{wanted}", outage <= row.worst_outage
    for measure, other in [rule[1:] for rule in NO_WORSE if rule[0] == name]:
        theirs = {run["seed"]: run[measure] for run in runs_of(other)}
        if all(run["seed"] in theirs for run in runs):
            lead = mean(run[measure] - theirs[run["seed"]] for run in runs)
            yield f"{measure} {lead:+.4f} on `{other}`", lead >= 0
        else:
            yield f"`{other}` was not run", False


def main() -> int:
    options = table_parser(__doc__, ROWS, most_seeds=100).parse_args()

    def jobs_of(name: str) -> list[tuple[str, int]]:
        return [
            (SAME_RUNS.get(name, name), options.first_seed + n) for n in range(ROWS[name].seeds)
        ]

    runnable = [
        name for name in options.only if options.data or "gains.file" not in ROWS[name].keys
    ]
    wanted = dict.fromkeys(job for name in runnable for job in jobs_of(name)[: options.most_seeds])
    done = play_missing(options, wanted, play, lambda run: (run["row"], run["seed"]))

    print("| row | measured | met |\n|---|---|---|")
    missed = False
    for name in options.only:
        findings = dict(judge(name, lambda row: [done[job] for job in jobs_of(row) if job in done]))
        is_met = all(findings.values())
        print(f"| {name} | {'; '.join(findings)} | {'yes' if is_met else '**no**'} |")
        missed |= not is_met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
