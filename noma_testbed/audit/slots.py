"""A transcript as a sequence of slots, whatever the messages that it was cut into."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ap_agent.transcript import Transcript
from noma_common.codec import decode_from_gateway
from noma_common.errors import ProtocolError
from noma_common.messages import Feedback, Plan, Resume
from noma_common.records import NO_SIGNAL, RECORD_BYTES

if TYPE_CHECKING:  # A replay loads this module, and nothing of the gateway's.
    from mbs_gateway.scenario.timing import Timing

_STRETCH_SLOTS = 4096


def planned_rows(plan: Plan, slots: int) -> bytes:
    """The signals of the plan's first `slots` slots, one row for each."""
    row_bytes = plan.width * RECORD_BYTES
    is_held = len(plan.signals) == row_bytes
    return plan.signals * slots if is_held else plan.signals[: slots * row_bytes]


def stretches(
    transcript: Transcript, transmitters: int, timing: "Timing", end: int
) -> Iterator[np.ndarray]:
    """From the gateway's slot 0 up to the first gap. All but the last are equally long.

    Before `end`, slots in which the AP was switched off, late or not yet started are no gap.
    Each holds the signals and the outcomes as 64-bit words, of shape (2, slots, transmitters).
    """
    size = _STRETCH_SLOTS * transmitters * RECORD_BYTES
    signals, outcomes = bytearray(), bytearray()

    def take() -> np.ndarray:
        words = np.frombuffer(signals[:size] + outcomes[:size], np.uint64)
        del signals[:size], outcomes[:size]
        return words.reshape(2, -1, transmitters)

    for slots, sent, told in _unbroken(transcript, transmitters, timing, end):
        signals += _padded(sent, slots, transmitters, NO_SIGNAL)
        outcomes += _padded(told, slots, transmitters, bytes(RECORD_BYTES))
        while len(signals) >= size:
            yield take()
    if signals:
        yield take()


def _unbroken(
    transcript: Transcript, transmitters: int, timing: "Timing", end: int
) -> Iterator[tuple[int, bytes, bytes]]:
    """Numbers of slots, with their signals and outcomes.

    A message that does not fit is a gap here. The feedback check says what is wrong with it.
    """
    slot = timing.next_planned(0, end)
    yield from _unheard(slot, b"")
    for plan, frame in transcript:
        if not isinstance(plan, Plan):
            continue
        try:
            answer = decode_from_gateway(frame)
        except ProtocolError:
            return
        if isinstance(answer, Resume):
            continue
        if not isinstance(answer, Feedback) or answer.slot + answer.late != slot + timing.offset:
            return
        sent, size = planned_rows(plan, answer.slots), answer.slots * RECORD_BYTES
        # Late outcomes come for every transmitter.
        is_told = len(answer.outcomes) in (size * plan.width, size * transmitters)
        if plan.width > transmitters or len(sent) != size * plan.width or not is_told:
            return
        yield answer.slots, sent, answer.outcomes
        played = slot + answer.slots
        slot = timing.next_planned(played, end)
        late = timing.next_silence(played, slot) - played
        yield from _unheard(late, sent[len(sent) - plan.width * RECORD_BYTES :])
        yield from _unheard(slot - played - late, b"")


def _unheard(slots: int, row: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    for start in range(0, slots, _STRETCH_SLOTS):
        yield (count := min(slots - start, _STRETCH_SLOTS)), row * count, b""


def _padded(packed: bytes, slots: int, transmitters: int, filler: bytes) -> bytes:
    width = len(packed) // RECORD_BYTES // slots
    if width == transmitters:
        return packed
    if slots == 1:
        return packed + filler * (transmitters - width)
    words = np.full((slots, transmitters), np.frombuffer(filler, np.uint64)[0])
    words[:, :width] = np.frombuffer(packed, np.uint64).reshape(slots, width)
    return words.tobytes()
