"""The plans being played, and the slot at which each must be answered."""

from dataclasses import dataclass

import numpy as np

from mbs_gateway.engine.block import Block
from mbs_gateway.engine.lookahead import Lookahead
from mbs_gateway.engine.patches import NEVER
from mbs_gateway.engine.wakes import Wakes
from mbs_gateway.radio.uplink import Uplink
from mbs_gateway.scenario.model import Scenario
from noma_common.messages import Feedback, Plan, Stage
from noma_common.records import NO_SIGNAL


@dataclass(slots=True)
class _Running:
    plan: Plan
    start: int
    """The plan's first slot, on the gateway's clock."""
    late_slots: int
    outcomes: bytes = b""
    """Those of the blocks that have been closed."""


class RunningPlans:
    """Plays any mix of plans. `plans` has them by AP."""

    def __init__(self, scenario: Scenario, radio: Uplink, block: Block) -> None:
        self._transmitters, self._block = scenario.transmitters, block
        self._lookahead, self._wakes = Lookahead(scenario, radio, block), Wakes(scenario, block)
        self._repeats = radio.is_steady and not block.told.is_random
        self.plans: dict[int, _Running] = {}
        self._started: list[int] = []
        self._late_since: dict[int, int] = {}
        # By AP: the end of its plan, and that or the slot at which it wakes, whichever is first.
        self._ends = [NEVER] * len(self._transmitters)
        self._due = self._ends.copy()

    def start(
        self, ap: int, plan: Plan, padded: bytes, late_slots: int, slot: int, cut: int
    ) -> None:
        """Play the plan from `slot`, and at most up to `cut`."""
        self.plans[ap], self._ends[ap] = (
            _Running(plan, slot, late_slots),
            min(slot + plan.slots, cut),
        )
        self._started.append(ap)
        self._wakes.watch(ap, plan, slot)
        self._lookahead.send(ap, padded, slot)

    def play(self, start: int, limit: int, lead: int) -> tuple[int, list[tuple[int, int]]]:
        """Play until `lead` slots before a plan ends or wakes, or to `limit`, but at least one.

        Returns:
            The next slot, and the APs to be answered with the slots at which their plans end.
        """
        ahead, wakes, ends, due = self._lookahead, self._wakes, self._ends, self._due
        affected = ahead.update(start, min(ends), bool(wakes.watched))
        end = varied_end = ahead.end + lead
        if self._repeats:
            varied_end = min(max(start, ahead.held_from) + 1 + self._block.told.delay, end)
        if affected is None:
            due[:], affected = ends, wakes.may_wake(start, varied_end)
        else:
            affected.update(self._started)
        for ap in affected:
            wake = wakes.first(ap, start, varied_end, end) if ap in wakes.watched else 0
            due[ap] = wake if 0 < wake < ends[ap] else ends[ap]
        self._started.clear()
        first = min(due)
        stop = min(first - lead if first - lead > start else start + 1, ahead.end, limit)
        if (horizon := stop + lead) < first:
            return stop, []
        return stop, [(ap, slot) for ap, slot in enumerate(due) if slot <= horizon]

    def finish(self, ap: int, slot: int, stage: Stage) -> Feedback:
        """End the AP's plan before `slot`, which is in `stage`."""
        running = self.plans.pop(ap)
        self._wakes.forget(ap)
        self._ends[ap] = self._due[ap] = NEVER
        outcomes = self._outcomes(ap, running, slot)
        return Feedback(
            running.plan.slot, slot - running.start, outcomes, stage, running.late_slots
        )

    def hold_last(self, ap: int, slot: int) -> np.ndarray:
        """A late AP keeps to its signals, and hears nothing. Returns what it has yet to hear."""
        self._lookahead.keep(ap, slot)
        self._late_since[ap] = slot
        return self._block.told.take_unheard(self._transmitters[ap], slot - self._block.start)

    def end_hold(self, ap: int, slot: int, unheard: np.ndarray | None) -> None:
        """From `slot` on the AP hears again: `unheard`, or else nothing of the time before."""
        self.mute_late(slot)
        del self._late_since[ap]
        self._block.told.put_unheard(self._transmitters[ap], slot - self._block.start, unheard)

    def forget_hold(self, ap: int) -> None:
        self._late_since.pop(ap, None)

    def mute_late(self, slot: int) -> None:
        """Up to `slot`, blank what late APs would have heard."""
        block = self._block
        for ap, since in self._late_since.items():
            block.told.words[
                self._transmitters[ap], block.columns(max(since, block.start), slot)
            ] = 0

    def silence(self, ap: int, slot: int) -> None:
        """Take the AP off the air from `slot` on."""
        if ap in self.plans:
            self.finish(ap, slot, "end")
        own = self._transmitters[ap]
        self._block.told.put_unheard(own, slot - self._block.start, None)
        self._lookahead.send(ap, NO_SIGNAL * (own.stop - own.start), slot)

    def move_block(self, slot: int, limit: int) -> None:
        """Open the next block at `slot`, and carry the running plans over."""
        for ap, running in self.plans.items():
            running.outcomes = self._outcomes(ap, running, slot)
        self._wakes.leave_block(slot)
        self._lookahead.end = 0
        self._block.open(slot, limit)

    def _outcomes(self, ap: int, running: _Running, slot: int) -> bytes:
        """In the wire's form: slot after slot."""
        block, own = self._block, self._transmitters[ap]
        columns = slice(max(running.start - block.start, 0), slot - block.start)
        # Late outcomes may be those of an earlier plan, so there is one for every transmitter.
        rows = own if block.told.delay else slice(own.start, own.start + running.plan.width)
        told = block.told.words[rows, columns]
        # NumPy transposes a few long rows faster by stacking them.
        is_long = told.shape[1] > 500 * len(told) > 0
        return running.outcomes + (np.stack(list(told), axis=1) if is_long else told.T).tobytes()
