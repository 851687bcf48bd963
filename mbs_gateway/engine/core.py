"""Turns every AP's plans into slots, and each AP's own slots into its feedback."""

from collections import deque
from collections.abc import Callable
from typing import get_args

from mbs_gateway.engine import lockstep
from mbs_gateway.engine.block import Block
from mbs_gateway.engine.rules import Rules
from mbs_gateway.engine.running import RunningPlans
from mbs_gateway.engine.telling import DECODED
from mbs_gateway.engine.turns import Turns
from mbs_gateway.radio.movement import next_move
from mbs_gateway.radio.uplink import Uplink
from mbs_gateway.results.digest import Digest
from mbs_gateway.results.ledger import Ledger
from mbs_gateway.results.timeline import Window
from mbs_gateway.scenario import schedule
from mbs_gateway.scenario.knowledge import knowledge_of
from mbs_gateway.scenario.lateness import Lateness
from mbs_gateway.scenario.model import Scenario
from noma_common.arrays import Bools, Floats, Records
from noma_common.errors import ProtocolError
from noma_common.messages import FEATURES, Feedback, Plan, Position, Resume, Stage, Welcome
from noma_common.records import SIGNAL
from noma_common.version import PROTOCOL


class Engine:
    """One run of a scenario, with no socket, clock or file. APs are known by their index in it.

    A driver calls `submit` for each AP in `waiting`, then `advance`, until `finished`. An AP is
    answered only when its own plan ends or wakes, a stage ends, or it is switched off or on. So
    the timing of feedback tells it nothing about the others.

    Slots in messages are on the AP's own clock. All others are on the gateway's, from 0.

    Args:
        scenario: What to play.
        on_window: Called with each row of the timeline, once its slots are played.
        on_switch: Called with an AP, and whether it is now on, at each scripted event.
        radio: What becomes of the signals. By default it is the scenario's.
    """

    def __init__(
        self,
        scenario: Scenario,
        on_window: Callable[[Window], None] = lambda window: None,
        on_switch: Callable[[int, bool], None] = lambda ap, is_on: None,
        radio: Uplink | None = None,
    ) -> None:
        self.scenario = scenario
        self.slot = 0
        """The next slot to be played."""
        self.present = [True] * len(scenario.aps)
        """Whether the run counts on each AP for plans. False once it is lost or has left."""
        self._on_window, self._on_switch = on_window, on_switch

        self._radio = radio = radio or Uplink(scenario)
        self._rules, self._block = Rules(scenario), Block(scenario)
        self._running = RunningPlans(scenario, radio, self._block)
        self._turns = Turns(scenario, self._running)
        self.waiting = self._turns.waiting
        """The APs without whose plans the next slot cannot be played."""
        self._timings = self._turns.timings
        self._offsets = [timing.offset for timing in self._timings]
        self._has_levels = {
            stage: stage != "channel" and scenario.run.power_slots > 0 for stage in get_args(Stage)
        }
        self._one_slot_plans = 0
        self._is_on = [timing.is_on(0) for timing in self._timings]
        changes = ((slot, ap) for ap, own in enumerate(self._timings) for slot in own.changes)
        self._changes = deque([*sorted(changes), (scenario.run.slots + 1, 0)])
        self.ledger = Ledger(radio.moment, radio.links, self.active)
        self.digest = Digest(scenario.transmitters)
        self._lockstep = lockstep.Lockstep(scenario, radio, self._block)
        self._may_lockstep = radio.is_steady and len(scenario.owners) <= lockstep.MOST_TRANSMITTERS
        self._may_lockstep &= not (
            scenario.feedback.delay_slots or any(ap.lateness for ap in scenario.aps)
        )
        self._last_answers: list[tuple[int, Feedback | Resume]] = []

        self._stages = deque(schedule.stages(scenario.run))
        self._windows = deque(w for stage in self._stages for w in schedule.windows(stage))
        self.stage: Stage = self._stages[0].stage
        self._block.open(0, self._block_limit())

    @property
    def finished(self) -> bool:
        return self.stage == "end"

    @property
    def active(self) -> list[bool]:
        """Whether each AP is present and switched on. The optimum is that of these APs."""
        return [there and on for there, on in zip(self.present, self._is_on, strict=True)]

    @property
    def gain_db(self) -> Floats:
        """The gains in the last slot played, or else in slot 0, shape (K, M)."""
        return self._radio.moment.scenario.gain_db

    @property
    def late_slots(self) -> list[int] | None:
        """Each AP's so far. None unless the run is in real time, or repeats one that was."""
        is_timed = self.lateness is not None or any(ap.lateness for ap in self.scenario.aps)
        return self._turns.late_slots(self.slot) if is_timed else None

    @property
    def lateness(self) -> list[Lateness] | None:
        """In real time, what has been late. Its reader may empty it."""
        return self._turns.log

    def answer_early(self, real_time: bool = False) -> None:
        """Answer an AP up to D slots before its next plan is due. The answers stay the same.

        Args:
            real_time: Also keep `lateness`, for a driver that will call `go_on`.
        """
        self._turns.lead = self.scenario.feedback.delay_slots
        self._turns.log = [] if real_time else None
        self._may_lockstep &= not real_time

    def go_on(self) -> None:
        """Stop `waiting`. Those APs keep to their last signals until their plans come."""
        self._turns.go_on(self.slot)

    def own_slot(self, ap: int) -> int:
        """The next slot that `ap` may plan, on its own clock."""
        return self._turns.due_slot(ap, self.slot) + self._offsets[ap]

    def position(self, ap: int | None = None) -> Position:
        """Where the run stands for `ap`, on its clock; without an AP, on the gateway's."""
        if ap is None:
            return self._turns.position(self.slot)
        return self._turns.position(self._turns.due_slot(ap, self.slot), self._offsets[ap])

    def welcome(self, ap: int) -> Welcome:
        """All that `ap` is ever told, beside its feedback."""
        own = self.scenario.aps[ap]
        knowledge, position = knowledge_of(self.scenario, own), self.position(ap)
        return Welcome(PROTOCOL, knowledge, own.policy, own.policy_parameters, position, FEATURES)

    def submit(self, ap: int, plan: Plan) -> None:
        """Accept the AP's next plan, or raise `ProtocolError` and change nothing."""
        turns, slot = self._turns, plan.slot - self._offsets[ap]
        if slot == self.slot and ap in self.waiting and turns.may_send[ap] and not turns.turns:
            turns.fresh[ap] = plan, self._rules.admit(ap, plan, self._has_levels[self.stage]), 0
            self.waiting.remove(ap)
        elif turns.is_owed(ap, slot, self.slot):
            padded = self._rules.admit(ap, plan, self._has_levels[turns.stage_at(slot)])
            turns.take(ap, (plan, padded), self.slot)
        else:
            raise ProtocolError(f"its plan for slot {plan.slot} is out of turn")
        self._one_slot_plans += plan.slots == 1
        if plan.telemetry is not None:
            self.ledger.telemetry.note(ap, plan.telemetry)

    def advance(self, most_slots: int | None = None) -> list[tuple[int, Feedback | Resume]]:
        """Play at most `most_slots`, and at least one unless a plan turns out to be void.

        Returns:
            The (AP, answer) pairs that have fallen due, which may be none. The answer is a
            `Resume` for an AP that is switched on again, or whose plan came after its stage.
        """
        assert not self.waiting, "every AP present must have a plan"
        turns, fresh = self._turns, self._turns.fresh
        if (turns.turns or turns.parked) and ((resumes := turns.begin(self.slot)) or self.waiting):
            return list(resumes)
        if self.slot == self._radio.moment.end:  # Blocks end here, so nothing is written beyond.
            self._radio.move()
            self.ledger.set_gains(self._radio.moment, self._radio.links)
        if self._may_lockstep and self._one_slot_plans == len(fresh) == len(self.present):
            answers = self._play_lockstep()
        else:
            answers = self._play_running(most_slots)
        fresh.clear()
        self._one_slot_plans = 0
        if self.slot == self._block.end:
            self._close_block()
            while self.slot == self._changes[0][0]:
                self._switch(self._changes.popleft()[1])
            if self.finished:
                return answers + self._last_answers
        if turns.turns or turns.parked:
            answers += turns.begin(self.slot)
        return answers

    def end_plans(self) -> list[tuple[int, Feedback]]:
        """Answer every plan that is being played, for a controller that has new orders now."""
        self.waiting.update(playing := sorted(self._running.plans))
        return [(ap, self._running.finish(ap, self.slot, self.stage)) for ap in playing]

    def set_present(self, ap: int, present: bool) -> None:
        """Drop the AP's plan. From now on it either owes a new one, or is absent and silent."""
        self._close_block()
        self._running.silence(ap, self.slot)
        self._turns.drop(ap, self.slot)
        self._one_slot_plans = 0
        if present:
            self.waiting.add(ap)
        if self.lateness is not None and present != self.present[ap]:
            self.lateness.append(Lateness(ap, "back" if present else "lost", self.slot))
        self.present[ap] = present
        self.ledger.set_active(self.active)

    def stop(self) -> None:
        """Account for every slot played so far, when a run ends."""
        self._close_block()
        for ap in list(self._turns.turns):
            self._turns.drop(ap, self.slot)
        if self._windows and self.slot > self._windows[0].start:
            part = schedule.Span(self.stage, self._windows[0].start, self.slot)
            self._on_window(self.ledger.close_window(part))
        self._windows.clear()

    def last_signals(self) -> Records:
        """What each transmitter sent in the last slot played. They are in AP order, N for each."""
        if (column := self.slot - self._block.start - 1) < 0:
            return self.ledger.last_signals
        return self._block.signal_words[:, column].copy().view(SIGNAL)

    def last_decoded(self) -> Bools:
        """Which of those were decoded, whatever their APs were told."""
        column = self.slot - self._block.start - 1
        return self.ledger.last_decoded if column < 0 else self._block.states[:, column] >= DECODED

    def current_share(self) -> float | None:
        """The share of the optimum in the last slot played, for progress displays."""
        return self.ledger.share_of(self.last_signals()) if self.slot else None

    def _switch(self, ap: int) -> None:
        """Follow the AP's start or its script at `slot`."""
        timing = self._timings[ap]
        self._turns.may_send[ap] = timing.may_send(self.slot)
        if self._is_on[ap] != timing.is_on(self.slot):
            self._is_on[ap] = not self._is_on[ap]
            self.ledger.set_active(self.active)
            self._on_switch(ap, self._is_on[ap])
        if not self._turns.may_send[ap]:
            self._running.silence(ap, self.slot)

    def _play_lockstep(self) -> list[tuple[int, Feedback | Resume]]:
        fresh = sorted(self._turns.fresh.items())
        outcomes = self._lockstep.play(self.slot, b"".join([row for _, (_, row, _) in fresh]))
        self.slot = slot = self.slot + 1
        answers: list[tuple[int, Feedback | Resume]] = []
        at, stage = 0, self._stage_at(slot)
        for ap, (plan, row, _) in fresh:
            told = outcomes[at : at + len(plan.signals)]
            answers.append((ap, Feedback(plan.slot, 1, told, stage)))
            at += len(row)
        self.waiting.update(self._turns.fresh)
        return answers

    def _play_running(self, most_slots: int | None) -> list[tuple[int, Feedback | Resume]]:
        turns, running, now = self._turns, self._running, self.slot
        for ap, (plan, padded, late_slots) in turns.fresh.items():
            cut = turns.cut(ap, now) if self._timings[ap].switches else self._stages[0].end
            running.start(ap, plan, padded, late_slots, now, cut)
        limit = self._block.end if most_slots is None else now + most_slots
        if turns.turns or turns.parked:
            limit = min(limit, turns.next_stop(now))
        self.slot, ended = running.play(now, limit, turns.lead)
        answers: list[tuple[int, Feedback | Resume]] = []
        for ap, slot in ended:
            feedback = running.finish(ap, slot, stage := self._stage_at(slot))
            if stage == "end":  # An AP that heard of the end too soon would leave too soon.
                self._last_answers.append((ap, feedback))
            else:
                answers.append((ap, feedback))
                turns.ask(ap, slot, self.slot)
        return answers

    def _stage_at(self, slot: int) -> Stage:
        return self.stage if slot < self._stages[0].end else self._turns.stage_at(slot)

    def _close_block(self) -> None:
        """Hand the slots played to the ledger, and move on to the next window and stage if due."""
        block, slots = self._block, self.slot - self._block.start
        if slots == 0:
            return
        self._running.mute_late(self.slot)
        self.digest.update(block.signal_words[:, :slots], block.told.words[:, :slots])
        self.ledger.enter(self.stage, block.signal_words[:, :slots], block.states[:, :slots])
        window = self._windows.popleft() if self.slot == self._windows[0].end else None
        if self.slot == self._stages[0].end:
            self._stages.popleft()
            self.stage = self._stages[0].stage if self._stages else "end"
        self._running.move_block(self.slot, self._block_limit())
        if window is not None:
            self._on_window(self.ledger.close_window(window))

    def _block_limit(self) -> int:
        """A block lies in one window, and neither the gains nor who is on changes within it."""
        if not self._windows:
            return self.slot
        change = next(slot for slot, _ in self._changes if slot > self.slot)
        return min(self._windows[0].end, change, next_move(self.scenario, self.slot))
