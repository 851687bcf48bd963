"""`--watch`: the live page, from before a run until after it."""

import os
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING, NamedTuple

from mbs_gateway.results.stored import Event
from mbs_gateway.results.timeline import Window
from mbs_gateway.run import Observer, Progress, Run
from mbs_gateway.scenario.model import Scenario
from noma_common.errors import InputError
from noma_testbed.live import DEFAULT_PORT, PUBLISHED_PORT_VARIABLE, sockets

if TYPE_CHECKING:
    from noma_testbed.live.watcher import Watcher

_LINGER_S = 2.0


class Watch(NamedTuple):
    """The options of the live page. Each of the last two implies the first."""

    is_asked: bool = False
    port: int | None = None
    linger_s: float | None = None


class Both(Observer):
    """Passes everything on to two observers."""

    def __init__(self, first: Observer, second: Observer) -> None:
        self._observers = first, second

    def on_event(self, event: Event) -> None:
        for observer in self._observers:
            observer.on_event(event)

    def on_window(self, window: Window) -> None:
        for observer in self._observers:
            observer.on_window(window)

    def on_progress(self, progress: Progress) -> None:
        for observer in self._observers:
            observer.on_progress(progress)

    def on_tick(self, run: Run) -> None:
        for observer in self._observers:
            observer.on_tick(run)


@contextmanager
def live_page(scenario: Scenario, watch: Watch) -> Iterator["Watcher | None"]:
    """Serve the page if it is asked for, and yield the observer that feeds it."""
    published = os.environ.get(PUBLISHED_PORT_VARIABLE)
    if watch == Watch() and not published:
        yield None
        return
    # Only a watched run pays for loading the server.
    from noma_testbed.live.server import Server
    from noma_testbed.live.watcher import Watcher, first_snapshot

    first = first_snapshot(scenario)
    listener, address = _listen(watch.port) if published is None else _publish(watch, published)
    with closing(Server(listener, first)) as server:
        print(f"Live page: {address}", file=sys.stderr)
        yield Watcher(first, server.publish)


def linger(watch: Watch, reason: str | None, show: Callable[[], None]) -> None:
    """`show` the result, and leave it up. The run is saved, so Ctrl-C only ends the wait."""
    # A script's background job starts with Ctrl-C ignored, but the run has heeded it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        show()
        if watch.linger_s is None and _was_typed():
            cause = f"The run failed: {reason}\n" if reason else ""
            print(f"{cause}The live page stays up until Ctrl-C.", file=sys.stderr)
            while True:
                time.sleep(_LINGER_S)
        if watch.linger_s:
            print(
                f"The live page stays up for {watch.linger_s:g} s, or until Ctrl-C.",
                file=sys.stderr,
            )
        time.sleep(_LINGER_S if watch.linger_s is None else watch.linger_s)


def _was_typed() -> bool:
    """Whether the command is a terminal's foreground job, and no part of a script or a pipeline."""
    if not all(map(os.isatty, (0, 1, 2))):
        return False
    with suppress(OSError):
        return sys.platform == "win32" or os.tcgetpgrp(0) == os.getpid()
    return False


def _listen(port: int | None) -> tuple[socket.socket, str]:
    listener = sockets.on_loopback(DEFAULT_PORT if port is None else port)
    return listener, _address(listener.getsockname()[1])


def _publish(watch: Watch, published: str) -> tuple[socket.socket, str]:
    """Under Compose, where `published` is the host's port, or empty if Docker has picked one."""
    if watch.port is not None:
        raise InputError(
            f"under Compose, set NOMA_WATCH_PORT={watch.port} in place of --watch-port"
        )
    unknown = f"at the address that `docker compose port gateway {DEFAULT_PORT}` prints"
    address = _address(published) if published.strip("0") else unknown
    return sockets.on_published_port(DEFAULT_PORT), address


def _address(port: int | str) -> str:
    return f"http://127.0.0.1:{port}/"
