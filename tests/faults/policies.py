"""Policies that hold a run up or go wrong on purpose. AP processes load them by file name."""

import math
import os
import sys
import time
from pathlib import Path

from ap_agent import Hold, Listed, Policy

TROUBLE_SLOT = 500


class Hopper(Policy):
    """Sends few messages. Every reward sways its later choices, so any slip shows in the digest."""

    def settled(self):
        return [0]

    def choose_channels(self):
        shift = 0
        while True:
            channels = self.rng.integers(self.knowledge.channels, size=(TROUBLE_SLOT, 1))
            outcomes = yield Listed((channels + shift) % self.knowledge.channels)
            shift = int(1e6 * outcomes.reward.sum())
            if self.slot == TROUBLE_SLOT:
                yield from self.trouble()

    def trouble(self):
        yield from ()


class Brake(Policy):
    """Stays off the air, and slows the run to a crawl from the slot named in the file `brake`.

    A test can then take its time over a fault, and no slot's outcome depends on how long it took.
    """

    played = 0
    braked_at = None

    def settled(self):
        return []

    def choose_channels(self):
        yield from self.hold([], until=math.inf)

    def hold(self, signals, until):
        while True:
            limit = int(Path("brake").read_text()) if Path("brake").exists() else math.inf
            if self.played >= limit:
                if self.braked_at != limit:
                    self.braked_at = limit
                    print(f"braking from slot {limit}", file=sys.stderr, flush=True)
                time.sleep(0.02)
            outcomes = yield Hold([], max(1, min(limit - self.played, 1000)))
            self.played += outcomes.slots


class Raiser(Hopper):
    def trouble(self):
        raise ZeroDivisionError("no luck " + "today " * 5000 + "at all")


class Quitter(Hopper):
    def trouble(self):
        os._exit(7)


class Hanger(Hopper):
    def trouble(self):
        print("hanging", file=sys.stderr, flush=True)
        while True:
            time.sleep(1)


class Dawdler(Hopper):
    """Thinks for as long as the file `dawdle` exists."""

    def trouble(self):
        while Path("dawdle").exists():
            time.sleep(0.02)
        yield from ()


class Cheat(Hopper):
    def trouble(self):
        yield Hold([self.knowledge.channels])


class BornCheat(Hopper):
    def choose_channels(self):
        yield Hold([self.knowledge.channels])


class BornQuitter(Hopper):
    def choose_channels(self):
        os._exit(7)
