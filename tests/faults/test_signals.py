"""What it takes to stop a process that does not ask whether it should."""

import signal
import subprocess
import sys

import pytest

from tests.support import SHORT
from tests.support.processes import Process, settings

_PROGRAM = """
import hashlib, sys, time
from noma_testbed.cli.signals import stop_request
with stop_request() as stop:
    print("ready", file=sys.stderr)
    {}
"""


def start(work):
    process = Process([sys.executable, "-c", _PROGRAM.format(work)])
    process.expect("ready")
    return process


def test_ctrl_c_ends_a_solver_that_python_cannot_interrupt():
    process = start("hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)")
    process.popen.send_signal(signal.SIGINT)
    try:
        assert process.wait() == 130
    finally:
        process.kill()


def test_a_shutdown_under_way_is_cut_short_only_by_a_second_signal():
    process = start("while not stop(): time.sleep(0.01)\n    time.sleep(1000)")
    process.popen.send_signal(signal.SIGINT)
    try:
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(timeout=2)
        process.popen.send_signal(signal.SIGINT)
        assert process.wait() == 130
        assert "Traceback" not in process.stderr
    finally:
        process.kill()


_AS_ON_WINDOWS = """
import signal, sys
for name in dir(signal):
    if name.startswith(("SIG", "pthread", "sigwait", "alarm", "setitimer")) and name not in (
        "SIGABRT", "SIGFPE", "SIGILL", "SIGINT", "SIGSEGV", "SIGTERM", "SIG_DFL", "SIG_IGN"
    ):
        delattr(signal, name)
signal.SIGBREAK = 10
sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios"]))
from noma_testbed.cli.app import main
main()
"""


def test_an_ap_needs_only_the_signals_and_modules_that_windows_has(noma):
    lone = settings(SHORT | {"network.aps": 1})
    gateway = noma("gateway", "--bind=tcp://127.0.0.1:0", *lone)
    address = gateway.expect(r"tcp://127\.0\.0\.1:\d+")[0]
    ap = Process([sys.executable, "-c", _AS_ON_WINDOWS, "ap", "--id=ap1", f"--connect={address}"])
    try:
        assert (ap.wait(), gateway.wait()) == (0, 0), ap.stderr
    finally:
        ap.kill()
