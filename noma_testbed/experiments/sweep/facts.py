"""All that fixes a run, so that a folder is resumed only by the experiment that began it."""

import hashlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mbs_gateway.scenario import Scenario
from mbs_gateway.scenario.conditions import conditions_of
from mbs_gateway.scenario.events import event_tables
from mbs_gateway.scenario.model import changed_fields
from mbs_gateway.scenario.policies import policy_name
from noma_common.arrays import Floats
from noma_common.user_code import split_class_name
from noma_testbed.experiments.sweep.code import code_of
from noma_testbed.experiments.sweep.job import SweepJob
from noma_testbed.experiments.sweep.records import Fingerprint
from noma_testbed.experiments.sweep.vary import value_text, variant_text

_LONGEST_FACT = 60
_NOT_FACTS = ("on_ap_loss", "ap_timeout_s", "join_timeout_s", "noise_seed", "lateness")
_CONDITIONS = ("switches", "clock")


def label_of(policy: str) -> str:
    file, class_name = split_class_name(policy)
    if not file:
        return policy_name(policy, Path(), "--policy")
    path = Path(file)
    return f"{path.name if path.is_absolute() else path.as_posix()}:{class_name}"


def own_label(scenario: Scenario) -> str:
    """What the runs of a scenario's own policies are filed under."""
    return " + ".join(dict.fromkeys(label_of(ap.policy) for ap in scenario.aps))


def fingerprint(job: SweepJob) -> Fingerprint:
    """No path is a fact, so that a sweep can be resumed elsewhere."""
    scenario = job.scenario
    aps = [asdict(ap) | {"policy": label_of(ap.policy)} for ap in scenario.aps]
    by_ap = {f"each AP's {key}": [ap[key] for ap in aps] for key in _kept(aps[0])}
    radio = changed_fields(scenario.radio)
    if scenario.radio.model:
        radio["model"] = label_of(scenario.radio.model)
    facts = {
        "the first seed": scenario.seed,
        "the number of APs": len(aps),
        "the number of channels": len(scenario.channels),
        "network.max_per_channel": scenario.max_per_channel,
        "reward.noise": scenario.reward_noise,
        "reward.power": scenario.power_reward,
        **{f"radio.{key}": value for key, value in radio.items()},
        **{f"run.{key}": value for key, value in _kept(asdict(scenario.run)).items()},
        **_conditions(scenario),
        **{key: each[0] if each == each[:1] * len(each) else each for key, each in by_ap.items()},
        "the gains": _hash_gains(scenario.gain_db),
        "the reference gain": scenario.reference_db,
        "the policy's file": _hash(b"\0".join(job.policy_files.values())),
    }
    texts = {name: _fact_text(value) for name, value in facts.items()}
    names = dict.fromkeys([*(ap.policy for ap in scenario.aps), scenario.radio.model])
    sources = (item for name in names if name for item in code_of(name, job.policy_files).items())
    return Fingerprint(job.policy, job.variant, texts, {name: _hash(x) for name, x in sources})


def _kept(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if key not in _NOT_FACTS + _CONDITIONS}


def _conditions(scenario: Scenario) -> dict[str, Any]:
    """Each is a fact only where it is set, since the folders of version 0.1 know of none."""
    movement, snapshots_db = scenario.movement, scenario.snapshots_db
    found = {
        "gains.drift_db": movement.drift_db,
        "gains.drift_slots": movement.drift_db and movement.drift_slots,
        "gains.replay_slots": movement.replay_slots,
        "gains.fading": scenario.fading and conditions_of(scenario)["fading"],
        "reward.error_db": scenario.reward_noise == "measured" and f"{scenario.reward_error_db:g}",
        "run.clock": scenario.run.clock == "own" and "own",
        "the events": (events := event_tables(scenario.aps)) and _hash(value_text(events).encode()),
        "the snapshots": snapshots_db is not None and _hash_gains(snapshots_db),
    }
    feedback = {f"feedback.{key}": v for key, v in changed_fields(scenario.feedback).items()}
    return {name: value for name, value in found.items() if value} | feedback


def _hash_gains(gain_db: Floats) -> str:
    return _hash(gain_db.astype("<f8").tobytes())


def _fact_text(value: Any) -> str:
    text = variant_text(value) or "none" if isinstance(value, dict) else value_text(value)
    return text if len(text) <= _LONGEST_FACT else _hash(text.encode())


def _hash(content: bytes) -> str:
    return f"hash {hashlib.sha256(content).hexdigest()[:12]}"
