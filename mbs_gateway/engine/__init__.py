"""The gateway's side of the protocol, with no I/O: plans in, feedback out."""

from mbs_gateway.engine.core import Engine

__all__ = ["Engine"]
