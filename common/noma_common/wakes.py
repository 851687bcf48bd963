"""When a plan ends early: at the end of a streak of flagged slots. Both ends count them alike.

A plan's `streaks` flag the slots in which a signal is decoded. Its `expect` flags those in which
an outcome is unlike the one expected, and waits for a streak of one.
"""

from noma_common.limits import MAX_CHANNELS_PER_AP
from noma_common.messages import Expectation, Streak
from noma_common.records import OUTCOME, OUTCOME_STRUCT, RECORD_BYTES

_DECODED_AT = OUTCOME.fields["decoded"][1]  # type: ignore[index]
FLAGS = (b"\0", b"\1")
_SURPRISES = tuple((signal, True, 1, 0) for signal in range(MAX_CHANNELS_PER_AP))


def streaks_of(streaks: tuple[Streak, ...], expect: Expectation | None) -> tuple[Streak, ...]:
    return _SURPRISES[: len(expect)] if expect else streaks


def decoded_flags(outcomes: bytes, signal: int, width: int) -> bytes:
    """One byte for each slot of packed `outcomes`, which has `width` signals a slot."""
    return outcomes[signal * RECORD_BYTES + _DECODED_AT :: width * RECORD_BYTES]


def continued(streak: Streak, flags: bytes | bytearray) -> Streak:
    """`streak` as it stands after the slots of `flags`."""
    signal, flag, length, so_far = streak
    run = len(flags) - len(flags.rstrip(FLAGS[flag]))
    return signal, flag, length, run + so_far if run == len(flags) else run


def streaks_after(
    streaks: tuple[Streak, ...], expect: Expectation | None, outcomes: bytes, width: int
) -> tuple[Streak, ...] | None:
    """`streaks` as they stand after packed `outcomes`; None if the last of those wakes the plan."""
    counted = []
    for streak in streaks_of(streaks, expect):
        if expect:
            last = OUTCOME_STRUCT.unpack_from(outcomes, (streak[0] - width) * RECORD_BYTES)
            flags = FLAGS[last[1:] != expect[streak[0]]]
        else:
            flags = decoded_flags(outcomes, streak[0], width)
        counted.append(streak := continued(streak, flags))
        if streak[3] >= streak[2]:
            return None
    return () if expect else tuple(counted)
