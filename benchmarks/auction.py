"""Measures `auction`, as Markdown. Exits 1 if a figure misses its target or was not run.

python -m benchmarks.auction RESULTS.jsonl [--data FOLDER] [--only ROW ...] [--jobs N]

Each run is appended to RESULTS.jsonl as it ends, and runs that are there already are not repeated.
Start a new file after a change to the policy. FOLDER holds grenoble.k7.gz and munich.npy.
For its speed, see `python -m benchmarks.speed --street`.
"""

import sys
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np

from benchmarks.courtesy import GRENOBLE, MUNICH, WRONG_FEEDBACK, Keys, square
from benchmarks.resumable import play_missing, table_parser
from noma_testbed import Scenario, load_scenario, simulate
from noma_testbed.experiments.validate.conditions import under

SLOTS = 1_000_000
LEAST_SERVED = 0.8
"""What every AP must deliver, as a share of the lowest level's rate."""
Job = tuple[str, int, int]
"""A row, a seed and the number of slots."""


def uneven_site() -> np.ndarray:
    """12 APs on 15 flat channels. One is very near, and the two farthest reach only three."""
    gain_db = np.repeat([[-25.0], *np.linspace([-55], [-90], 11)], 15, axis=1)
    gain_db[-2:, 3:] = -np.inf
    return gain_db


@dataclass(frozen=True)
class Row:
    """A bundled scenario with other `keys`.

    Attributes:
        rate, efficiency: The least that the mean of each steady share may be.
        each_rate: The least that the rate share may be in any one run.
        served: What each AP must deliver, in any run, as a share of the lowest level's rate.
        senders: How many of a file's senders take part, from the lowest id up.
    """

    scenario: str
    keys: Keys = field(default_factory=dict)
    rate: float = 0
    efficiency: float = 0
    each_rate: float = 0
    served: float = LEAST_SERVED
    seeds: int = 10
    slots: int = SLOTS
    senders: int | None = None
    is_uneven: bool = False
    has_churn: bool = False


def drifting(site: Keys) -> Keys:
    return {key: value for key, value in site.items() if key != "gains.drift_db"}


def switch(slot: int, action: str) -> Keys:
    return {"slot": slot, "ap": "ap1", "action": action}


FOUR_LEVELS = {"radio.sinr_levels_db": [24, 15, 9, 4.77]}
STILL = {"gains.drift_db": 0}
HARDER = {
    "rayleigh": Row("street", {"gains.fading": "rayleigh"}, served=0),
    "short-fades": Row("street", {"gains.fading_slots": 200}, served=0, slots=200_000),
    "64-aps": Row("street", square(64), served=0, seeds=3, slots=300_000),
}
ROWS = {
    "street": Row("street", {}, 0.93, 0.40),
    "late": Row("street", {"feedback.delay_slots": 32}, 0.90, 0.35),
    "wrong": Row("street", WRONG_FEEDBACK, 0.92, 0.38),
    "grenoble": Row("street", drifting(GRENOBLE), 0.90, 0.35, senders=16),
    "munich": Row("street", drifting(MUNICH), 0.90, 0.35),
    "city": Row("city", {}, 0.975, 0.86),
    "churn": Row("city", {}, 0.97, 0.80, has_churn=True),
    "overload": Row("city", {"network.aps": 12, "network.channels": 8}, 0.95, 0.70),
    "uneven": Row("city", STILL, 0.97, 0.70, is_uneven=True),
    "four-levels": Row("city", square(4) | FOUR_LEVELS, 0.97, 0.70),
    "uneven-four-levels": Row("city", STILL | FOUR_LEVELS, is_uneven=True),
    "more-aps-than-seats": Row("city", {"network.aps": 20, "network.channels": 8}),
    # An AP's rate counts the slots in which it is on, which for this one are its first 20,000.
    "newcomer": Row("street", {"events": [switch(0, "off"), switch(80_000, "on")]}, slots=100_000),
    "fifty": Row("street", each_rate=0.85, seeds=50),
    "half-lost": Row("street", {"feedback.ack_loss": 0.5}, 0.5, served=0, seeds=3, slots=200_000),
    **{
        f"beside-{other}": Row(
            "street", {"policy.by_ap.ap1": other}, served=0, seeds=3, slots=200_000
        )
        for other in ("selfish", "random")
    },
    **HARDER,
    **{
        f"{name}-central": replace(row, keys=row.keys | {"policy.name": "central"})
        for name, row in HARDER.items()
    },
}
# These rows play the same scenario, so the second reuses the runs of the first.
SAME_RUNS = {"fifty": "street"}


def scenario_of(row: Row, seed: int, slots: int, data: Path) -> Scenario:
    stages = {"run.channel_slots": slots - slots // 10, "run.power_slots": slots // 10}
    keys = {"policy.name": "auction"} | stages | row.keys
    if "gains.file" in keys:
        keys["gains.file"] = str(data / keys["gains.file"])
    if row.senders:
        everyone = load_scenario(row.scenario, overrides=keys)
        keys["gains.aps"] = sorted(int(ap.name) for ap in everyone.aps)[: row.senders]
    gain_db = uneven_site() if row.is_uneven else None
    scenario = load_scenario(row.scenario, seed=seed, overrides=keys, gain_db=gain_db)
    return replace(scenario, aps=under(scenario, "churn").aps) if row.has_churn else scenario


def play(data: Path, job: Job) -> dict[str, Any]:
    name, seed, slots = job
    scenario, started = scenario_of(ROWS[name], seed, slots, data), time.process_time()
    summary = simulate(scenario)
    return {
        "job": job,
        "cpu_s": round(time.process_time() - started, 1),
        "rate": summary.steady.rate_share,
        "efficiency": summary.steady.efficiency_share,
        "served": min(ap.steady_rate_mbps for ap in summary.per_ap) / min(scenario.radio.rate_mbps),
        "digest": summary.digest,
    }


def line(name: str, runs: list[dict[str, Any]], slots: int) -> tuple[str, bool]:
    """A row of the table, and whether it is complete and meets its targets."""
    row = ROWS[name]
    cells, is_met = [name, f"{len(runs)} of {row.seeds}", f"{slots:,}"], True
    for measure, of_mean, of_each in (
        ("rate", row.rate, row.each_rate),
        ("efficiency", row.efficiency, 0),
        ("served", 0, row.served),
    ):
        values = [run[measure] for run in runs] or [np.nan]
        wanted = (
            f", wants {of_mean}" if of_mean else f", wants {of_each} of each" if of_each else ""
        )
        cells.append(f"{mean(values):.3f} ({min(values):.3f}){wanted}")
        is_met &= mean(values) >= of_mean and min(values) >= of_each
    is_whole = len(runs) == row.seeds and slots == row.slots
    verdict = "**no**" if runs and not is_met else "yes" if is_whole else "incomplete"
    return f"| {' | '.join(cells)} | {verdict} |", is_met and is_whole


def main() -> int:
    parser = table_parser(__doc__, ROWS, most_seeds=50)
    parser.add_argument("--slots", type=int, default=SLOTS, help=f"in place of {SLOTS:,}")
    options = parser.parse_args()

    def jobs_of(name: str) -> list[Job]:
        row, first = ROWS[name], options.first_seed
        slots = options.slots if row.slots == SLOTS else row.slots
        return [(SAME_RUNS.get(name, name), first + n, slots) for n in range(row.seeds)]

    names = [name for name in options.only if options.data or "gains.file" not in ROWS[name].keys]
    wanted = dict.fromkeys(job for name in names for job in jobs_of(name)[: options.most_seeds])
    by_seed = sorted(wanted, key=lambda job: job[1])
    done = play_missing(options, by_seed, play, lambda run: tuple(run["job"]))

    print("| row | runs | slots | rate (least) | efficiency | worst AP / lowest level | met |")
    print("|---|---|---|---|---|---|---|")
    lines = [
        line(name, [done[job] for job in jobs_of(name) if job in done], jobs_of(name)[0][2])
        for name in options.only
    ]
    print("\n".join(text for text, _ in lines))
    return int(not all(is_met for _, is_met in lines))


if __name__ == "__main__":
    sys.exit(main())
