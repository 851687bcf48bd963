"""What each seat is worth to this AP: its reward in the channel stage, else the power it saves."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ap_agent.policies.courtesy.gain_filter import FAIR_VARIANCE, GainFilter
from ap_agent.policies.courtesy.steps import Heard
from ap_agent.power_control import rounded_up
from noma_common.levels import spectral_efficiency, transmit_power_w
from noma_common.messages import Knowledge
from noma_common.records import PILOT, Signal

UNUSABLE = -math.inf
_DB_PER_NEPER = 20 / math.log(10)


class Seat(NamedTuple):
    """A place on a channel. In the channel stage all places are alike, and have level 0."""

    channel: int
    level: int = 0


class Values(ABC):
    """The worth of seats in one kind of stage, from the gains of `estimates`.

    Attributes:
        levels: How many kinds of seat a channel has.
        capacity: How many signals a channel can carry.
        unit: A difference in value that hardly matters. It is the same for all APs.
        of_no_seat: The value of staying off the air.
        highest_floor: A price at which a usable seat is still better than none.
        optimism: By how many standard errors a gain is raised to see if it merits a visit.
        forgetting: How fast prices are forgotten, as a multiple of the usual rate.
    """

    levels: int
    capacity: int
    unit: float
    of_no_seat: float
    highest_floor: float
    optimism: float
    forgetting: float

    def __init__(self, estimates: GainFilter) -> None:
        self.estimates = estimates

    @abstractmethod
    def at_level(self, level: int, gains: list[float]) -> list[float]:
        """The value of the seat at `level` on each channel, if the gains were `gains`."""

    @abstractmethod
    def signal(self, seat: Seat) -> Signal:
        """What the holder of `seat` sends."""

    @abstractmethod
    def learn(self, signal: Signal, heard: Heard) -> None:
        """Track the gain from the feedback on `signal`."""

    def of(self, seat: Seat, optimism: float = 0.0) -> float:
        """What `seat` is worth, with its gain raised by `optimism` standard errors."""
        return self.at_level(seat.level, self.estimates.hoped_gains(optimism))[seat.channel]

    def needs_pilots(self, channel: int) -> bool:
        """Whether the gain is too uncertain to set a power by."""
        return False

    def note_occupancy(self, channel: int, occupancy: int) -> None:  # noqa: B027
        """A pilot of ours was one of `occupancy` signals on `channel`."""

    def _learn_from_pilots(self, channel: int, heard: Heard) -> None:
        samples = np.concatenate(heard.rewards, dtype=float) * heard.occupancies
        self.estimates.learn(channel, samples, heard.decoded.count(1), 1.0)


class ChannelValues(Values):
    """A seat is worth the gain, shared among as many APs as were last seen on the channel."""

    levels = 1
    unit = 0.03
    of_no_seat, highest_floor = -1.0, 1.0
    # A contest silences a channel only briefly here, so it pays to ask often.
    optimism = 2.0
    forgetting = 6.0

    def __init__(self, knowledge: Knowledge, estimates: GainFilter) -> None:
        super().__init__(estimates)
        self.capacity = knowledge.max_per_channel
        self._shares = [1.0] * knowledge.channels
        self._occupancies = [self.capacity] * knowledge.channels

    def at_level(self, level: int, gains: list[float]) -> list[float]:
        return [gain * share or UNUSABLE for gain, share in zip(gains, self._shares, strict=True)]

    def signal(self, seat: Seat) -> Signal:
        return Signal(seat.channel)

    def learn(self, signal: Signal, heard: Heard) -> None:
        self._learn_from_pilots(signal.channel, heard)
        self.note_occupancy(signal.channel, round(sum(heard.occupancies) / len(heard.occupancies)))

    def note_occupancy(self, channel: int, occupancy: int) -> None:
        # Room seen only once may be that of a holder who is away on a visit.
        sharers = max(occupancy, self._occupancies[channel])
        self._shares[channel] = max(self.capacity / sharers, 1.0)
        self._occupancies[channel] = occupancy


class PowerValues(Values):
    """A seat is worth minus its transmit power in W. Prices see to it that high levels are used.

    Seats are the β highest levels. The last seat sends a lower level still if the budget demands.
    """

    optimism = 1.4
    forgetting = 1.0

    def __init__(self, knowledge: Knowledge, estimates: GainFilter) -> None:
        super().__init__(estimates)
        received_w, reference = knowledge.received_power_w, knowledge.reference_gain
        self._at_unit_gain_w = [transmit_power_w(level_w, reference) for level_w in received_w]
        self._budget_w = knowledge.power_budget_w
        self.levels = self.capacity = min(len(received_w), knowledge.max_per_channel)
        self.unit = 3 * self._at_unit_gain_w[0]
        self.of_no_seat, self.highest_floor = -3 * self._budget_w, 2 * self._budget_w

        rates = [spectral_efficiency(level) for level in knowledge.sinr_levels_db]
        self._reward_scales = [rate / rates[0] for rate in rates]
        # Short spells of pilots may be all that we have to learn the drift from.
        estimates.good_variance = FAIR_VARIANCE
        self._levels_tell_gains = knowledge.power_reward == "efficient"
        # A margin means that the receiver tests the SINR, and an error must stay well within it.
        error_db = max(knowledge.margin_db / 3, 0.3)
        is_wanted = knowledge.margin_db or not self._levels_tell_gains
        self._tolerated_variance = (error_db / _DB_PER_NEPER) ** 2 if is_wanted else math.inf

    def at_level(self, level: int, gains: list[float]) -> list[float]:
        values = self._saved_w(level, gains)
        if level == self.levels - 1:
            all_levels = len(self._at_unit_gain_w)
            for lower in range(self.levels, all_levels):
                lost_rate = self._budget_w * (lower - level) / all_levels
                values = [
                    value if value > UNUSABLE else fallback - lost_rate
                    for value, fallback in zip(values, self._saved_w(lower, gains), strict=True)
                ]
        return values

    def signal(self, seat: Seat) -> Signal:
        channel, level = seat
        gain, lowest = self.estimates.gains[channel], len(self._at_unit_gain_w) - 1
        while (power_w := transmit_power_w(self._at_unit_gain_w[level], gain)) > self._budget_w:
            if not self.levels - 1 <= level < lowest:
                break
            level += 1
        return Signal(channel, level, min(rounded_up(power_w), self._budget_w))

    def learn(self, signal: Signal, heard: Heard) -> None:
        if signal.level == PILOT:
            self._learn_from_pilots(signal.channel, heard)
        elif self._levels_tell_gains:
            scale = self._reward_scales[signal.level]
            rewards = np.concatenate(heard.rewards, dtype=float)
            self.estimates.learn(signal.channel, rewards, heard.decoded.count(1), scale)

    def needs_pilots(self, channel: int) -> bool:
        return self.estimates.variance(channel) > self._tolerated_variance

    def _saved_w(self, level: int, gains: list[float]) -> list[float]:
        power_w = self._at_unit_gain_w[level]
        weakest = math.sqrt(power_w / self._budget_w)
        return [-transmit_power_w(power_w, g) if g >= weakest else UNUSABLE for g in gains]
