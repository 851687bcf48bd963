"""Write a resolved scenario to a folder from which it loads again, bit for bit, on any host."""

import csv
import math
import shutil
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from mbs_gateway.files.csv_text import csv_text
from mbs_gateway.scenario.events import event_tables
from mbs_gateway.scenario.model import AccessPoint, Scenario
from mbs_gateway.scenario.policies import split_policy_file
from mbs_gateway.scenario.resolve import DEFAULT_MARGIN_DB, default_joint

SCENARIO_FILE = "scenario.toml"
_GAINS_FILE = "gains.csv"
_SNAPSHOTS_FILE = "gains.npz"


def save_scenario(scenario: Scenario, folder: Path) -> None:
    """Write `scenario.toml`, the gains and a copy of each policy file into `folder`.

    The gains are `gains.csv`, or for a replay `gains.npz`. `folder` is created if need be.
    """
    folder.mkdir(parents=True, exist_ok=True)
    aps = scenario.aps
    radio, run = asdict(scenario.radio), asdict(scenario.run)
    # Left out, these two still follow a later change of SIC mode or policy.
    if radio["margin_db"] == DEFAULT_MARGIN_DB[radio["sic"]]:
        del radio["margin_db"]
    if run["joint"] == default_joint(aps):
        del run["joint"]
    # A run that uses none of these stays readable by releases that lack them.
    if not radio["sic_residual"]:
        del radio["sic_residual"]
    if run["clock"] == "common":
        del run["clock"]
    document: dict[str, Any] = {
        "name": scenario.name,
        **({"title": scenario.title} if scenario.title else {}),
        "seed": scenario.seed,
        "network": {
            "channels_per_ap": _one_or_each([ap.channel_count for ap in aps]),
            "max_per_channel": scenario.max_per_channel,
        },
        "gains": _save_gains(scenario, folder),
        "radio": radio | {"power_budget_w": _one_or_each([ap.power_budget_w for ap in aps])},
        "reward": {
            "noise": scenario.reward_noise,
            "power": scenario.power_reward,
            "sinr_weight": _one_or_each([ap.sinr_weight for ap in aps]),
        },
        "policy": _policy_table(aps, _copy_policy_files(aps, folder)),
        "run": run,
    }
    if not scenario.feedback.is_exact:
        document["feedback"] = asdict(scenario.feedback)
    if events := event_tables(aps):
        document["events"] = events
    (folder / SCENARIO_FILE).write_text(tomli_w.dumps(document), encoding="utf-8")


def _save_gains(scenario: Scenario, folder: Path) -> dict[str, Any]:
    """Write the gains without their drift, which follows from the seed. Returns `[gains]`."""
    movement = scenario.movement
    section: dict[str, Any]
    if scenario.snapshots_db is None:
        _write_gains(scenario, folder / _GAINS_FILE)
        section = {"file": _GAINS_FILE, "unit": "db", "header": True, "row_labels": True}
    else:
        np.savez_compressed(
            folder / _SNAPSHOTS_FILE,
            gain_db=scenario.snapshots_db,
            aps=[ap.name for ap in scenario.aps],
            channels=scenario.channels,
        )
        section = {
            "file": _SNAPSHOTS_FILE,
            "unit": "db",
            "variable": "gain_db",
            "axes": ["time", "ap", "channel"],
            "replay_slots": movement.replay_slots,
        }
    if movement.drift_db:
        section |= {"drift_db": movement.drift_db, "drift_slots": movement.drift_slots}
    return section | {"reference": scenario.reference_db}


def _write_gains(scenario: Scenario, path: Path) -> None:
    # Quotes keep a label such as `#1` from being a comment. Excel needs the mark to read UTF-8.
    labels = "".join([*scenario.channels, *(ap.name for ap in scenario.aps)])
    with path.open("w", encoding="utf-8" if labels.isascii() else "utf-8-sig", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerow(["ap", *map(csv_text, scenario.channels)])
        for ap, row in zip(scenario.aps, scenario.gain_db.tolist(), strict=True):
            writer.writerow([csv_text(ap.name), *(g if math.isfinite(g) else "NA" for g in row)])


def _one_or_each(values: Sequence[float]) -> float | Sequence[float]:
    return values[0] if len(set(values)) == 1 else values


def _copy_policy_files(aps: Sequence[AccessPoint], folder: Path) -> dict[str, str]:
    """The new name of each policy whose file was copied. A gateway's host may not have the file."""
    copies: dict[Path, str] = {}
    renamed = {}
    for ap in aps:
        file, class_name = split_policy_file(ap.policy)
        source = Path(file)
        if not file or not source.is_file():
            continue
        if source not in copies:
            name = source.name
            while name.casefold() in map(str.casefold, copies.values()):
                name = f"other_{name}"
            copies[source] = name
            if (folder / name).resolve() != source.resolve():
                shutil.copyfile(source, folder / name)
        renamed[ap.policy] = f"./{copies[source]}:{class_name}"
    return renamed


def _policy_table(aps: Sequence[AccessPoint], renamed: dict[str, str]) -> dict[str, Any]:
    tables = {
        ap.name: {"name": renamed.get(ap.policy, ap.policy), **ap.policy_parameters} for ap in aps
    }
    first = tables[aps[0].name]
    if all(table == first for table in tables.values()):
        return first
    # An AP inherits parameters from [policy], and could not take one away.
    return {"name": first["name"], "by_ap": tables}
