"""What a policy yields, and what it gets back: `outcomes = yield move`."""

import operator
import struct
from collections.abc import Callable, Generator, Iterable, Sequence
from functools import lru_cache, partial
from itertools import starmap
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from noma_common.arrays import Bools, Floats, Ints, Records
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.messages import Expectation, Streak
from noma_common.records import (
    OUTCOME,
    OUTCOME_STRUCT,
    PILOT,
    RECORD_BYTES,
    SIGNAL,
    SIGNAL_STRUCT,
    Outcome,
    Signal,
)
from noma_common.wakes import decoded_flags

# As `Outcome._make`, without a call in Python: slot-by-slot policies make millions.
_outcome_of: Callable[[tuple[float, int, int]], Outcome] = partial(tuple.__new__, Outcome)


class Hold:
    """Send the same signals in every slot. A move may be yielded any number of times.

    Args:
        signals: At most N, on distinct channels. A bare channel number stands for a pilot.
        slots: How many slots the move lasts, unless it wakes or the stage ends.
        while_like: One outcome for each signal. The move wakes after the first slot whose
            occupancy or decoding differs.
        until_undecoded: The move wakes once a signal has gone undecoded for this many slots in
            a row, whatever the occupancy. One number, or one for each signal; 0 means never.
        until_decoded: The same for decoded slots. Neither goes with `while_like`.
    """

    __slots__ = ("_packed", "expect", "slots", "streaks", "width")

    def __init__(
        self,
        signals: Iterable[Signal | int],
        slots: int = 1,
        while_like: Sequence[Outcome] | None = None,
        *,
        until_undecoded: int | Sequence[int] = 0,
        until_decoded: int | Sequence[int] = 0,
    ) -> None:
        row = [signal if isinstance(signal, Signal) else Signal(signal) for signal in signals]
        try:
            self._packed = b"".join(starmap(SIGNAL_STRUCT.pack, row))
        except (struct.error, OverflowError):
            raise ValueError(
                f"each signal is a channel number or a Signal(channel, level, power_w), with "
                f"small whole numbers for the channel and level, unlike {row}"
            ) from None
        self.width = len(row)
        self.slots = operator.index(slots)
        self.expect: Expectation | None = None
        if self.slots < 1:
            raise ValueError(f"a move lasts at least one slot, not {slots}")
        self.streaks = _streaks(until_undecoded, False, self.width)
        self.streaks += _streaks(until_decoded, True, self.width)
        if while_like is not None:
            if self.streaks:
                raise ValueError("`while_like` cannot go with `until_undecoded` or `until_decoded`")
            if len(while_like) != self.width:
                raise ValueError("`while_like` needs one outcome for each signal")
            self.expect = tuple([(int(like.occupancy), bool(like.decoded)) for like in while_like])

    def packed(self, start: int, slots: int) -> bytes:
        """The wire form of `slots` slots from the move's slot `start`."""
        return self._packed


def _streaks(lengths: int | Sequence[int], decoded: bool, width: int) -> tuple[Streak, ...]:
    if isinstance(lengths, (int, np.integer)):
        return _streaks_of(decoded, width, *[lengths] * width) if lengths else ()
    return _streaks_of(decoded, width, *lengths)


@lru_cache(1024, typed=True)
def _streaks_of(decoded: bool, width: int, *lengths: int) -> tuple[Streak, ...]:
    streaks = tuple((at, decoded, operator.index(n), 0) for at, n in enumerate(lengths) if n)
    if len(lengths) != width or not all(0 <= length <= MAX_PLAN_SLOTS for length in lengths):
        raise ValueError(
            f"`until_{'' if decoded else 'un'}decoded` needs a number of slots from 0 to "
            f"{MAX_PLAN_SLOTS}, or one for each of the {width} signals, not {list(lengths)}"
        )
    return streaks


class Listed:
    """Send other signals in each slot.

    Args:
        channels: Shape (slots, signals). `NO_CHANNEL` leaves a transmitter idle for a slot.
        levels: Level numbers, `PILOT` or `SILENT`. They broadcast against `channels`.
        power_w: Transmit powers in W, 0 without a level. They broadcast likewise.
    """

    __slots__ = ("_signals", "slots", "width")
    expect = None
    streaks: tuple[Streak, ...] = ()

    def __init__(
        self, channels: ArrayLike, levels: ArrayLike = PILOT, power_w: ArrayLike = 0.0
    ) -> None:
        shape = np.shape(channels)
        if len(shape) != 2 or shape[0] == 0:
            raise ValueError(f"`channels` needs the shape (slots, signals), not {shape}")
        self.slots, self.width = shape
        self._signals = np.empty(shape, SIGNAL)
        for field, values in (("channel", channels), ("level", levels)):
            self._signals[field] = values
            if (self._signals[field] != values).any():
                raise ValueError(f"every {field} must be a small whole number")
        self._signals["power_w"] = power_w

    def packed(self, start: int, slots: int) -> bytes:
        """The wire form of `slots` slots from the move's slot `start`."""
        return self._signals[start : start + slots].tobytes()


class Outcomes:
    """The feedback on a move. Arrays have the shape (slots, signals).

    `slots` falls short of the move's if it woke early, or if the stage ended.

    Attributes:
        tail: With a delay D, the outcomes of the D slots for which the *previous* move's last
            signals went on. None without a delay, and for the first move of a stage.
    """

    __slots__ = ("_packed", "_width", "slots", "tail")

    def __init__(self, packed: bytes, slots: int, width: int) -> None:
        self._packed = packed
        self._width = width
        self.slots = slots
        self.tail: Outcomes | None = None

    @property
    def reward(self) -> Floats:
        """In [0, 1], and 0 where the signal was not decoded."""
        return self._records()["reward"].astype(np.float64)

    @property
    def occupancy(self) -> Ints:
        """How many APs were on the air on the signal's channel, this one included."""
        return self._records()["occupancy"].astype(np.int64)

    @property
    def decoded(self) -> Bools:
        """Whether the MBS acknowledged the signal."""
        return self._records()["decoded"].astype(np.bool_)

    @property
    def last(self) -> list[Outcome]:
        """The last slot's outcomes. Far quicker than the arrays, for slot-by-slot policies."""
        row = self._packed
        if self.slots > 1:
            row = row[len(row) - self._width * RECORD_BYTES :]
        return list(map(_outcome_of, OUTCOME_STRUCT.iter_unpack(row)))

    def of(self, signal: int) -> tuple[Sequence[float], Sequence[int], bytes]:
        """One signal's rewards, occupancies and decodings (0 or 1), each with an entry a slot.

        They are plain Python sequences, which for short moves are quicker than the arrays.
        """
        packed, width = memoryview(self._packed), self._width
        signal = range(width)[signal]
        return (
            packed.cast("f")[2 * signal :: 2 * width],
            packed.cast("H")[4 * signal + 2 :: 4 * width],
            decoded_flags(self._packed, signal, width),
        )

    def _records(self) -> Records:
        return np.frombuffer(self._packed, OUTCOME).reshape(self.slots, self._width)


Move: TypeAlias = Hold | Listed
Play: TypeAlias = Generator[Move, Outcomes, None]
