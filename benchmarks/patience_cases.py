"""The networks on which `patience` is measured. Each function takes a seed and gives a scenario."""

from pathlib import Path
from typing import Any

import numpy as np

from noma_testbed import Scenario, load_scenario

GRENOBLE_RECEIVER = 5

# Mean rewards of the public instances of Shi, Xiong, Shen and Yang (BEACON, NeurIPS 2021).
BEACON_5X5 = [
    [0.5, 0.49, 0.39, 0.29, 0.5],
    [0.5, 0.49, 0.39, 0.29, 0.19],
    [0.29, 0.19, 0.5, 0.499, 0.39],
    [0.29, 0.49, 0.5, 0.5, 0.39],
    [0.49, 0.49, 0.49, 0.49, 0.5],
]
BEACON_5X6 = [
    [0.5, 0.49, 0.39, 0.29, 0.5, 0.39],
    [0.5, 0.49, 0.39, 0.29, 0.1, 0.39],
    [0.29, 0.19, 0.5, 0.499, 0.3, 0.39],
    [0.29, 0.49, 0.5, 0.5, 0.3, 0.39],
    [0.49, 0.49, 0.49, 0.49, 0.5, 0.49],
]


def channels_only(slots: int) -> dict[str, Any]:
    return {"run.channel_slots": slots, "run.power_slots": 0}


def cell(seed: int, shape: tuple[int, int, int, int], keys: dict[str, Any]) -> Scenario:
    """A path-loss cell. `shape` is (K, M, N, β)."""
    names = ("aps", "channels", "channels_per_ap", "max_per_channel")
    network = {f"network.{name}": size for name, size in zip(names, shape, strict=True)}
    return load_scenario("campus", seed=seed, overrides=network | keys)


def site(seed: int, trace: Path, aps: int, channels_per_ap: int, keys: dict[str, Any]) -> Scenario:
    """The `aps` senders with the lowest ids in the Grenoble trace."""
    source = {"gains.file": str(trace), "gains.receiver": GRENOBLE_RECEIVER}
    everyone = load_scenario("campus", overrides=source | {"network.channels_per_ap": 1})
    ids = sorted(int(ap.name) for ap in everyone.aps)[:aps]
    chosen = {"gains.aps": ids, "network.channels_per_ap": channels_per_ap}
    return load_scenario("campus", seed=seed, overrides=source | chosen | keys)


def beacon(seed: int, instance: str, scratch: Path, slots: int) -> Scenario:
    """Bernoulli rewards, N = β = 1. The random instance is one of five, by the seed."""
    means = {"5×5": BEACON_5X5, "5×6": BEACON_5X6}.get(instance)
    table = scratch / f"beacon-{instance}-{seed}.npy"
    np.save(table, means or np.random.default_rng(seed % 5).random((5, 6)))
    keys = {
        "gains.file": str(table),
        "gains.unit": "amplitude",
        "gains.reference": 1.0,
        "network.channels_per_ap": 1,
        "network.max_per_channel": 1,
        "reward.noise": "bernoulli",
    }
    return load_scenario("campus", seed=seed, overrides=keys | channels_only(slots))
