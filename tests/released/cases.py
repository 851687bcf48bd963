"""Scenarios that between them set every key of the releases. Files are in `artefacts/gains`."""

from tests.support import QUICK_PAPER, SHORT

BRIEF = {"run.channel_slots": 600, "run.power_slots": 300, "run.operate_slots": 20}
# Enough for `patience` to sound the channels, bid for them, and choose levels.
SHORTENED = {"run.channel_slots": 60_000, "run.power_slots": 10_000}

FULL_LENGTH = ("paper", "campus", "dense", "city")


def _table(file, **keys):
    gains = {f"gains.{key}": value for key, value in keys.items()}
    return {"overrides": BRIEF | gains | {"gains.file": file}}


STATIC = {
    "paper, shortened": {"source": "paper", "overrides": SHORT | QUICK_PAPER},
    "campus, shortened": {"source": "campus", "overrides": SHORTENED},
    "dense, shortened": {"source": "dense", "overrides": SHORT | {"run.power_slots": 0}},
    "patience": {"policy": "patience", "overrides": SHORTENED},
    "random": {"policy": "random", "overrides": SHORT},
    "ucb2d": {
        "policy": "ucb2d",
        "overrides": BRIEF | {"run.joint": True, "policy.pilots_per_channel": 100},
    },
    "no power stage": {"overrides": BRIEF | {"run.power_slots": 0, "reward.noise": "none"}},
    "every section": {
        "policy": "patience",
        "overrides": SHORT
        | {
            "name": "all",
            "seed": 11,
            "network.aps": 5,
            "network.channels": 4,
            "network.channels_per_ap": [1, 2, 2, 3, 1],
            "network.max_per_channel": 3,
            "gains.cell_radius_m": 60,
            "gains.reference": -50,
            "radio.channel_bandwidth_mhz": 5,
            "radio.noise_density_dbm_hz": -170,
            "radio.sinr_levels_db": [15, 9, 3],
            "radio.power_budget_w": [1, 0.5, 2, 1, 0.1],
            "radio.sic": "sinr",
            "radio.margin_db": 2,
            "reward.noise": "bernoulli",
            "reward.power": "paper",
            "reward.sinr_weight": [0.1, 0.3, 0.5, 0.7, 0.9],
            "policy.by_ap.ap5.exploration": 1.5,
            "run.channel_slots": 12_000,
            "run.power_slots": 2_500,
            "run.on_ap_loss": "abort",
            "run.ap_timeout_s": 20,
            "run.join_timeout_s": 60,
        },
    },
    "two policies": {
        "policy": "patience",
        "overrides": SHORT | {"policy.by_ap.ap4.name": "paper", "run.power_slots": 0},
    },
    "bare table": _table("bare.txt", unit="path_loss_db", header=False, row_labels=False),
    "long table": _table(
        "long.csv",
        unit="rssi_dbm",
        tx_power_dbm=20,
        encoding="cp1250",
        columns={"ap": "node", "channel": "ch", "value": "rssi"},
    ),
    "workbook": _table("book.xlsx", unit="db", sheet="May", aps=["b", "a"], channels=["y", "z"]),
    "array": _table("complex.npy", unit="amplitude"),
    "trace": _table("trace.k7", receiver=9),
}

_SINR = {"radio.sic": "sinr", "radio.margin_db": 2}
_CONDITIONS = (
    SHORT
    | _SINR
    | {
        "gains.drift_db": 2,
        "gains.drift_slots": 40_000,
        "radio.sic_residual": 1e-4,
        "feedback.occupancy_error": 0.05,
        "feedback.ack_loss": 0.02,
        "run.clock": "own",
        "events": [
            {"slot": 900, "ap": "ap2", "action": "off"},
            {"slot": 1700, "ap": "ap2", "action": "on"},
        ],
    }
)
MOVING = {
    "city, shortened": {"source": "city", "overrides": SHORT | _SINR},
    "selfish": {"policy": "selfish", "overrides": _CONDITIONS},
    "cfl": {"policy": "cfl", "overrides": _CONDITIONS},
    "patience, under conditions": {"policy": "patience", "overrides": _CONDITIONS},
    "courtesy, in two stages": {
        "policy": "courtesy",
        "overrides": _CONDITIONS | {"run.joint": False},
    },
    "rows of a long table": _table(
        "long.csv",
        unit="rssi_dbm",
        tx_power_dbm=20,
        encoding="cp1250",
        columns={"ap": "node", "channel": "ch", "value": "rssi"},
        where={"node": ["Łódź 0", "Łódź 1"]},
        missing=[-77.5],
    ),
    "snapshots": _table(
        "snapshots.npz", unit="db", variable="H", axes=["ap", "channel", "time"], replay_slots=250
    ),
}
