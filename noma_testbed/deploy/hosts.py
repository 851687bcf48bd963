"""The machines of a testbed, and which APs each one runs."""

import ipaddress
import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from noma_common.errors import InputError
from noma_common.text import shown, suggestion
from noma_common.transport import Address

_HOST_NAME = re.compile(r"[a-z0-9][a-z0-9._-]{0,252}")
_LOGIN = re.compile(r"(\w[\w.+-]*@)*\w[\w.+-]*")


class Placement(NamedTuple):
    gateway: Address
    aps: dict[str, list[str]]
    """The names of the APs on each host. The gateway's host comes first, and may have none."""


def place(
    aps: Sequence[str], hosts: Sequence[str], pins: Sequence[str] = (), *, by_ssh: bool = False
) -> Placement:
    """The first host is the gateway's. APs that no `NAME=HOST` pins go to the others in turn.

    `by_ssh`, a host is what `ssh` takes, and need not be the address at which APs reach it.
    """
    read = _login if by_ssh else host_name
    listed = [host for text in hosts for host in re.split(r"[,\s]+", text) if host]
    if len(listed) < 2:
        raise InputError("--hosts takes the gateway's address, then at least one machine for APs")
    gateway, others = _gateway(listed[0], read), [read(text) for text in listed[1:]]
    if not by_ssh and is_local(gateway.host) and set(others) != {gateway.host}:
        raise InputError(f"other machines cannot reach the gateway at {gateway.host}")
    placed: dict[str, list[str]] = {host: [] for host in [gateway.host, *others]}
    pinned = dict(_pin(text, aps, list(placed), read) for text in pins)
    turns = itertools.cycle(others)
    for name in aps:
        placed[pinned.get(name) or next(turns)].append(name)
    if idle := [host for host in others if not placed[host] and host != gateway.host]:
        raise InputError(f"no AP is left for {idle[0]}; take it out of --hosts, or use --place")
    return Placement(gateway, placed)


def folder_name(host: str) -> str:
    """Windows allows no colon, which an IPv6 address has."""
    return host.replace(":", "_")


def _gateway(text: str, read: Callable[[str], str]) -> Address:
    user, at, rest = text.removeprefix("tcp://").rpartition("@")
    address = Address.parse(f"[{rest}]" if isinstance(as_ip(rest), ipaddress.IPv6Address) else rest)
    if address.port == 0:
        raise InputError("the gateway needs a fixed port, not 0")
    as_typed = rest.lstrip("[")[: len(address.host)]
    return address._replace(host=read(user + at + as_typed))


def host_name(text: str, option: str = "--hosts") -> str:
    if (address := as_ip(text.strip("[]"))) and "%" not in text:
        return str(address)
    if not _HOST_NAME.fullmatch(text.lower()):
        raise InputError(f"{option}: {shown(text)} is not a host name or an IP address")
    return text.lower()


def _login(text: str) -> str:
    """`[USER@]HOST` as it was typed, since capitals matter in an alias."""
    return text if _LOGIN.fullmatch(text) else host_name(text)


def _pin(
    text: str, aps: Sequence[str], hosts: Sequence[str], read: Callable[[str], str]
) -> tuple[str, str]:
    name, _, host = text.rpartition("=")
    if not name:
        raise InputError(f"--place takes NAME=HOST, not {shown(text)}")
    if name not in aps:
        raise InputError(f"--place: no AP is named {shown(name)}. {suggestion(name, aps)}")
    if read(host) not in hosts:
        raise InputError(f"--place: {shown(host)} is not in --hosts. {suggestion(host, hosts)}")
    return name, read(host)


def is_local(host: str) -> bool:
    address = as_ip(host)
    return host == "localhost" if address is None else address.is_loopback or address.is_unspecified


def as_ip(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None
