"""The hosts of a run as the launcher sees them: what each has said, and which are lost."""

import queue
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from mbs_gateway.run import TICK_S
from noma_common.clock import Stopwatch
from noma_testbed.remote.channel import Message
from noma_testbed.remote.ssh import Connection
from noma_testbed.remote.steward import GRACE_S, PATIENCE_S


class Host(Connection):
    def __init__(self, name: str, deliver: Callable[[Message], None]) -> None:
        super().__init__(name, deliver)
        self.said: dict[str, Any] = {}
        """The arguments of its latest message of each kind."""
        self.heard_at = 0.0
        self.fate: str | None = None
        """Once it is lost, a sentence that names it and the cause."""


class Hosts(dict[str, Host]):
    """By name. `handle` is given every message, in the thread that calls `listen`."""

    def __init__(self, handle: Callable[[Host, Message], None]) -> None:
        self._handle = handle
        self._inbox: queue.SimpleQueue[tuple[str, Message]] = queue.SimpleQueue()
        self.now = Stopwatch().read
        self.patience_s = PATIENCE_S

    def connect(self, name: str) -> None:
        self[name] = Host(name, lambda said: self._inbox.put((name, said)))

    def listen(self) -> None:
        """Wait a moment for one message, and keep the deadlines."""
        with suppress(queue.Empty):
            name, message = self._inbox.get(timeout=TICK_S)
            if not self[name].fate:
                self._receive(self[name], message)
        for host in self.values():
            if not host.fate and self.now() - host.heard_at > self.patience_s:
                self.lose(host, f"no answer over SSH for {self.patience_s:g} s")

    def lose(self, host: Host, cause: str) -> None:
        """Give it up. That is handled as a last message, `lost`."""
        host.fate = f"{host.name}: {cause}"
        host.close()
        self._handle(host, ["lost"])

    def lacking(self, kind: str, among: Iterable[Host] | None = None) -> list[Host]:
        """Those that have yet to send a message of this kind, and still can."""
        hosts = self.values() if among is None else among
        return [host for host in hosts if kind not in host.said and not host.fate]

    def close(self) -> None:
        for host in self.values():
            host.close()
        for host in self.values():
            answers = "hello" in host.said and self.now() - host.heard_at < self.patience_s
            host.end(2 * GRACE_S if answers else 0)

    def _receive(self, host: Host, message: Message) -> None:
        kind, *arguments = message
        host.said[kind], host.heard_at = arguments, self.now()
        if kind == "closed":
            self.lose(host, host.last_words())
        elif kind == "failed":
            self.lose(host, arguments[0])
        else:
            self._handle(host, message)
