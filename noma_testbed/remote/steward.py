"""Looks after one host's part of a run, for as long as the launcher is heard from."""

import os
import queue
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from noma_testbed.remote.cache import Install
from noma_testbed.remote.channel import (
    BEAT_S,
    Channel,
    Message,
    append_piece,
    file_messages,
    in_background,
)

PATIENCE_S = 20.0
"""For how long either end may stay silent before the first slot."""
GRACE_S = 10.0
"""How long a process has to stop in good order."""
_PROBE_S = 4.0


class Steward:
    """Carries out the launcher's orders: the method `on_x` for a message of kind `x`."""

    def __init__(self) -> None:
        self._inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._channel = Channel(sys.stdin.buffer, sys.stdout.buffer, self._inbox.put)
        self._cache = Path.home() / ".cache" / "noma-testbed"
        self._python = [sys.executable, "-P", "-u"]
        self._processes: list[subprocess.Popen[bytes]] = []
        self._spawning = threading.Lock()
        self._patience_s = PATIENCE_S

    def serve(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
            signal.signal(number, lambda *_: self._inbox.put(["closed"]))
        try:
            (runs := self._cache / "runs").mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=runs))
            self._bundle, self._results = folder / "bundle", folder / "results"
            try:
                self._obey()
            finally:
                self._clear_up(folder)
        except OSError as error:
            self._channel.send("failed", str(error))
        self._channel.close()
        self._channel.writing.join(BEAT_S)
        os._exit(0)  # A thread still reads standard input.

    def _obey(self) -> None:
        connection = os.environ.get("SSH_CONNECTION", "").split()
        self._channel.send("hello", str(self._results), connection[::2])
        with suppress(queue.Empty):
            while (order := self._inbox.get(timeout=self._patience_s))[0] != "closed":
                if order[0] != "beat":
                    getattr(self, f"on_{order[0]}")(*order[1:])

    def _clear_up(self, folder: Path) -> None:
        """Only results that were not fetched remain."""
        self._spawning.acquire()  # For good, so that an install starts nothing more.
        self._remove_keys()
        self._stop_processes()
        shutil.rmtree(self._bundle, ignore_errors=True)
        if not any(map(Path.is_file, folder.rglob("*"))):
            shutil.rmtree(folder, ignore_errors=True)

    def on_failed(self, cause: str) -> None:
        raise OSError(cause)

    def on_file(self, name: str, piece: str) -> None:
        append_piece(self._bundle / name, piece)

    def on_look(self) -> None:
        """Say whether the cache holds this bundle's code."""
        self._install = Install(self._cache, self._bundle, self._run_pip)
        self._channel.send("cached", self._install.is_complete())

    def on_install(self) -> None:
        in_background(self._complete_install)

    def on_probe(self, addresses: list[str], port: int) -> None:
        """Say at which of `addresses` the gateway answers first, and why not at those before."""
        causes = []
        for address in addresses:
            try:
                socket.create_connection((address, port), _PROBE_S).close()
            except (OSError, UnicodeError) as error:
                causes.append(f"{address} ({getattr(error, 'strerror', None) or error})")
            else:
                return self._channel.send("reached", address, causes)
        return self._channel.send("reached", None, causes)

    def on_start(self, name: str, folder: str, words: list[str], variables: dict[str, str]) -> None:
        command = [*self._python, "-X", "utf8", "-m", "noma_testbed", *words]
        in_background(self._follow, name, self._spawn(command, self._bundle / folder, variables))

    def on_make(self, folder: str) -> None:
        (self._results / folder).mkdir(parents=True, exist_ok=True)

    def on_running(self, patience_s: float) -> None:
        """Every process has read its key by now, so not even a power cut leaves one behind."""
        self._patience_s = patience_s
        self._remove_keys()

    def on_finish(self) -> None:
        self._stop_processes()
        self._channel.send_all(file_messages(self._results), [["sent"]])

    def on_discard(self) -> None:
        shutil.rmtree(self._results, ignore_errors=True)

    def _complete_install(self) -> None:
        try:
            self._python = self._install.complete()
            self._channel.send("ready")
        except Exception as error:
            self._inbox.put(["failed", f"the install failed: {error}"])

    def _run_pip(self, command: list[str]) -> tuple[int, list[str]]:
        process, lines = self._spawn(command, self._bundle, {"TMPDIR": str(self._bundle)}), []
        for line in _lines(process):
            self._channel.send("installing", line)
            lines.append(line)
        return process.wait(), lines

    def _remove_keys(self) -> None:
        for key in self._bundle.rglob("*.key"):
            key.unlink()

    def _spawn(
        self, command: list[str], folder: Path, variables: dict[str, str]
    ) -> subprocess.Popen[bytes]:
        with self._spawning:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=os.environ | variables,
                stdin=subprocess.PIPE,  # Its end tells the child that we have been killed.
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
            self._processes.append(process)
        return process

    def _follow(self, name: str, process: subprocess.Popen[bytes]) -> None:
        for line in _lines(process):
            self._channel.send("output", name, line)
        self._channel.send("exited", name, process.wait())

    def _stop_processes(self) -> None:
        """The oldest goes first. If it is the gateway, it would take the APs for lost."""
        running = [process for process in self._processes if process.poll() is None]
        for group in (running[:1], running[1:]):
            deadline = time.monotonic() + GRACE_S
            for process in group:
                process.terminate()
            for process in group:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(deadline - time.monotonic())
                process.kill()
                process.wait()


def _lines(process: subprocess.Popen[bytes]) -> Iterator[str]:
    assert process.stdout is not None
    return (line.decode(errors="replace").rstrip() for line in process.stdout)
