"""Several hosts on one machine: network namespaces on a bridge, with no route to anywhere else.

A test takes the `network` fixture, and runs a command on a host with `prefix=host.prefix`.
"""

import secrets
import shutil
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

import psutil
import pytest

_SUBNET = "192.0.2"  # Reserved for documentation, so that a guide's addresses work as written.
_FIRST_HOST = 10


class Host(NamedTuple):
    namespace: str
    address: str

    @property
    def prefix(self):
        """Put before a command, it runs the command on this host, under the same process id."""
        return ["ip", "netns", "exec", self.namespace]

    def run(self, *command, **options):
        return _run(*self.prefix, *command, **options)

    def processes(self):
        found = []
        for pid in _run("ip", "netns", "pids", self.namespace).split():
            with suppress(psutil.NoSuchProcess):
                found.append(psutil.Process(int(pid)))
        return found


class Network:
    """The bridge `bridge0` has a namespace of its own, `switch`. Each host's link is `eth0`."""

    def __init__(self, cleanup):
        self._cleanup = cleanup
        self.hosts = []
        self.switch = self._namespace()
        _ip(self.switch, "link add bridge0 type bridge", "link set bridge0 up")

    def add_host(self):
        """The hosts get the addresses 192.0.2.10, 192.0.2.11 and so on."""
        number = _FIRST_HOST + len(self.hosts)
        host = Host(self._namespace(), f"{_SUBNET}.{number}")
        _ip(
            self.switch,
            f"link add port{number} type veth peer name eth0 netns {host.namespace}",
            f"link set port{number} master bridge0 up",
        )
        _ip(
            host.namespace,
            f"address add {host.address}/24 dev eth0",
            "link set eth0 up",
            "link set lo up",
        )
        chain = "add chain ip faults in { type filter hook input priority 0; }"
        host.run("nft", f"add table ip faults; {chain}")
        self.hosts.append(host)
        return host

    def drop(self, one, other, percent=100):
        """Lose packets between two hosts, both ways, unknown to the sender."""
        chance = "" if percent == 100 else f"numgen random mod 100 < {percent}"
        for source, target in [(one, other), (other, one)]:
            target.run("nft", f"add rule ip faults in ip saddr {source.address} {chance} drop")

    def close_port(self, host, port):
        """As a firewall does, without a word to the sender."""
        host.run("nft", f"add rule ip faults in iifname eth0 tcp dport {port} drop")

    def heal(self):
        """Undo every `drop` and `close_port`."""
        for host in self.hosts:
            host.run("nft", "flush chain ip faults in")

    def _namespace(self):
        name = f"noma-{secrets.token_hex(4)}"
        _run("ip", "netns", "add", name)
        self._cleanup.callback(_run, "ip", "netns", "delete", name)
        return name


@contextmanager
def private_network():
    """A `Network`, removed afterwards. Skips the test where this user cannot make one."""
    for tool in ("ip", "nft"):
        if not shutil.which(tool):
            pytest.skip(f"network namespaces need `{tool}` (iproute2 and nftables, on Linux)")
    with ExitStack() as cleanup:
        try:
            network = Network(cleanup)
        except RuntimeError as error:
            pytest.skip(f"network namespaces need root: {error}")
        yield network


@pytest.fixture
def network():
    """Import this into a `conftest.py`."""
    with private_network() as hosts:
        yield hosts


def _ip(namespace, *commands):
    _run("ip", "-netns", namespace, "-batch", "-", input="\n".join(commands))


def _run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    if done.returncode:
        raise RuntimeError(f"{' '.join(done.args)}: {done.stderr.strip()}")
    return done.stdout
