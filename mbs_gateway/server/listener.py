"""The gateway's ROUTER socket. It moves frames, and knows nothing of what they mean."""

import ipaddress
import select
import socket
from typing import NamedTuple, Self

import zmq

from mbs_gateway.server.admission import Admission
from noma_common.errors import InputError
from noma_common.keys import GatewayKeys
from noma_common.transport import Address, open_socket

_MORE = int(zmq.SNDMORE | zmq.DONTWAIT)
_NOW = int(zmq.DONTWAIT)


class Delivery(NamedTuple):
    route: bytes
    """Where a reply goes. It changes whenever the peer reconnects."""
    frame: bytes | None
    """None if the message was not a single frame."""
    key_owner: str | None
    """The AP whose key the peer has proved to hold; None where keys are not in use."""


class Listener:
    """A bound socket for the APs to connect to. Use it in a `with` block.

    Args:
        address: Where to listen. Port 0 picks a free one.
        keys: Only the APs that hold one of these get through.
        no_auth: Allows an address beyond loopback without `keys`.

    Raises:
        InputError: If the address cannot be bound, or needs keys.
    """

    def __init__(
        self, address: Address, keys: GatewayKeys | None = None, *, no_auth: bool = False
    ) -> None:
        address = _numeric(address)
        self.is_loopback = ipaddress.ip_address(address.host).is_loopback
        if not (self.is_loopback or keys or no_auth):
            raise InputError(
                f"on {address}, anyone who can reach this machine could join as an AP; give "
                "--keys FILE (see `noma keys`), or --no-auth on a network that you trust"
            )
        self._has_keys = keys is not None
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._socket = open_socket(self._context, zmq.ROUTER, address)
        self._socket.setsockopt(zmq.BACKLOG, 1024)
        self._socket.setsockopt(zmq.ROUTER_MANDATORY, 1)  # So that `send` hears of a full queue.
        self._admission = Admission(self._socket, keys)
        try:
            self._socket.bind(str(address))
        except zmq.ZMQError as error:
            self.close()
            raise InputError(
                f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}"
            ) from None
        self.address = Address.parse(self._socket.getsockopt_string(zmq.LAST_ENDPOINT))
        """With the real port, where port 0 was asked for."""

    def receive(self, block: bool) -> Delivery | None:
        """The next message. With `block`, waits a moment for one."""
        try:
            route = self._socket.recv(0 if block else _NOW)
        except zmq.Again:
            return None
        frame = last = self._socket.recv(copy=False)
        while last.more:
            last = self._socket.recv(copy=False)
        key_owner = str(frame.get("User-Id")) if self._has_keys else None
        return Delivery(route, frame.bytes if last is frame else None, key_owner)

    def wait(self, seconds: float) -> None:
        """Until a message may have come, or for `seconds`. ZeroMQ's own waits last whole ms."""
        # The descriptor signals only what has happened since the socket was last looked at.
        if not int(self._socket.getsockopt(zmq.EVENTS)) & zmq.POLLIN:
            select.select([self._socket.fileno()], [], [], seconds)

    def send(self, route: bytes, frame: bytes) -> None:
        """Never blocks: what a gone or stuck peer cannot take is dropped, and APs ask again."""
        if not self._try_send(route, frame):
            # A busy socket learns late that a queue has drained. Reading its events updates it.
            self._socket.getsockopt(zmq.EVENTS)
            self._try_send(route, frame)

    def notices(self) -> list[str]:
        """Why connections have been turned away since the last call.

        Call it several times a second: a peer's handshake waits for it.
        """
        return self._admission.attend()

    def close(self) -> None:
        """Free the port, after a moment for the last messages to leave."""
        self._admission.close()
        self._socket.close()
        self._context.term()

    def _try_send(self, route: bytes, frame: bytes) -> bool:
        try:
            self._socket.send(route, _MORE)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EAGAIN, zmq.EHOSTUNREACH):
                raise
            return False
        self._socket.send(frame, _NOW)
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _numeric(address: Address) -> Address:
    """ZeroMQ binds numeric addresses reliably, and names not."""
    if address.host == "*":
        return address._replace(host="0.0.0.0")
    family = socket.AF_INET6 if address.needs_ipv6() else socket.AF_INET
    try:
        found = socket.getaddrinfo(address.host, None, family)
    except (OSError, UnicodeError):
        raise InputError(f"cannot listen on {address}: the name does not resolve") from None
    return address if address.is_ipv6 else address._replace(host=str(found[0][4][0]))
