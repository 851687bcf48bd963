"""What the APs are told of the true outcomes: late, with noise, and with errors."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mbs_gateway.radio.rewards import noise_law
from mbs_gateway.radio.uplink import Reception
from mbs_gateway.scenario.model import Scenario
from noma_common.arrays import Floats, Ints
from noma_common.limits import MAX_APS
from noma_common.records import OUTCOME, OUTCOME_STRUCT
from noma_common.seeds import derive_seed

DECODED = 1 << 16
"""A *state* is an outcome's occupancy, plus this if it is decoded."""


class Told:
    """What the APs hear in each slot of a block, and in the D slots after it.

    The outcome of a slot is heard D slots later. Arrays have the shape (transmitters, slots).

    Attributes:
        words: The records, as 64-bit words, which NumPy copies and compares far faster.
        states: Their occupancies and decodings.
        flags: Their decodings alone, one byte each and row after row, which is quick to search.
    """

    def __init__(self, scenario: Scenario, capacity: int) -> None:
        self.delay = delay = scenario.feedback.delay_slots
        self.words = np.zeros((len(scenario.owners), capacity + delay), np.uint64)
        self.states = self.words.view("<u4")[:, 1::2]
        self.flags = bytearray(self.words.size)
        self._all_flags = np.frombuffer(self.flags, np.uint8).reshape(self.words.shape)
        # The same, by the slot that an outcome is of.
        self._states, self._flags = self.states[:, delay:], self._all_flags[:, delay:]
        self._rewards = self.words.view(OUTCOME)["reward"][:, delay:]

        draws, errors = partial(_Draws, scenario, capacity), scenario.feedback
        convert, self._noise = noise_law(scenario)
        self._noise_draws = draws(None, convert)
        wrong, loss = errors.occupancy_error, errors.ack_loss
        self._miscounts = draws("occupancy error", partial(_off_by_one, wrong)) if wrong else None
        self._acks = draws("ack loss", lambda uniform: uniform >= loss) if loss else None
        self._has_counts, self.is_random = errors.counts, bool(wrong or loss)
        self._is_exact = errors.counts and not self.is_random

    def move_on(self, kept: slice, slots: int) -> None:
        """Begin a block of `slots` slots, whose first were the columns `kept` of the last."""
        for draws in filter(None, (self._noise_draws, self._miscounts, self._acks)):
            draws.renew(kept, slots)
        for heard in (self.words, self._all_flags) if self.delay else ():
            heard[:, : self.delay] = heard[:, kept.start : kept.start + self.delay]

    def take_unheard(self, transmitters: slice, column: int) -> np.ndarray:
        """The outcomes that are on their way to an AP at `column`."""
        return self.words[transmitters, column : column + self.delay].copy()

    def put_unheard(self, transmitters: slice, column: int, words: np.ndarray | None) -> None:
        """Replace them. An AP that goes off the air never hears them, and gets None."""
        at = transmitters, slice(column, column + self.delay)
        self.words[at] = 0 if words is None else words
        self._all_flags[at] = self.states[at] >= DECODED

    def write(self, at: tuple[int | slice, int | slice], states: Any, truth: Reception) -> None:
        """Tell of the transmitters and columns `at`, against which the truth broadcasts."""
        occupancy, decoded, mean = truth
        if self._miscounts:  # A signal on the air always counts itself.
            on_air = occupancy > 0
            occupancy = np.maximum(self._miscounts.values[at] * on_air + occupancy, on_air)
            occupancy = np.minimum(occupancy, MAX_APS)
        if self._acks and decoded is not False:
            decoded = self._acks.values[at] & decoded
        if not self._is_exact:
            states = occupancy * self._has_counts + decoded * DECODED
        self._states[at], self._flags[at] = states, decoded
        if decoded is False:
            self._rewards[at] = 0
        elif isinstance(decoded, bool) or decoded.shape == getattr(mean, "shape", None):
            self._rewards[at] = self._noise(mean * decoded, self._noise_draws.values[at])
        else:  # The noise is cheaper on the smaller array.
            self._rewards[at] = self._noise(mean, self._noise_draws.values[at]) * decoded

    def write_slot(self, column: int, states: Ints, truth: list[Reception]) -> bytes:
        """`write` for one slot, with no delay, in plain Python if it can. Returns it, packed."""
        if not self._is_exact:
            occupancy, decoded, mean = map(np.array, zip(*truth, strict=True))
            self.write((slice(None), column), states, (occupancy, decoded, mean))
            return self.words[:, column].tobytes()
        pack, noise = OUTCOME_STRUCT.pack, self._noise
        draws = self._noise_draws.values[:, column].tolist()
        packed = b"".join(
            [
                pack(decoded and noise(mean, draw), occupancy, decoded)
                for (occupancy, decoded, mean), draw in zip(truth, draws, strict=True)
            ]
        )
        self.words[:, column] = np.frombuffer(packed, np.uint64)
        return packed


class _Draws:
    """What `convert` makes of one uniform draw for each transmitter and slot.

    Every slot gets one whether it is used or not. So no AP's luck depends on what any AP does,
    or on where blocks are cut.
    """

    def __init__(
        self,
        scenario: Scenario,
        capacity: int,
        purpose: str | None,
        convert: Callable[[Floats], np.ndarray],
    ) -> None:
        self._streams = [
            np.random.default_rng([derive_seed(seed, purpose) if purpose else seed, transmitter])
            for seed, count in ((ap.noise_seed, ap.channel_count) for ap in scenario.aps)
            for transmitter in range(count)
        ]
        self._convert, self._uniform = convert, np.zeros((len(self._streams), capacity))
        self.values = convert(self._uniform)

    def renew(self, kept: slice, slots: int) -> None:
        """Move the columns `kept` to the front, and draw the rest of `slots`."""
        old = kept.stop - kept.start
        self.values[:, :old] = self.values[:, kept]
        uniform = self._uniform[:, old:slots]
        for stream, row in zip(self._streams, uniform, strict=True):
            stream.random(out=row)
        self.values[:, old:slots] = self._convert(uniform)


def _off_by_one(chance: float, draws: Floats) -> Ints:
    """−1 or +1, each with half the `chance`, and else 0."""
    errors: Ints = (draws < chance).astype(np.int32) - 2 * (draws < chance / 2).view(np.int8)
    return errors
