"""What an AP requires of the gateway's answers, beyond their types, before its policy sees them."""

from typing import Any

import numpy as np

from noma_common.errors import ProtocolError
from noma_common.limits import MAX_APS
from noma_common.messages import Feedback, Position, Resume, Stage, Welcome
from noma_common.records import OUTCOME, OUTCOME_STRUCT, RECORD_BYTES, Outcome

_NEXT: dict[Stage, tuple[Stage, ...]] = {
    "channel": ("power", "operate"),
    "power": ("operate",),
    "joint": ("operate",),
    "operate": ("end",),
}
_LEARNING = ("channel", "power", "joint")
_FEW_BYTES = 48 * RECORD_BYTES  # Up to here, plain Python is quicker than NumPy.


class AnswerCheck:
    """Follows one AP's answers from its welcome on. Raises `ProtocolError` for a bad one.

    That feedback fits its plan is for the agent to check, since it knows the plan.
    """

    def __init__(self, welcome: Welcome) -> None:
        known = welcome.knowledge
        if known.channel_count > known.channels:
            raise _fault(f"asks for {known.channel_count} of {known.channels} channels")
        if known.max_per_channel > len(known.sinr_levels_db):
            raise _fault("has fewer levels than APs on a channel")
        _check_position(welcome.position)
        self._stage, self._counts = welcome.position.stage, known.counts

    def check(self, answer: Feedback | Resume) -> None:
        if isinstance(answer, Feedback):
            if not _are_possible(answer.outcomes, self._counts):
                raise _fault(f"sent an impossible reward or occupancy at slot {answer.slot}")
            stage = answer.stage
        else:
            _check_position(answer.position)
            if answer.position.slot <= answer.slot:
                raise _fault(f"went back from slot {answer.slot} to {answer.position.slot}")
            stage = answer.position.stage
        if stage != self._stage and stage not in _NEXT[self._stage]:
            raise _fault(f"went from the {self._stage} stage to {stage}")
        self._stage = stage


def _check_position(position: Position) -> None:
    if (
        position.stage_start > position.slot
        or position.learning_stage not in _LEARNING
        or position.stage not in (position.learning_stage, "operate")
    ):
        raise _fault(f"sent an impossible {position}")


def _are_possible(outcomes: bytes, counts: bool) -> bool:
    """Rewards lie in [0, 1], which rules out NaN, and only a signal on the air is decoded."""
    if len(outcomes) % RECORD_BYTES:
        return False
    if len(outcomes) <= _FEW_BYTES:
        return all(_is_possible(counts, *each) for each in OUTCOME_STRUCT.iter_unpack(outcomes))
    records = np.frombuffer(outcomes, OUTCOME)
    return bool(_is_possible(counts, *(records[field].copy() for field in Outcome._fields)).all())


def _is_possible(counts: bool, reward: Any, occupancy: Any, decoded: Any) -> Any:
    is_counted = (decoded <= 1) & (decoded * counts <= occupancy) & (occupancy <= MAX_APS)
    return (reward >= 0) & (reward <= 1) & is_counted


def _fault(what: str) -> ProtocolError:
    return ProtocolError(f"the gateway {what}")
