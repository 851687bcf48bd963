"""`--watch`: the live page, from before a run until after it."""

import os
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress

from mbs_gateway.scenario.model import Scenario
from noma_common.errors import InputError
from noma_testbed.cli.options import Display
from noma_testbed.live import DEFAULT_PORT, PUBLISHED_PORT_VARIABLE, sockets
from noma_testbed.live.watcher import Watcher, first_snapshot

_LINGER_S = 2.0


@contextmanager
def live_page(scenario: Scenario, display: Display) -> Iterator[Watcher | None]:
    """Serve the page if it is asked for, and yield the observer that feeds it."""
    published = os.environ.get(PUBLISHED_PORT_VARIABLE)
    if not (display.is_watched or published):
        yield None
        return
    from noma_testbed.live.server import Server  # Only a watched run pays for loading it.

    first = first_snapshot(scenario)
    listener, port = _listen(display.watch_port, published)
    unknown = f"at the address that `docker compose port gateway {DEFAULT_PORT}` prints"
    address = f"http://127.0.0.1:{port}/" if port.strip("0") else unknown
    with closing(Server(listener, first)) as server:
        print(f"Live page: {address}", file=sys.stderr)
        yield Watcher(first, server.publish)


def linger(linger_s: float | None, reason: str | None, show: Callable[[], None]) -> None:
    """`show` the result, and leave it up. The run is saved, so Ctrl-C only ends the wait."""
    # A script's background job starts with Ctrl-C ignored, but the run has heeded it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        show()
        if linger_s is None and _was_typed():
            cause = f"The run failed: {reason}\n" if reason else ""
            print(f"{cause}The live page stays up until Ctrl-C.", file=sys.stderr)
            while True:
                time.sleep(_LINGER_S)
        if linger_s:
            print(f"The live page stays up for {linger_s:g} s, or until Ctrl-C.", file=sys.stderr)
        time.sleep(_LINGER_S if linger_s is None else linger_s)


def _was_typed() -> bool:
    """Whether the command is a terminal's foreground job, and no part of a script or a pipeline."""
    if not all(map(os.isatty, (0, 1, 2))):
        return False
    with suppress(OSError):
        return sys.platform == "win32" or os.tcgetpgrp(0) == os.getpid()
    return False


def _listen(port: int | None, published: str | None) -> tuple[socket.socket, str]:
    """With the port to open. Under Compose that is `published`: empty if Docker has picked one."""
    if published is None:
        listener = sockets.on_loopback(DEFAULT_PORT if port is None else port)
        return listener, str(listener.getsockname()[1])
    if port is not None:
        raise InputError(f"under Compose, set NOMA_WATCH_PORT={port} in place of --watch-port")
    return sockets.on_published_port(DEFAULT_PORT), published
