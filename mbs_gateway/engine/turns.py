"""The time between an AP's plans: who owes one, for which slot, and when it begins.

Mostly the next plan is due at once, and the engine waits for it. It is due later if the AP was
answered early, or is switched off. It begins later if it comes late in real time, or did so in the
run that is being repeated.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mbs_gateway.engine.patches import NEVER
from mbs_gateway.engine.running import RunningPlans
from mbs_gateway.scenario import schedule
from mbs_gateway.scenario.lateness import Lateness
from mbs_gateway.scenario.model import Scenario
from mbs_gateway.scenario.timing import timing_of
from noma_common.messages import Plan, Position, Resume, Stage

Admitted: TypeAlias = tuple[Plan, bytes]
"""A legal plan, with its padded rows."""


@dataclass(slots=True)
class _Turn:
    slot: int
    """For which the plan is due."""
    start: int
    """In which it begins; `NEVER` while it is late."""
    plan: Admitted | None = None
    unheard: np.ndarray | None = None
    """From `slot` to `start`: the outcomes that were on their way, which wait for the AP."""


class Turns:
    """Slots are the gateway's, and `now` is the next to be played.

    Attributes:
        waiting: The APs without whose plans `now` cannot be played.
        fresh: The plans that begin in it, and how many slots late each is.
        turns: By AP, the plans that are due or begin in another slot.
        parked: The plans of APs that are switched off, or have not started.
        lead: How many slots before its next plan is due an AP may be answered.
        log: In real time, all that was late, in order.
    """

    def __init__(self, scenario: Scenario, running: RunningPlans) -> None:
        self.timings = [timing_of(scenario, ap) for ap in scenario.aps]
        self.may_send = [timing.may_send(0) for timing in self.timings]
        self.waiting = set(range(len(scenario.aps)))
        self.fresh: dict[int, tuple[Plan, bytes, int]] = {}
        self.turns: dict[int, _Turn] = {}
        self.lead = 0
        self.log: list[Lateness] | None = None
        self._running, self._stages = running, schedule.stages(scenario.run)
        self._late_slots = [0] * len(scenario.aps)
        self.parked: dict[int, Admitted] = {}

    def due_slot(self, ap: int, now: int) -> int:
        return self.turns[ap].slot if ap in self.turns else max(now, self.timings[ap].delay)

    def is_owed(self, ap: int, slot: int, now: int) -> bool:
        """Whether the AP has yet to send a plan, and that for `slot`."""
        is_asked = self.turns[ap].plan is None if ap in self.turns else ap in self.waiting
        return is_asked and slot == self.due_slot(ap, now)

    def stage_at(self, slot: int) -> Stage:
        return span.stage if slot < (span := self._span_at(slot)).end else "end"

    def position(self, slot: int, offset: int = 0) -> Position:
        """Where the run stands in `slot`, on a clock that is `offset` ahead."""
        span = self._span_at(slot)
        learning = self._stages[-2].stage if span.stage == "operate" else span.stage
        # The first stage starts at 0 on every clock, or its start would give the offset away.
        return Position(slot + offset, span.stage, span.start and span.start + offset, learning)

    def late_slots(self, now: int) -> list[int]:
        """For how many slots each AP has gone on with its last signals, for want of a plan."""
        late = self._late_slots.copy()
        for ap, turn in self.turns.items():
            late[ap] += self._sending_slots(ap, turn.slot, now)
        return late

    def ask(self, ap: int, slot: int, now: int) -> None:
        """The AP has been answered, and owes a plan for `slot`."""
        start = slot + self.timings[ap].late.get(slot, 0)
        if start == now:
            self.waiting.add(ap)
        else:
            self.turns[ap] = _Turn(slot, start)

    def take(self, ap: int, plan: Admitted, now: int) -> None:
        """The plan that the AP owed has come."""
        self.waiting.discard(ap)
        if turn := self.turns.get(ap):
            turn.plan, turn.start = plan, now if turn.start == NEVER else turn.start
        elif self.may_send[ap]:
            self.fresh[ap] = *plan, 0
        else:
            self.parked[ap] = plan

    def go_on(self, now: int) -> None:
        """Do without the plans of `waiting`, until they come."""
        for ap in self.waiting:
            turn = self.turns.setdefault(ap, _Turn(slot := self.due_slot(ap, now), slot))
            if turn.slot <= now:
                turn.start = NEVER
        self.waiting.clear()

    def drop(self, ap: int, now: int) -> None:
        """Forget whatever the AP owes or has planned."""
        self.waiting.discard(ap)
        self._running.forget_hold(ap)
        self.fresh.pop(ap, None)
        self.parked.pop(ap, None)
        if turn := self.turns.pop(ap, None):
            self._note(ap, turn, now)

    def begin(self, now: int) -> list[tuple[int, Resume]]:
        """Let the plans that begin `now` do so. Returns the answers to those that are void."""
        answers = []
        for ap, turn in list(self.turns.items()):
            if turn.slot == now < turn.start and turn.unheard is None:
                turn.unheard = self._running.hold_last(ap, now)
            elif turn.start == now and turn.plan is None:
                self.waiting.add(ap)
            elif turn.start == now and turn.plan:
                del self.turns[ap]
                self._note(ap, turn, now)
                is_void = not self.may_send[ap] or self.cut(ap, turn.slot) <= now
                if turn.unheard is not None:
                    self._running.end_hold(ap, now, None if is_void else turn.unheard)
                if is_void:
                    self.parked[ap] = turn.plan
                else:
                    self.fresh[ap] = *turn.plan, now - turn.slot
        for ap, (plan, _) in list(self.parked.items()):
            timing = self.timings[ap]
            slot = timing.next_sending(now, NEVER)
            if plan.slot == slot + timing.offset:  # It has waited for its start.
                if slot == now:
                    self.fresh[ap] = *self.parked.pop(ap), 0
            elif slot <= now + self.lead and slot < self._stages[-1].end:
                del self.parked[ap]
                answers.append((ap, Resume(plan.slot, self.position(slot, timing.offset))))
                self.ask(ap, slot, now)
        return answers

    def next_stop(self, now: int) -> int:
        """The first slot after `now` in which `begin` has work to do, but for switches."""
        stops = [turn.slot if turn.slot > now else turn.start for turn in self.turns.values()]
        if self.lead:
            stops += [self.timings[ap].next_sending(now, NEVER) - self.lead for ap in self.parked]
        return min([stop for stop in stops if stop > now], default=NEVER)

    def cut(self, ap: int, slot: int) -> int:
        """Where a plan from `slot` must end: with its stage, or when the AP is switched off."""
        return self.timings[ap].next_silence(slot, max(self._span_at(slot).end, slot))

    def _span_at(self, slot: int) -> schedule.Span:
        """The last stage stands for all later slots too."""
        return next((span for span in self._stages if slot < span.end), self._stages[-1])

    def _note(self, ap: int, turn: _Turn, now: int) -> None:
        self._late_slots[ap] += self._sending_slots(ap, turn.slot, now)
        if self.log is not None and now > turn.slot:
            self.log.append(Lateness(ap, "late", turn.slot, now - turn.slot))

    def _sending_slots(self, ap: int, start: int, end: int) -> int:
        timing = self.timings[ap]
        return timing.sending_slots(end) - timing.sending_slots(start) if start < end else 0
