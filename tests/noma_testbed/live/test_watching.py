"""`--watch` on real processes, read over HTTP."""

import base64
import json
import os
import pty
import re
import shlex
import signal
import socket
import subprocess
from contextlib import suppress

import numpy as np
import pytest

from mbs_gateway.results.run_folder import read_timeline
from noma_testbed import load_scenario, simulate
from tests.support import SHORT
from tests.support.live import metrics, page_port, updates
from tests.support.processes import DEADLINE_S, NOMA, settings

MOVING = SHORT | {
    "gains.drift_db": 3,
    "gains.drift_slots": 40_000,
    "feedback.ack_loss": 0.01,
    "run.clock": "own",
}
SCRIPT = '[[events]]\nslot = 2000\nap = "ap3"\naction = "off"\n'


@pytest.mark.parametrize("command", [["run", "--pace=4000"], ["simulate"]])
def test_page_and_metrics_agree_with_an_unchanged_summary(noma, tmp_path, command):
    (tmp_path / "site.toml").write_text(SCRIPT)
    options = ["site.toml", "--json", "--out=out", *settings(MOVING)]
    process = noma(*command, *options, "--watch-port=0", "--watch-linger=600")
    port = page_port(process)
    sent = list(updates(port))
    found = metrics(port)
    process.expect("stays up for 600 s")
    process.popen.send_signal(signal.SIGINT)
    summary = process.json()

    unwatched = simulate(load_scenario(tmp_path / "site.toml", overrides=MOVING)).to_dict()
    for key in ("digest", "steady", "regret"):
        assert summary[key] == unwatched[key]

    assert all(name.startswith("noma_") for name, *_ in found)
    expected = {
        ("noma_run_state", "finished"): 1,
        ("noma_run_state", "running"): 0,
        ("noma_slots_total",): summary["slots"],
        ("noma_share_ratio",): summary["ratio"] or 0,
        ("noma_rate_bits_per_second",): summary["rate_mbps"] * 1e6,
        ("noma_power_watts",): summary["power_w"],
        ("noma_optimum_rate_bits_per_second",): summary["joint_optimum"]["rate_mbps"] * 1e6,
        ("noma_optimum_power_watts",): summary["joint_optimum"]["power_w"],
        ("noma_rate_share_ratio",): summary["rate_share"],
        ("noma_efficiency_share_ratio",): summary["efficiency_share"],
    }
    for ap in summary["per_ap"]:
        name, trip_ms = ap["name"], ap["traffic"] and ap["traffic"]["round_trip_median_ms"]
        expected["noma_ap_state", name, "off" if name == "ap3" else "on"] = 1
        expected["noma_ap_rate_bits_per_second", name] = ap["rate_mbps"] * 1e6
        expected["noma_ap_power_watts", name] = ap["power_w"]
        expected["noma_ap_outage_ratio", name] = ap["outage"]
        expected["noma_ap_round_trip_seconds", name] = trip_ms and trip_ms / 1e3
    assert {key: found.get(key) for key in expected} == pytest.approx(expected)

    shown = {part: value for update in sent for part, value in update.items()}
    held = [sorted(channel for channel, *_ in ap["signals"]) for ap in shown["now"]["aps"]]
    assert held == summary["allocation"]
    gain_db = np.frombuffer(base64.b64decode(shown["gains"]), "<i2") / 10
    assert gain_db == pytest.approx(np.ravel(summary["gain_db"]), abs=0.051)
    drawn = [(point["end"], point["share"]) for update in sent for point in update["timeline"]]
    rows = [(window.end, window.share) for window in read_timeline(tmp_path / "out")]
    assert np.array(drawn) == pytest.approx(np.array(rows), abs=1e-5)
    logged = (tmp_path / "out" / "events.jsonl").read_text().splitlines()
    assert [event for update in sent for event in update["events"]] == list(map(json.loads, logged))


def test_a_run_that_fails_before_its_first_slot_says_why(noma):
    options = ["--bind=tcp://127.0.0.1:0", "--set=run.join_timeout_s=0.2", "--watch-linger=600"]
    process = noma("gateway", "--watch-port=0", *options)
    now = list(updates(page_port(process)))[-1]["now"]
    assert now["state"] == "failed"
    assert "did not join" in now["verdict"]["lines"][0]
    assert {ap["state"] for ap in now["aps"]} == {"joining"}
    process.expect("stays up")
    process.popen.send_signal(signal.SIGINT)
    assert process.wait() == 1


@pytest.mark.slow
@pytest.mark.parametrize("script", ["exec {}", "{}; exit $?"], ids=["typed", "in a script"])
def test_in_a_terminal_the_page_stays_until_ctrl_c_but_a_script_ends(tmp_path, script):
    command = shlex.join([*NOMA, "simulate", "--watch-port=0", *settings(SHORT)])
    keyboard, terminal = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    shell = ["setsid", "--ctty", "sh", "-c", script.format(command)]
    process, text = subprocess.Popen(shell, cwd=tmp_path, **streams), b""
    os.close(terminal)
    try:
        with suppress(OSError):  # The last process has closed the terminal.
            while b"until Ctrl-C" not in text:
                text += os.read(keyboard, 4096)
        assert (b"until Ctrl-C" in text) == script.startswith("exec")
        if script.startswith("exec"):
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(3)
            assert metrics(int(re.search(rb"127.0.0.1:(\d+)", text)[1]))["noma_slots_total",]
            os.write(keyboard, b"\x03")
        assert process.wait(DEADLINE_S) == 0
    finally:
        process.kill()
        os.close(keyboard)


def test_a_busy_port_is_refused_before_the_run(noma, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        process = noma("simulate", f"--watch-port={port}")
        assert process.wait() == 2
    assert f"port {port}: another program is using it" in process.stderr
    assert not list(tmp_path.iterdir())
