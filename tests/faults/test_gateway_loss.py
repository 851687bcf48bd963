"""The gateway is killed, frozen or asked to stop."""

import signal
import subprocess
import sys

import pytest

from mbs_gateway.results.run_folder import read_summary
from mbs_gateway.run import Run
from noma_testbed import load_scenario
from noma_testbed.drivers.launcher import launch
from tests.faults.rig import ENDLESS, NEVER, SOON
from tests.support import SHORT, slow_for
from tests.support.processes import is_gone, wait_until


@pytest.mark.slow
def test_a_killed_gateway_leaves_a_readable_folder_and_its_aps_say_why_they_exit(rig, noma):
    rig.describe("Hopper", **ENDLESS).start("--pace=2000", ap_options=["--timeout=3"])
    wait_until(lambda: read_summary(rig.out).slots)
    rig.gateway.kill()

    report = noma("report", rig.out, "--no-figures")
    summary = read_summary(rig.out)
    assert summary.status == "failed"
    assert f"interim summary, which sums up {summary.slots:,} of at least" in summary.reason
    assert rig.timeline()[-1].end >= summary.slots
    assert report.wait() == 0, report.stderr
    assert "the gateway was killed" in (rig.out / "report.html").read_text().lower()
    assert rig.aps["ap1"].wait() == 1
    assert f"no answer from the gateway at {rig.address} for 3 s" in rig.aps["ap1"].stderr
    assert "nothing listens there" in rig.aps["ap1"].stderr


@pytest.mark.slow
def test_a_new_gateway_on_the_same_port_admits_no_ghost(rig):
    rig.describe("Hopper", "Brake").brake_at(1000)
    rig.start()
    rig.gateway.kill()
    rig.out = rig.folder / "second"
    rig.start_gateway(bind=rig.address)
    for ghost in rig.aps.values():
        assert ghost.wait() == 1
        assert "not joined: the gateway has restarted" in ghost.stderr

    rig.release_brake()
    for name in ("ap1", "ap2"):
        rig.start_ap(name)
    assert rig.finish().digest == rig.undisturbed_digest()


@pytest.mark.slow
def test_a_frozen_gateway_blames_no_ap_for_its_own_silence(rig):
    rig.describe("Hopper", "Hopper", "Brake", **SOON).brake_at(1000)
    rig.start_gateway()
    rig.start_ap("ap1")
    impatient = rig.start_ap("ap2", "--timeout=3")
    rig.start_ap("ap3")
    rig.await_brake(1000)
    rig.gateway.popen.send_signal(signal.SIGSTOP)
    assert impatient.wait() == 1
    assert "for 3 s; it was reached, but is busy, frozen or cut off" in impatient.stderr
    rig.aps["ap1"].expect(r"waiting up to \d+ s for the gateway")
    rig.gateway.popen.send_signal(signal.SIGCONT)
    rig.release_brake()

    assert [event.ap for event in rig.finish().incidents] == ["ap2"]


@pytest.mark.parametrize("number", slow_for([signal.SIGTERM], [signal.SIGINT, signal.SIGTERM]))
def test_a_signal_ends_noma_run_in_good_order(rig, number):
    rig.describe("patience", "patience", **NEVER, **ENDLESS).launch("--record", "--pace=20000")
    children = rig.find_children()
    wait_until(rig.timeline)
    rig.gateway.popen.send_signal(number)
    rig.gateway.popen.send_signal(number)  # As when `make` passes on what the terminal sent.

    summary = rig.finish(code=128 + number)
    assert (summary.status, summary.incidents) == ("interrupted", [])
    assert f"interrupted after {summary.slots:,} slots" in rig.gateway.stdout
    assert all(map(is_gone, children.values()))
    assert "Traceback" not in rig.gateway.stderr


def test_ctrl_c_in_the_lobby_releases_those_who_came(rig):
    rig.describe("Hopper", "Hopper").start_gateway()
    rig.start_ap("ap1")
    rig.gateway.expect(r"waiting up to \d+ s for ap2 to join")
    rig.gateway.popen.send_signal(signal.SIGINT)

    summary = rig.finish(code=130)
    assert (summary.status, summary.slots) == ("interrupted", 0)
    assert rig.aps["ap1"].wait() == 1
    assert "the gateway ended the run as interrupted" in rig.aps["ap1"].stderr


def test_ctrl_c_while_the_children_start(rig):
    rig.describe("patience", "patience", **NEVER, **ENDLESS).launch().expect("listening")
    rig.gateway.popen.send_signal(signal.SIGINT)

    assert rig.finish(code=130).status == "interrupted"  # Children would hold its pipes open.
    assert "Traceback" not in rig.gateway.stderr


def test_the_lobby_has_a_deadline(rig):
    rig.describe("Hopper", "Hopper", join_timeout_s=0.5).start_gateway()
    assert rig.finish(code=1).reason == "ap1, ap2 did not join within 0.5 s (run.join_timeout_s)"


@pytest.mark.slow
def test_no_child_outlives_a_killed_noma_run(rig):
    rig.describe("Hopper", "Hopper", "Hanger", **NEVER).launch()
    children = rig.find_children()
    rig.gateway.expect("hanging")
    children["ap2"].suspend()
    rig.gateway.kill()

    wait_until(lambda: all(map(is_gone, children.values())))
    assert read_summary(rig.out).status == "failed"


_DEAF_GATEWAY = """
import time
from ap_agent.link.connection import Connection
from noma_common.transport import Address
from mbs_gateway.server import Listener
with Listener(Address("127.0.0.1", 0)) as listener:
    peer = Connection(listener.address)
    for _ in range(100):
        peer.send(b"repeat")
        time.sleep(0.002)
    peer.close()
    time.sleep(5)
    assert listener.receive(block=True).frame == b"repeat"
"""


@pytest.mark.slow
def test_a_peer_may_hang_up_on_a_gateway_whose_queue_is_full():
    """With its own heartbeats on, libzmq 4.3 aborts the process at the second beat after this."""
    subprocess.run([sys.executable, "-c", _DEAF_GATEWAY], check=True)


def test_an_ap_behind_a_wrapper_does_not_take_itself_for_an_orphan(tmp_path, monkeypatch):
    """In a Windows virtual environment, `python.exe` is a wrapper that starts the interpreter."""
    wrapper = tmp_path / "python"
    wrapper.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    wrapper.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(wrapper))
    scenario = load_scenario(policy="random", overrides=SHORT)
    assert launch(Run(scenario)).status == "finished"
