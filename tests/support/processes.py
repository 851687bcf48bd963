"""Running the real `noma` command."""

import json
import re
import subprocess
import sys
import threading
import time

import psutil

NOMA = [sys.executable, "-P", "-m", "noma_testbed"]
DEADLINE_S = 120


def settings(overrides):
    """`--set` options for a dict of dotted keys."""
    return [f"--set={key}={json.dumps(value)}" for key, value in overrides.items()]


def wait_until(condition):
    """For what shows in a file or in the process table, and so sends no word."""
    deadline = time.monotonic() + DEADLINE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return result


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Process:
    """A command in the background, whose standard error can be waited on."""

    def __init__(self, command, **popen):
        self.popen = subprocess.Popen(
            [str(word) for word in command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            **popen,
        )
        self.stdout = self.stderr = ""
        self._open_streams = 2
        self._changed = threading.Condition()
        for name in ("stdout", "stderr"):
            threading.Thread(target=self._collect, args=[name], daemon=True).start()

    def expect(self, pattern, timeout=DEADLINE_S):
        """Wait until standard error matches `pattern`, and return the match."""
        with self._changed:
            self._changed.wait_for(
                lambda: re.search(pattern, self.stderr) or not self._open_streams, timeout
            )
            match = re.search(pattern, self.stderr)
        assert match, f"{pattern!r} never appeared in:\n{self.stderr}"
        return match

    def wait(self, timeout=DEADLINE_S):
        """Wait for the exit and for all output. Returns the exit code."""
        code = self.popen.wait(timeout)
        with self._changed:
            assert self._changed.wait_for(lambda: not self._open_streams, timeout)
        return code

    def json(self):
        """The standard output of a command that must succeed."""
        assert self.wait() == 0, self.stderr
        return json.loads(self.stdout)

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    def _collect(self, name):
        with getattr(self.popen, name) as stream:
            for line in stream:
                with self._changed:
                    setattr(self, name, getattr(self, name) + line)
                    self._changed.notify_all()
        with self._changed:
            self._open_streams -= 1
            self._changed.notify_all()
