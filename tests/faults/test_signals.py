"""What it takes to stop a process that does not ask whether it should."""

import signal
import subprocess
import sys

import pytest

from tests.support.processes import Process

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
