"""The gateway over ZeroMQ."""

from mbs_gateway.server.listener import Listener
from mbs_gateway.server.loop import serve

__all__ = ["Listener", "serve"]
