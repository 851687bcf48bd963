"""Takes a run through its steps on all hosts: install, start, follow, and fetch the results."""

import math
import socket
import tempfile
import textwrap
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import msgspec

from mbs_gateway.files.versioned import writing
from mbs_gateway.results.stored import Event
from mbs_gateway.results.summary import Summary
from mbs_gateway.scenario import Scenario
from noma_common.errors import RunError
from noma_common.text import some_of
from noma_common.transport import Address
from noma_testbed.audit.recording import TRANSCRIPTS
from noma_testbed.deploy.hosts import Placement, is_local
from noma_testbed.deploy.image import pip_wheel
from noma_testbed.deploy.names import GATEWAY, slugs
from noma_testbed.deploy.project import Bundle, write_bundles
from noma_testbed.drivers.launcher import LAUNCHED, ONE_THREAD
from noma_testbed.remote.channel import MARK, Message, file_messages
from noma_testbed.remote.hosts import Host, Hosts
from noma_testbed.remote.relay import News
from noma_testbed.remote.results import Results, transcript_there
from noma_testbed.remote.ssh import LOCALHOST, real_name
from noma_testbed.remote.steward import GRACE_S

_REMINDER_S = 5.0
_LONGEST_INSTALL_S = 1800
_LOOPBACK = "127.0.0.1"


class Setup(NamedTuple):
    placement: Placement
    gateway_address: str | None
    """Where the APs reach the gateway. None to find that out."""
    wheelhouse: Path | None
    gateway_options: Sequence[str]
    ap_options: Sequence[str]
    record: bool


class _Abandoned(Exception):
    """The run is not to go on. The message says why, and is empty if the user has asked."""


class Launcher:
    """Runs `scenario` on the hosts of `setup`, and brings its results to `folder`."""

    def __init__(
        self,
        scenario: Scenario,
        setup: Setup,
        folder: Path,
        show: Callable[[News], None],
        should_stop: Callable[[], bool],
    ) -> None:
        self._scenario, self._setup = scenario, setup
        self._show, self._should_stop = show, should_stop
        self._slugs = slugs(ap.name for ap in scenario.aps)
        self._hosts = Hosts(self._handle)
        self._results = Results(list(self._slugs), setup.placement, folder)
        self._port = 0
        self._has_started = self._is_over = False
        self._with_results: list[Host] = []
        self._errors: dict[str, str] = {}
        self._exits: dict[str, str | None] = {}
        """By slug, each process that has exited, and what went wrong if anything did."""

    @property
    def _gateway(self) -> Host:
        return self._hosts[self._setup.placement.gateway.host]

    def run(self) -> Summary:
        """Raises `RunError`, or `KeyboardInterrupt` if asked to stop, where there is no summary."""
        failure = None
        try:
            with closing(self._hosts):
                try:
                    bundles = self._send_bundles()
                    self._install()
                    self._start(bundles)
                    self._wait(lambda: GATEWAY in self._exits)
                except _Abandoned as cause:
                    failure = str(cause)
                self._fetch()
        finally:
            for host in self._with_results:
                if "sent" not in host.said:
                    self._results.drop(host.name)
                    self._say(f"the results of {host.name} stay there, in {_folder(host)}", "lost")
        losses = [host.fate for host in self._hosts.values() if host.fate]
        losses += filter(None, [self._exits.get(GATEWAY)])
        if summary := self._results.complete(failure, losses):
            return summary
        if failure == "":
            raise KeyboardInterrupt
        raise RunError(failure or self._gateway.fate or losses[-1])

    def _send_bundles(self) -> dict[str, Bundle]:
        self._say(f"connecting to {some_of(self._setup.placement.aps)}")
        for name in self._setup.placement.aps:
            self._hosts.connect(name)
        with writing(Path(tempfile.gettempdir()), RunError), tempfile.TemporaryDirectory() as root:
            bundles = write_bundles(self._scenario, Path(root), self._setup.placement)
            for name, bundle in bundles.items():
                self._hosts[name].send_all(list(file_messages(bundle.folder)), [["look"]])
        self._wait(lambda: not self._hosts.lacking("cached"))
        return bundles

    def _install(self) -> None:
        """`localhost` needs none: it runs this very Python."""
        hosts = [host for host in self._hosts.values() if host.name != LOCALHOST]
        empty = [host for host in hosts if host.said["cached"] == [False]]
        with tempfile.TemporaryDirectory() as root:
            pip = list(file_messages(pip_wheel(Path(root)).parent, "pip/")) if empty else []
        for host in hosts:
            if host in empty:
                self._say(f"{host.name}: installing, for this and later runs")
                wheelhouse = self._setup.wheelhouse
                host.send_all(pip, file_messages(wheelhouse, "wheelhouse/") if wheelhouse else [])
            host.send("install")
        began = self._hosts.now()
        while self._hosts.lacking("ready", hosts):
            self._wait(lambda: not self._hosts.lacking("ready", hosts), most_s=_REMINDER_S)
            for host in self._hosts.lacking("ready", hosts):
                (step,) = host.said.get("installing", ["preparing"])
                spent_s = self._hosts.now() - began
                self._say(f"{host.name}: {spent_s:.0f} s, {textwrap.shorten(step, 70)}")
                if spent_s > _LONGEST_INSTALL_S:
                    raise _Abandoned(f"{host.name}: the install took over {_LONGEST_INSTALL_S} s")

    def _start(self, bundles: dict[str, Bundle]) -> None:
        gateway, setup = self._gateway, self._setup
        far = {host: self._addresses(host) for host in self._hosts.values() if host is not gateway}
        needs_ipv6 = any(Address(name, 0).needs_ipv6() for name in set().union(*far.values()))
        bind = "::" if needs_ipv6 else "0.0.0.0" if far else _LOOPBACK
        options = [f"--bind={Address(bind, setup.placement.gateway.port)}", "--launched"]
        options += [f"--out={_folder(gateway)}", *setup.gateway_options]
        gateway.send("start", GATEWAY, ".", [*bundles[gateway.name].gateway, *options], {})
        self._with_results.append(gateway)
        self._wait(lambda: self._port > 0)

        for host in self._hosts.values():
            host.send("probe", far.get(host, [_LOOPBACK]), self._port)
        self._wait(lambda: not self._hosts.lacking("reached"))
        for host in self._hosts.values():
            address, causes = host.said["reached"]
            if address is None:
                raise _Abandoned(
                    f"{host.name} cannot reach the gateway on {gateway.name}, port {self._port}, "
                    f"at {' or '.join(causes)}. Open that port, or give --gateway-address."
                )
            self._start_aps(host, bundles[host.name], Address(address, self._port))

    def _start_aps(self, host: Host, bundle: Bundle, gateway: Address) -> None:
        if self._setup.record:
            host.send("make", TRANSCRIPTS)
            self._with_results += [host] * (host not in self._with_results)
        for slug, words in bundle.aps.items():
            record = [f"--record={_folder(host)}/{transcript_there(slug)}"] * self._setup.record
            options = [f"--connect={gateway}", *self._setup.ap_options, *record, *LAUNCHED]
            host.send("start", slug, slug, [*words, *options], ONE_THREAD)

    def _addresses(self, host: Host) -> list[str]:
        """Where `host` may find the gateway, the likeliest first."""
        gateway = self._gateway
        if self._setup.gateway_address:
            return [self._setup.gateway_address]
        # A steward tells the two ends of its SSH connection: ours, and then its own.
        if gateway.name == LOCALHOST:
            found = [*host.said["hello"][1][:1], socket.gethostname()]
        else:
            found = [*gateway.said["hello"][1][1:], real_name(gateway.name)]
        # Through a tunnel, either may be loopback. That is right only if both hosts are one.
        return sorted(dict.fromkeys(found), key=is_local)

    def _wait(self, is_done: Callable[[], bool], most_s: float = math.inf) -> None:
        """Raises `_Abandoned` as soon as waiting is pointless."""
        deadline = self._hosts.now() + most_s
        while True:
            if self._should_stop():
                raise _Abandoned
            if failure := self._failure():
                raise _Abandoned(failure)
            if is_done() or self._hosts.now() > deadline:
                return
            self._hosts.listen()

    def _failure(self) -> str | None:
        """Once the run has started, the gateway decides what the loss of an AP means."""
        losses = [host.fate for host in self._hosts.values() if host.fate]
        faults = [fault for fault in self._exits.values() if fault]
        if self._gateway.fate or not self._has_started:
            return self._gateway.fate or next(iter(losses + faults), None)
        is_anyone_left = any(
            not (self._hosts[host].fate or self._exits.get(self._slugs[ap]))
            for host, aps in self._setup.placement.aps.items()
            for ap in aps
        )
        return None if is_anyone_left else f"every AP is gone; {(losses + faults)[0]}"

    def _fetch(self) -> None:
        """The gateway stops first, so that it ends the run for the APs."""
        self._is_over = True
        for hosts in (self._with_results[:1], self._with_results[1:]):
            for host in hosts:
                host.send("finish")
            while self._hosts.lacking("sent", hosts):
                self._hosts.listen()

    def _handle(self, host: Host, message: Message) -> None:
        match message:
            case ["output", slug, line]:
                self._on_output(host, slug, line)
            case ["exited", slug, code]:
                how = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
                cause = self._errors.get(slug, f"{slug} {how}")
                self._exits[slug] = f"{host.name}: {cause}" if code else None
                if self._has_started and not self._is_over and (code < 0 or slug in self._errors):
                    self._say(f"{host.name}: {cause}", "lost")
            case ["file", name, piece]:
                try:
                    self._results.add(host.name, name, piece)
                except OSError as error:
                    self._hosts.lose(host, f"cannot save its {name} here: {error.strerror}")
            case ["sent"]:
                host.send("discard")
            case ["ready"] if host.said["cached"] == [False]:
                self._say(f"{host.name}: installed")
            case ["lost"] if self._has_started and host is not self._gateway:
                self._say(f"lost {host.fate}", "lost")

    def _on_output(self, host: Host, slug: str, line: str) -> None:
        if slug == GATEWAY and MARK in line:
            news = msgspec.json.decode(line.partition(MARK)[2], type=News)
            self._port = news.port or self._port
            if news.event and news.event.kind == "stage" and not self._has_started:
                self._on_first_slot()
            self._show(news)
        elif line.startswith("error: "):
            self._errors[slug] = line.removeprefix("error: ")
        else:
            self._say(f"{host.name}: {line}")

    def _on_first_slot(self) -> None:
        """From now on a connection is given up only when the gateway would not wait any longer."""
        run, self._has_started = self._scenario.run, True
        waiting_s = run.join_timeout_s if run.on_ap_loss == "wait" else 0
        self._hosts.patience_s = run.ap_timeout_s + waiting_s + GRACE_S
        for host in self._hosts.values():
            host.send("running", self._hosts.patience_s)

    def _say(self, text: str, kind: str = "hosts") -> None:
        self._show(News(event=Event(kind, 0, self._hosts.now(), text)))


def _folder(host: Host) -> str:
    """Where `host` keeps its results."""
    return str(host.said["hello"][0])
