"""Which plans are legal. A plan that passes can be played without further checks.

Each rule works on numbers and on arrays alike, since NumPy is slow for a single row.
"""

from collections.abc import Iterable
from functools import lru_cache, reduce
from itertools import pairwise
from operator import or_
from typing import Any

import numpy as np

from mbs_gateway.scenario.model import Scenario
from noma_common.arrays import Records
from noma_common.errors import ProtocolError
from noma_common.messages import Plan
from noma_common.records import (
    NO_CHANNEL,
    NO_SIGNAL,
    PILOT,
    RECORD_BYTES,
    SIGNAL,
    SIGNAL_STRUCT,
    SILENT,
)

# Powers travel as 32-bit floats, so one that is exactly on budget may arrive a hair above.
_BUDGET_TOLERANCE = 1 + 1e-6
_FEW_ROWS = 128


class Rules:
    def __init__(self, scenario: Scenario) -> None:
        self._aps = scenario.aps
        self._channels = len(scenario.channels)
        self._levels = len(scenario.radio.sinr_levels_db)
        # Slot-by-slot policies repeat a few rows many times.
        self._check_row = lru_cache(2048)(self._check_one)
        self._check_signal = lru_cache(2048)(self._check_alone)

    def admit(self, ap: int, plan: Plan, has_levels: bool) -> bytes:
        """The plan's rows, each padded to N signals. Raises `ProtocolError` if illegal."""
        packed, size = plan.signals, plan.width * RECORD_BYTES
        if plan.expect is not None or plan.streaks:
            _check_wakes(plan)
        if len(packed) == size:
            return self._check_row(ap, packed, has_levels)
        if len(packed) != size * plan.slots:
            raise ProtocolError("`signals` holds neither one row nor one row for each slot")
        signals = np.frombuffer(packed, SIGNAL).reshape(plan.slots, -1)
        rows = np.frombuffer(packed, f"V{size}")
        if plan.slots > _FEW_ROWS:
            rows = rows[self._suspects(ap, signals, has_levels)]
        for row in dict.fromkeys(rows.tolist()):
            self._check_row(ap, row, has_levels)
        if plan.width == (count := self._aps[ap].channel_count):
            return packed
        padded = np.full((plan.slots, count), np.frombuffer(NO_SIGNAL, np.uint64))
        padded[:, : plan.width] = signals.view(np.uint64)
        return padded.tobytes()

    def _suspects(self, ap: int, signals: Records, has_levels: bool) -> list[int]:
        """Of many rows the first, and the first that breaks a rule, if any does."""
        channel, level = signals["channel"].copy(), signals["level"].copy()
        with np.errstate(invalid="ignore"):  # A signalling NaN warns when it is cast.
            power_w = signals["power_w"].astype(float)
        broken = reduce(or_, self._breaches(ap, channel, level, power_w, has_levels).values()).T
        repeats = _repeats((np.sort(channel) if channel.shape[1] > 2 else channel).T)
        return [0, int(reduce(or_, repeats, broken).any(axis=0).argmax())]

    def _check_one(self, ap: int, row: bytes, has_levels: bool) -> bytes:
        """Returns the row, padded."""
        width, count = len(row) // RECORD_BYTES, self._aps[ap].channel_count
        if width > count:
            raise ProtocolError(f"it uses {width} channels at once, but may use {count}")
        signals = SIGNAL_STRUCT.iter_unpack(row)
        channels = sorted([self._check_signal(ap, signal, has_levels) for signal in signals])
        if len(set(channels)) < len(channels) and any(repeats := _repeats(channels)):
            raise ProtocolError(f"it uses channel {channels[repeats.index(True)]} twice in a slot")
        return row + NO_SIGNAL * (count - width)

    def _check_alone(self, ap: int, signal: tuple[int, int, float], has_levels: bool) -> int:
        """Returns the signal's channel."""
        if any((breaches := self._breaches(ap, *signal, has_levels)).values()):
            limits = self._channels - 1, self._levels - 1, self._aps[ap].power_budget_w
            raise ProtocolError(next(filter(breaches.get, breaches)).format(*signal, *limits))
        return signal[0]

    def _breaches(
        self, ap: int, channel: Any, level: Any, power_w: Any, has_levels: bool
    ) -> dict[str, Any]:
        """What to say of each rule, and whether it is broken."""
        is_level = level != PILOT
        is_within = (power_w > 0) & (power_w <= self._aps[ap].power_budget_w * _BUDGET_TOLERANCE)
        return {
            "channel {0} is not one of 0 to {3}": (channel < -1) | (channel >= self._channels),
            "level {1} is not one of 0 to {4}": (level < SILENT) | (level >= self._levels),
            "a pilot or a silent transmitter has no transmit power": (level < 0) & (power_w != 0),
            "it chooses a level outside a power or joint stage": is_level > has_levels,
            "it chooses a level for an idle transmitter": is_level & (channel == NO_CHANNEL),
            "a transmit power of {2:g} W is not above 0 and within the budget of {5:g} W": (
                (level >= 0) > is_within
            ),
        }


def _repeats(ordered_channels: Iterable[Any]) -> list[Any]:
    return [(one == other) & (one != NO_CHANNEL) for one, other in pairwise(ordered_channels)]


def _check_wakes(plan: Plan) -> None:
    if plan.expect is not None and len(plan.expect) != plan.width:
        raise ProtocolError("`expect` needs one entry for each signal")
    if plan.expect is not None and plan.streaks:
        raise ProtocolError("a plan has `expect` or `streaks`, and not both")
    for signal, _, length, so_far in plan.streaks:
        if signal >= plan.width:
            raise ProtocolError(f"a streak watches signal {signal} of a plan with {plan.width}")
        if so_far >= length:
            raise ProtocolError("a streak is complete before its plan starts")
