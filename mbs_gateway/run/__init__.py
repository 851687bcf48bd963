"""One run, for any driver: its events, its folder and its summary."""

from mbs_gateway.run.core import Run
from mbs_gateway.run.observer import TICK_S, Connection, Observer, Progress

__all__ = ["TICK_S", "Connection", "Observer", "Progress", "Run"]
