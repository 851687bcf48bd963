"""Turns every AP's plans into slots, and each AP's own slots into its feedback."""

from collections import deque
from collections.abc import Callable

from mbs_gateway.engine import lockstep
from mbs_gateway.engine.block import Block
from mbs_gateway.engine.rules import Rules
from mbs_gateway.engine.running import RunningPlans
from mbs_gateway.engine.telling import DECODED
from mbs_gateway.radio.movement import next_move
from mbs_gateway.radio.uplink import Uplink
from mbs_gateway.results.digest import Digest
from mbs_gateway.results.ledger import Ledger
from mbs_gateway.results.timeline import Window
from mbs_gateway.scenario import schedule
from mbs_gateway.scenario.knowledge import knowledge_of
from mbs_gateway.scenario.model import Scenario
from mbs_gateway.scenario.timing import timing_of
from noma_common.arrays import Bools, Floats, Records
from noma_common.errors import ProtocolError
from noma_common.messages import FEATURES, Feedback, Plan, Position, Resume, Stage, Welcome
from noma_common.records import RECORD_BYTES, SIGNAL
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
        self.waiting = set(range(len(scenario.aps)))
        """The APs that owe a plan."""
        self.present = [True] * len(scenario.aps)
        """Whether the run counts on each AP for plans. False once it is lost or has left."""
        self._on_window, self._on_switch = on_window, on_switch

        self._timings = [timing_of(scenario, ap) for ap in scenario.aps]
        self._is_on = [timing.is_on(0) for timing in self._timings]
        self._may_send = [timing.may_send(0) for timing in self._timings]
        changes = ((slot, ap) for ap, own in enumerate(self._timings) for slot in own.changes)
        self._changes = deque([*sorted(changes), (scenario.run.slots + 1, 0)])

        self._radio = radio = radio or Uplink(scenario)
        self.ledger = Ledger(radio.moment, radio.links, self.active)
        self.digest = Digest(scenario.transmitters)
        self._rules, self._block = Rules(scenario), Block(scenario)
        self._running = RunningPlans(scenario, radio, self._block)
        self._lockstep = lockstep.Lockstep(scenario, radio, self._block)
        self._may_lockstep = radio.is_steady and len(scenario.owners) <= lockstep.MOST_TRANSMITTERS
        # Plans with their padded rows: those that start at `slot`, and those of APs that are
        # switched off or have not started.
        self._fresh: dict[int, tuple[Plan, bytes]] = {}
        self._parked: dict[int, tuple[Plan, bytes]] = {}
        self._one_slot_plans = 0

        self._stages = deque(schedule.stages(scenario.run))
        self._last_learning_stage = self._stages[-2].stage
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

    def own_slot(self, ap: int) -> int:
        """The next slot that `ap` may plan, on its own clock."""
        timing = self._timings[ap]
        return (self.slot if self.slot > timing.delay else timing.delay) + timing.offset

    def position(self, ap: int | None = None) -> Position:
        """Where the run stands for `ap`, on its clock; without an AP, on the gateway's."""
        learning = self._last_learning_stage if self.stage == "operate" else self.stage
        start = self._stages[0].start
        if ap is None:
            return Position(self.slot, self.stage, start, learning)
        # The first stage starts at 0 on every clock, or its start would give the offset away.
        own_start = start and start + self._timings[ap].offset
        return Position(self.own_slot(ap), self.stage, own_start, learning)

    def welcome(self, ap: int) -> Welcome:
        """All that `ap` is ever told, beside its feedback."""
        own = self.scenario.aps[ap]
        knowledge, position = knowledge_of(self.scenario, own), self.position(ap)
        return Welcome(PROTOCOL, knowledge, own.policy, own.policy_parameters, position, FEATURES)

    def submit(self, ap: int, plan: Plan) -> None:
        """Accept the AP's next plan, or raise `ProtocolError` and change nothing."""
        if ap not in self.waiting or plan.slot != self.own_slot(ap):
            raise ProtocolError(f"its plan for slot {plan.slot} is out of turn")
        levels_allowed = self.stage != "channel" and self._last_learning_stage != "channel"
        admitted = plan, self._rules.admit(ap, plan, levels_allowed)
        if self._may_send[ap]:
            self._fresh[ap] = admitted
            self._one_slot_plans += plan.slots == 1
        else:
            self._parked[ap] = admitted
        self.waiting.remove(ap)
        if plan.telemetry is not None:
            self.ledger.telemetry.note(ap, plan.telemetry)

    def advance(self, most_slots: int | None = None) -> list[tuple[int, Feedback | Resume]]:
        """Play at least one slot, and at most `most_slots`.

        Returns:
            The (AP, answer) pairs that have fallen due, which may be none. The answer is a
            `Resume` for an AP that has just been switched on again.
        """
        assert not self.waiting, "every AP present must have a plan"
        if self.slot == self._radio.moment.end:  # Blocks end here, so nothing is written beyond.
            self._radio.move()
            self.ledger.set_gains(self._radio.moment, self._radio.links)
        if self._may_lockstep and self._one_slot_plans == len(self.present):
            due = self._play_lockstep()
        else:
            due = self._play_running(most_slots)
        self._fresh.clear()
        self._one_slot_plans = 0
        answers: list[tuple[int, Feedback | Resume]] = []
        if self.slot == self._block.end:
            self._close_block()
            while self.slot == self._changes[0][0]:
                answers += self._switch(self._changes.popleft()[1])
        for ap, plan, slots, outcomes in due:
            answers.append((ap, Feedback(plan.slot, slots, outcomes, self.stage)))
        self.waiting.update([ap for ap, _ in answers])
        return answers

    def end_plans(self) -> list[tuple[int, Feedback]]:
        """Answer every plan that is being played, for a controller that has new orders now."""
        answers = []
        for ap in sorted(self._running.plans):
            plan, slots, outcomes = self._running.finish(ap, self.slot)
            answers.append((ap, Feedback(plan.slot, slots, outcomes, self.stage)))
            self.waiting.add(ap)
        return answers

    def set_present(self, ap: int, present: bool) -> None:
        """Drop the AP's plan. From now on it either owes a new one, or is absent and silent."""
        self._close_block()
        self._running.silence(ap, self.slot)
        self._fresh.pop(ap, None)
        self._parked.pop(ap, None)
        self._one_slot_plans = 0
        self.waiting.discard(ap)
        if present:
            self.waiting.add(ap)
        self.present[ap] = present
        self.ledger.set_active(self.active)

    def stop(self) -> None:
        """Account for every slot played so far, when a run ends early."""
        self._close_block()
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

    def _switch(self, ap: int) -> list[tuple[int, Feedback | Resume]]:
        """Follow the AP's start or its script at `slot`. Returns its answer, if one falls due."""
        timing = self._timings[ap]
        self._may_send[ap] = timing.may_send(self.slot)
        if self._is_on[ap] != timing.is_on(self.slot):
            self._is_on[ap] = not self._is_on[ap]
            self.ledger.set_active(self.active)
            self._on_switch(ap, self._is_on[ap])
        if not self._may_send[ap]:
            cut = [self._running.finish(ap, self.slot)] if ap in self._running.plans else []
            self._running.silence(ap, self.slot)
            return [(ap, Feedback(plan.slot, slots, told, self.stage)) for plan, slots, told in cut]
        if ap not in self._parked:
            return []
        plan, padded = self._parked.pop(ap)
        if plan.slot < self.own_slot(ap):
            return [(ap, Resume(plan.slot, self.position(ap)))]
        self._fresh[ap] = plan, padded
        return []

    def _play_lockstep(self) -> list[tuple[int, Plan, int, bytes]]:
        fresh = [self._fresh[ap] for ap in range(len(self.present))]
        outcomes = self._lockstep.play(self.slot, b"".join([row for _, row in fresh]))
        self.slot += 1
        due, at, is_late = [], 0, self._block.told.delay
        for ap, (plan, row) in enumerate(fresh):
            size = len(row) if is_late else plan.width * RECORD_BYTES
            due.append((ap, plan, 1, outcomes[at : at + size]))
            at += len(row)
        return due

    def _play_running(self, most_slots: int | None) -> list[tuple[int, Plan, int, bytes]]:
        for ap, (plan, padded) in self._fresh.items():
            self._running.start(ap, plan, padded, self.slot)
        limit = self._block.end if most_slots is None else self.slot + most_slots
        self.slot, ended = self._running.play(self.slot, limit)
        if self.slot == self._stages[0].end:
            ended = sorted(self._running.plans)
        return [(ap, *self._running.finish(ap, self.slot)) for ap in ended]

    def _close_block(self) -> None:
        """Hand the slots played to the ledger, and move on to the next window and stage if due."""
        block, slots = self._block, self.slot - self._block.start
        if slots == 0:
            return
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
