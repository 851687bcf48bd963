"""Real processes and sockets: every way to start a run plays the same slots."""

import json
import os
import random
import re
import sys

import pytest

from noma_testbed import load_scenario, simulate
from tests.support import GRENOBLE, QUICK_PAPER, ROOT, SHORT, needs_grenoble, slow_for
from tests.support.processes import Process, settings

BRIEF = SHORT | QUICK_PAPER
SLOT_BY_SLOT = "run --max-plan=1"


def digest_of(overrides, **options):
    return simulate(load_scenario("paper", overrides=overrides, **options)).digest


def start_gateway(noma, overrides):
    gateway = noma("gateway", "--bind=tcp://127.0.0.1:0", "--json", *settings(overrides))
    return gateway, gateway.expect(r"listening on (tcp://\S+)")[1]


@pytest.mark.parametrize("command", slow_for([SLOT_BY_SLOT], ["simulate", "run", SLOT_BY_SLOT]))
def test_one_digest_from_every_driver(noma, command):
    summary = noma(*command.split(), "--json", *settings(BRIEF)).json()
    assert (summary["status"], summary["slots"]) == ("finished", 4100)
    assert summary["digest"] == digest_of(BRIEF) != digest_of(BRIEF, seed=2)
    if command != "simulate":
        messages = [ap["traffic"]["messages_in"] for ap in summary["per_ap"]]
        assert [count > 4100 for count in messages] == ["max-plan" in command] * 4


def test_hand_started_aps_in_any_order_give_that_digest_and_stay_light(noma):
    gateway, address = start_gateway(noma, BRIEF)
    seeds, aps = list(load_scenario("paper").ap_seeds().items()), []
    random.Random(0).shuffle(seeds)
    listing_imports = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    for (name, seed), max_plan in zip(seeds, (4096, 3, 50, 4096), strict=True):
        options = ["--connect", address, "--id", name, "--seed", seed, "--max-plan", max_plan]
        aps.append(noma("ap", *options, env=listing_imports))
        aps[-1].expect("joined")
    assert gateway.json()["digest"] == digest_of(BRIEF)
    for ap in aps:
        assert ap.wait() == 0
        loaded = set(re.findall(r"^import time:.*\| +(\w+)", ap.stderr, re.MULTILINE))
        assert {"numpy", "zmq", "ap_agent"} <= loaded
        assert not {"scipy", "matplotlib", "mbs_gateway"} & loaded


def test_an_ap_written_from_the_protocol_page_runs_beside_ours(noma):
    example = ROOT / "examples" / "standalone_ap.py"
    assert not re.search("import.*(ap_agent|noma|numpy)|^from", example.read_text("utf-8"), re.M)
    overrides = BRIEF | {"network.aps": 2, "network.channels": 4, "reward.noise": "none"}
    gateway, address = start_gateway(noma, overrides)
    noma("ap", "--connect", address, "--id", "ap2", "--seed", 0)
    foreign = Process([sys.executable, example, address, "ap1"])
    try:
        assert foreign.wait() == 0, foreign.stderr
    finally:
        foreign.kill()

    summary, scenario = gateway.json(), load_scenario("paper", overrides=overrides)
    assert (summary["policy"], summary["rejected_messages"]) == ("example, paper", 0)
    assert summary["allocation"][0] == sorted(scenario.gain_db[0].argsort()[-2:].tolist())
    chosen = zip(summary["allocation"][0], summary["levels"][0], strict=True)
    needed_w = [
        scenario.radio.received_power_w[level] / 10 ** (scenario.gain_db[0, channel] / 10)
        for channel, level in chosen
    ]
    assert summary["per_ap"][0]["transmit_power_w"] == pytest.approx(needed_w, rel=1e-5)


@pytest.mark.slow
@needs_grenoble
def test_a_run_on_grenoble_and_again_from_its_folder_alone(noma, tmp_path):
    site = {
        "gains.file": str(GRENOBLE),
        "gains.receiver": 5,
        "gains.aps": [16, 19, 31, 40],
        "gains.channels": [11, 15, 20, 26],
    }
    summary = noma("run", "--out=first", "--json", *settings(BRIEF | site)).json()
    assert summary["status"] == "finished"
    assert summary["gain_db"][0] == pytest.approx([-53.277, -51.364, -53.218, -56.301], abs=5e-4)
    assert summary["optimum"] == pytest.approx(1.942337, abs=5e-7)
    best = [[summary["channels"][m] for m in held] for held in summary["optimal_allocation"]]
    assert best == [["15", "20"], ["15", "26"], ["11", "20"], ["11", "26"]]

    moved = (tmp_path / "first").rename(tmp_path / "moved")
    assert simulate(load_scenario(moved / "scenario.toml")).digest == summary["digest"]


@pytest.mark.slow
def test_the_python_api_writes_a_folder_that_runs_again(noma, tmp_path, with_reports):
    varied = BRIEF | {"radio.sic": "sinr", "network.channels_per_ap": [1, 2, 3, 1]}
    summary = simulate(load_scenario("paper", seed=5, overrides=varied), out=tmp_path / "first")
    assert {path.name for path in (tmp_path / "first").iterdir()} >= {
        "summary.json",
        "timeline.csv",
        "events.jsonl",
        "report.html",
    }
    assert json.loads((tmp_path / "first/summary.json").read_text("utf-8")) == summary.to_dict()
    assert noma("simulate", "first/scenario.toml", "--json").json()["digest"] == summary.digest
