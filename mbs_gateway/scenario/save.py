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
from mbs_gateway.scenario.lateness import save_lateness
from mbs_gateway.scenario.model import AccessPoint, RunSettings, Scenario, changed_fields
from mbs_gateway.scenario.resolve import default_joint
from mbs_gateway.scenario.sections import DEFAULT_MARGIN_DB
from noma_common.user_code import split_class_name

SCENARIO_FILE = "scenario.toml"
_GAINS_FILE = "gains.csv"
_SNAPSHOTS_FILE = "gains.npz"
_CURVES_FILE = "bler.csv"


def save_scenario(scenario: Scenario, folder: Path) -> None:
    """Write `scenario.toml`, the gains, any curves and a copy of the user's code into `folder`.

    The gains are `gains.csv`, or for a replay `gains.npz`. `folder` is created if need be.
    """
    folder.mkdir(parents=True, exist_ok=True)
    aps = scenario.aps
    # Left out at their defaults, newer keys keep a run readable by releases that lack them.
    radio, run = changed_fields(scenario.radio), asdict(scenario.run)
    if run["clock"] == RunSettings.clock:
        del run["clock"]
    renamed = _copy_code([*(ap.policy for ap in aps), scenario.radio.model or ""], folder)
    # Left out, these two still follow a later change of SIC mode or policy.
    if radio["margin_db"] == DEFAULT_MARGIN_DB[radio["sic"]]:
        del radio["margin_db"]
    if run["joint"] == default_joint(aps):
        del run["joint"]
    if model := scenario.radio.model:
        radio["model"] = renamed.get(model, model)
    if curves := radio.pop("bler_curves", None):
        radio["bler_file"] = _CURVES_FILE
        rows = (
            f"{level},{db!r},{bler!r}\n" for level, own in enumerate(curves) for db, bler in own
        )
        (folder / _CURVES_FILE).write_text("level,sinr_db,bler\n" + "".join(rows), "utf-8")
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
        "policy": _policy_table(aps, renamed),
        "run": run,
    }
    if scenario.reward_error_db != Scenario.reward_error_db:
        document["reward"]["error_db"] = scenario.reward_error_db
    if feedback := changed_fields(scenario.feedback):
        document["feedback"] = feedback
    if events := event_tables(aps):
        document["events"] = events
    save_lateness(scenario, folder)
    (folder / SCENARIO_FILE).write_text(tomli_w.dumps(document), encoding="utf-8")


def _save_gains(scenario: Scenario, folder: Path) -> dict[str, Any]:
    """Write the gains without drift and fading, which follow from the seed. Returns `[gains]`."""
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
    if fading := scenario.fading:
        section["fading"] = "rayleigh" if fading.rician_k_db is None else "rician"
        keys = {"rician_k_db": "rician_k_db", "slots": "fading_slots"}
        section |= {keys[k]: v for k, v in changed_fields(fading).items() if v is not None}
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


def _copy_code(classes: Sequence[str], folder: Path) -> dict[str, str]:
    """The new name of each class whose file was copied. A gateway's host may not have the file."""
    copies: dict[Path, str] = {}
    renamed = {}
    for full_name in classes:
        file, class_name = split_class_name(full_name)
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
        renamed[full_name] = f"./{copies[source]}:{class_name}"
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
