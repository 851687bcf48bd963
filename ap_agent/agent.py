"""The AP's side of the protocol, with no I/O: messages in, plans out."""

import inspect
import math
import traceback
from collections.abc import Callable, Collection, Generator
from pathlib import Path

import numpy as np

from ap_agent.moves import Hold, Listed, Move, Outcomes, Play
from ap_agent.policies import make_policy
from ap_agent.policy import Policy
from noma_common.errors import InputError, PolicyError, ProtocolError
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.messages import Feedback, Plan, Position, Resume, Stage, Welcome
from noma_common.records import RECORD_BYTES
from noma_common.wakes import streaks_after


class Agent:
    """Runs one policy, and cuts its moves into plans of at most `max_plan` slots.

    The policy gets each move's outcomes whole, so `max_plan` changes none of its choices.
    `name` serves error messages only: the policy never sees it.

    With a delay D, a move is played for D more slots, its tail. What is heard in its first D slots
    is the tail of the move before, and the rest is its own outcomes.
    """

    def __init__(
        self,
        name: str,
        seed: int,
        welcome: Welcome,
        *,
        own_policy: type[Policy] | None = None,
        max_plan: int = MAX_PLAN_SLOTS,
        token: bytes = bytes(16),
    ) -> None:
        self._name = name
        self._max_plan = max_plan
        self._token = token
        self._gateway_has_streaks = "streaks" in welcome.features
        self._delay, self._transmitters = (
            welcome.knowledge.delay_slots,
            welcome.knowledge.channel_count,
        )
        self._slot = self._stage_start = welcome.position.slot
        try:
            self._policy = make_policy(welcome, own_policy, np.random.default_rng(seed))
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise self._blame(error) from error
        self._has_learned = False
        self._tail_width: int | None = None
        self.plan = self._resume(welcome.position)
        """The plan that awaits its feedback."""

    def respond(self, message: Feedback | Resume) -> Plan | None:
        """Take the answer to `self.plan`. Returns the next plan, or None once the run is over."""
        if isinstance(message, Resume):
            self.plan = self._resume(message.position)
            return self.plan
        self._take(message)
        move, stage_ended = self._move, message.stage != self._stage
        own_slots = self._played - self._delay
        if own_slots == move.slots or (stage_ended and own_slots > 0) or self._woke(message):
            told = b"".join(self._outcomes)
            self._start_move(
                self._late(told) if self._delay else Outcomes(told, own_slots, move.width)
            )
        if stage_ended:
            if message.stage == "end":
                return None
            self._start_stage(message.stage, self._slot, message.stage)
        self.plan = self._next_plan()
        return self.plan

    def _resume(self, position: Position) -> Plan:
        self._slot = position.slot
        # An AP that first sends during `operate` has nothing to play yet, so it learns instead.
        playing = position.stage if self._has_learned else position.learning_stage
        self._start_stage(position.stage, position.stage_start, playing)
        return self._next_plan()

    def _start_stage(self, stage: Stage, start: int, playing: Stage) -> None:
        self._stage, self._stage_start = stage, start
        self._play, self._tail_width = _play(self._policy, playing), None
        self._start_move(None)

    def _start_move(self, outcomes: Outcomes | None) -> None:
        self._policy.slot = self._slot - self._stage_start
        try:
            move = next(self._play) if outcomes is None else self._play.send(outcomes)
            if not isinstance(move, (Hold, Listed)):
                mistake = TypeError(f"a policy yields Hold(...) or Listed(...), not {move!r}")
                self._play.throw(mistake)  # The traceback then shows the `yield`.
                raise mistake
        except (Exception, SystemExit) as error:
            raise self._blame(error) from error
        self._move: Move = move
        self._streaks = move.streaks
        self._played = 0
        self._outcomes: list[bytes] = []

    def _next_plan(self) -> Plan:
        move, telemetry = self._move, self._policy.telemetry
        self._policy.telemetry = None
        slots, streaks = move.slots + self._delay - self._played, self._streaks
        if slots > self._max_plan:
            slots = self._max_plan
        if streaks and not self._gateway_has_streaks:
            # Plan only up to the first slot that could complete one: slower, with the same choices.
            slots, streaks = min(slots, *(length - so_far for *_, length, so_far in streaks)), ()
        signals, unwatched = move.packed(self._played, slots), 0
        if self._delay:
            unwatched = max(self._delay - self._played, 0)
            if (in_tail := self._played + slots - move.slots) > 0 and isinstance(move, Listed):
                signals += move.packed(move.slots - 1, 1) * min(in_tail, slots)
        return Plan(
            self._token,
            self._slot,
            slots,
            move.width,
            signals,
            move.expect,
            telemetry,
            streaks,
            unwatched,
        )

    def _take(self, feedback: Feedback) -> None:
        plan, slots = self.plan, feedback.slots
        width = self._transmitters if self._delay else plan.width
        if feedback.slot != plan.slot or slots > plan.slots:
            raise ProtocolError(f"the gateway answered for slots not in the plan at {plan.slot}")
        if len(feedback.outcomes) != slots * width * RECORD_BYTES:
            raise ProtocolError(f"the gateway's feedback at slot {plan.slot} has the wrong size")
        self._outcomes.append(feedback.outcomes)
        self._played += slots
        self._slot += feedback.late + slots
        self._has_learned |= self._stage != "operate"

    def _woke(self, feedback: Feedback) -> bool:
        expect, unwatched = self._move.expect, self.plan.unwatched
        if not (expect or self._streaks) or feedback.slots <= unwatched:
            return False
        size = len(feedback.outcomes) // feedback.slots
        watched = feedback.outcomes[unwatched * size :]
        streaks = streaks_after(self._streaks, expect, watched, size // RECORD_BYTES)
        self._streaks = streaks or ()
        return streaks is None

    def _late(self, told: bytes) -> Outcomes:
        """The move's own outcomes, with the tail of the move before."""
        delay, width = self._delay, self._move.width
        size = delay * self._transmitters * RECORD_BYTES
        outcomes = _narrowed(told[size:], self._played - delay, width)
        if self._tail_width is not None:
            outcomes.tail = _narrowed(told[:size], delay, self._tail_width)
        self._tail_width = width
        return outcomes

    def _blame(self, error: BaseException) -> PolicyError:
        trace = _traceback(error)
        return PolicyError(f"the policy of {self._name} failed at slot {self._slot}:\n{trace}")


def _narrowed(packed: bytes, slots: int, width: int) -> Outcomes:
    """The outcomes of the first `width` transmitters."""
    if len(packed) != slots * width * RECORD_BYTES:
        packed = np.frombuffer(packed, np.uint64).reshape(slots, -1)[:, :width].tobytes()
    return Outcomes(packed, slots, width)


def _traceback(error: BaseException) -> str:
    """From the policy's first frame on: the frames that called it are ours, and no help."""
    callers = (Path(__file__), Path(inspect.getfile(make_policy)))
    trace = error.__traceback__
    while trace and Path(trace.tb_frame.f_code.co_filename) in callers:
        trace = trace.tb_next
    return "".join(traceback.format_exception(type(error), error, trace)).rstrip()


def _play(policy: Policy, stage: Stage) -> Play:
    """The moves of one stage, without end."""
    if stage == "channel":
        yield from _moves(policy.choose_channels)
    elif stage == "power":
        yield from _moves(policy.choose_levels)
    elif stage == "joint":
        yield from _moves(policy.choose_jointly)
    else:
        policy.report("operate")
    signals = policy.settled()
    if not isinstance(signals, Collection):
        raise TypeError(f"settled() must return a list of channels or signals, not {signals!r}")
    yield from policy.hold(signals, until=math.inf)


def _moves(stage: Callable[[], Play]) -> Play:
    moves = stage()
    if not isinstance(moves, Generator):
        raise TypeError(f"{stage.__name__}() must `yield` its moves, but it returned {moves!r}")
    return moves
