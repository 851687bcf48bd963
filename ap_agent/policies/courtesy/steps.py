"""Plays an AP's transmitters side by side, each a generator: `heard = yield Step(...)`."""

from collections.abc import Generator, Sequence
from itertools import chain
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from ap_agent.moves import Hold, Listed, Move, Outcomes
from noma_common.records import NO_CHANNEL, PILOT, Signal

OFF_AIR = Signal(NO_CHANNEL)
_UNDECODED, _DECODED = b"\0", b"\1"
# A listed move cannot wake, so this is how late the other transmitters may notice a knock.
_LONGEST_LISTED_MOVE = 16


class Step(NamedTuple):
    """Send `signal` for `slots` slots, or until so many slots in a row are undecoded or decoded.

    A step that watches for undecoded slots runs over, rather than end in the middle of some.
    """

    signal: Signal
    slots: int
    until_undecoded: int = 0
    until_decoded: int = 0


class Heard:
    """One transmitter's feedback on one step, with an entry for each slot on the air."""

    __slots__ = ("decoded", "occupancies", "rewards", "woke")

    def __init__(self) -> None:
        self.decoded = b""
        self.rewards: list[Sequence[float]] = []
        """Those of each move."""
        self.occupancies: list[int] = []
        """Kept for pilots only."""
        self.woke = False
        """Whether the run of slots that the step watched for came."""


_Result = TypeVar("_Result")
Steps: TypeAlias = Generator[Step | list[Signal], Heard, _Result]
"""Besides a `Step`, a transmitter may yield a list of signals, to send for one slot each."""


class _Lane:
    """One transmitter, and how far it has come in its step."""

    __slots__ = ("_steps", "heard", "listed", "slots_left", "step")

    def __init__(self, steps: Steps[None]) -> None:
        self._steps = steps
        self._begin(next(steps))

    def _begin(self, step: Step | list[Signal]) -> None:
        self.listed: list[Signal] = []
        if isinstance(step, list):
            self.listed, step = step, Step(step[0], len(step))
        self.step: Step = step
        self.slots_left: int = step.slots
        self.heard = Heard()

    def still_needed(self, length: int, flag: bytes) -> int:
        """How many more slots would complete a run of `length`, of which some may have passed."""
        tail = self.heard.decoded[-length:]
        return length - len(tail) + len(tail.rstrip(flag))

    def signals(self, slots: int) -> list[Signal]:
        if not self.listed:
            return [self.step.signal] * slots
        return self.listed[-self.slots_left :][:slots]

    def take(self, outcomes: Outcomes, index: int) -> None:
        """Add a move's outcomes to the step's, and go on to the next step if it is over."""
        signal, _, until_undecoded, until_decoded = self.step
        heard = self.heard
        self.slots_left -= outcomes.slots
        if signal is not OFF_AIR:
            rewards, occupancies, decoded = outcomes.of(index)
            heard.decoded += decoded
            heard.rewards.append(rewards)
            if signal.level == PILOT:
                heard.occupancies += occupancies
            if run := _UNDECODED * until_undecoded or _DECODED * until_decoded:
                heard.woke = run in heard.decoded[-outcomes.slots - len(run) :]
        if self.slots_left <= 0 and until_undecoded and heard.decoded.endswith(_UNDECODED):
            self.slots_left = self.still_needed(until_undecoded, _UNDECODED)
        if heard.woke or self.slots_left <= 0:
            self._begin(self._steps.send(heard))


class Together:
    """Turns the steps of endless `transmitters` into the AP's moves."""

    def __init__(self, transmitters: Sequence[Steps[None]]) -> None:
        self._lanes = [_Lane(steps) for steps in transmitters]

    def move(self) -> Move:
        """The longest move that no transmitter needs to interrupt."""
        lanes = self._lanes
        slots = min([lane.slots_left for lane in lanes])
        signals, until_undecoded, until_decoded = [], [], []
        for lane in lanes:
            if lane.listed:
                slots = min(slots, _LONGEST_LISTED_MOVE)
                rows = [lane.signals(slots) for lane in lanes]
                flat = np.fromiter(chain.from_iterable(chain(*rows)), float)
                return Listed(*flat.reshape(len(lanes), slots, 3).T)
            signal, _, undecoded, decoded = lane.step
            signals.append(signal)
            until_undecoded.append(undecoded and lane.still_needed(undecoded, _UNDECODED))
            until_decoded.append(decoded and lane.still_needed(decoded, _DECODED))
        return Hold(signals, slots, until_undecoded=until_undecoded, until_decoded=until_decoded)

    def take(self, outcomes: Outcomes) -> None:
        """Hand each transmitter its share of the outcomes of `move()`."""
        for index, lane in enumerate(self._lanes):
            lane.take(outcomes, index)
