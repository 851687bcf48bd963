"""Ctrl-C, SIGTERM and a hang-up as a request to stop in good order, with force behind it."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from types import FrameType

_POLL_S = 0.25
# A terminal and a wrapper such as `make` or `timeout` may each deliver the same request.
_ECHO_S = 0.5
# Longer than the gateway takes to solve the optimum again. With the next, within Docker's 10 s.
_GRACE_S = 6.5
_UNWIND_S = 2.0
_SHOW_CURSOR = b"\x1b[?25h"


class StopRequest:
    """Call it often, to learn whether to stop.

    Code that does not call it in time, or gets a second signal, is stopped by force.
    """

    def __init__(self) -> None:
        self.signal: int | None = None
        self.last_answer: bool | None = None
        self.is_forced = False

    def __call__(self) -> bool:
        self.last_answer = self.signal is not None
        return self.last_answer

    @property
    def exit_code(self) -> int:
        return 128 + (self.signal or signal.SIGINT)

    def handle(self, number: int, _: FrameType | None) -> None:
        self.signal = self.signal or number
        if self.is_forced:
            self.is_forced = False
            raise KeyboardInterrupt


@contextmanager
def stop_request(*, with_stdin: bool = False) -> Iterator[StopRequest]:
    """Only for the main thread. `with_stdin` makes the end of standard input count as a SIGTERM.

    That is how a child learns that whoever started it has died. Its parent's process id would not
    tell: in a Windows virtual environment, the parent is a wrapper around the interpreter.
    """
    request = StopRequest()
    is_orphan = _watch_stdin().is_set if with_stdin else lambda: False
    with ExitStack() as undo:
        for number in _stop_signals():
            undo.callback(signal.signal, number, signal.signal(number, request.handle))
        reader, writer = socket.socketpair()
        writer.setblocking(False)
        watchdog = _Watchdog(request, reader, is_orphan)
        watchdog.start()
        undo.callback(watchdog.join)
        undo.callback(writer.close)
        undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer.fileno()))
        try:
            yield request
        except KeyboardInterrupt:
            raise SystemExit(request.exit_code) from None


def _watch_stdin() -> threading.Event:
    """Returns an event that is set at its end. Other code finds standard input empty."""
    pipe, has_ended = os.dup(0), threading.Event()
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)

    def wait() -> None:
        with suppress(OSError):
            while os.read(pipe, 4096):
                pass
        has_ended.set()

    threading.Thread(target=wait, daemon=True).start()
    return has_ended


def _stop_signals() -> list[int]:
    """Windows has Ctrl-Break, and no hang-up. Elsewhere, `nohup` may have turned that off."""
    local = [getattr(signal, name) for name in ("SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    heeded = [number for number in local if signal.getsignal(number) != signal.SIG_IGN]
    return [signal.SIGINT, signal.SIGTERM, *heeded]


class _Watchdog(threading.Thread):
    """Acts where the main thread cannot: inside a solver, or a policy that never returns."""

    def __init__(
        self, request: StopRequest, signals: socket.socket, is_orphan: Callable[[], bool]
    ) -> None:
        super().__init__(daemon=True)
        self._request = request
        self._signals = signals
        self._is_orphan = is_orphan
        signals.settimeout(_POLL_S)

    def run(self) -> None:
        with self._signals, suppress(EOFError):
            number = self._next_signal(unless=self._is_orphan)
            self._request.signal = self._request.signal or number or signal.SIGTERM
            self._pause(_ECHO_S)
            self._await_second_signal()
            self._request.is_forced = True
            # Its handler now raises, in the main thread. On Windows, `kill` would skip the handler.
            send = signal.raise_signal if sys.platform == "win32" else partial(os.kill, os.getpid())
            send(signal.SIGTERM)
            self._pause(_UNWIND_S)
            if os.isatty(2):
                os.write(2, _SHOW_CURSOR + b"\n")
            os._exit(self._request.exit_code)

    def _await_second_signal(self) -> None:
        """Until a second signal, or until the first has gone unheeded for too long."""
        request = self._request
        # A process that has never asked has not begun its work, and has nothing to save.
        deadline = time.monotonic() + (0 if request.last_answer is None else _GRACE_S)
        self._next_signal(unless=lambda: not request.last_answer and time.monotonic() > deadline)

    def _pause(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self._next_signal(unless=lambda: time.monotonic() > deadline):
            pass

    def _next_signal(self, unless: Callable[[], bool]) -> int | None:
        """Raises `EOFError` once the main thread has left `stop_request`."""
        while not unless():
            with suppress(TimeoutError):
                if not (numbers := self._signals.recv(1)):
                    raise EOFError
                if numbers[0] in _stop_signals():
                    return numbers[0]
        return None
