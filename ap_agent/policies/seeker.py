"""What `selfish` and `cfl` share: a transmitter keeps its seat for as long as it is decoded."""

from abc import abstractmethod

import numpy as np

from ap_agent.ladder import Ladder
from ap_agent.moves import Hold, Outcomes, Play
from ap_agent.policies.sounding import Sounding, SoundingParameters
from ap_agent.policy import Policy
from noma_common.arrays import Bools, Floats
from noma_common.levels import spectral_efficiency
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.messages import Knowledge
from noma_common.records import NO_CHANNEL, Signal

NO_SEAT = -1
# So many decoded slots of one move replace a link's estimate, so that its power follows its gain.
_FRESH_SAMPLES = 500


class Seeker(Policy):
    """Holds a seat with each transmitter, and asks a subclass for another when it is lost.

    A seat is a channel, or outside the channel stage a channel and a level. Seats are numbered
    channel by channel.
    """

    Parameters = SoundingParameters

    def __init__(
        self, knowledge: Knowledge, parameters: SoundingParameters, rng: np.random.Generator
    ) -> None:
        super().__init__(knowledge, parameters, rng)
        self._sounding = Sounding(self)
        self.mean_reward: Floats | None = None
        """`μ̂(m, 1)`, shape (M,), once the channels have been sounded."""
        self.seats_per_channel = 0
        self.seats = [NO_SEAT] * knowledge.channel_count
        self._has_levels = False

    @abstractmethod
    def start(self) -> None:
        """Forget what was learned of the seats: they are numbered anew."""

    @abstractmethod
    def choose_seat(self, transmitter: int, allowed: Bools) -> int:
        """One of the `allowed` seats, or `NO_SEAT` to stay off the air for now."""

    @abstractmethod
    def tolerance(self, transmitter: int) -> int:
        """After how many undecoded slots in a row the transmitter's seat is lost."""

    @abstractmethod
    def on_decoded(self, transmitter: int) -> None:
        """The transmitter has been decoded on its seat."""

    @abstractmethod
    def on_lost(self, transmitter: int) -> None:
        """The transmitter is about to lose its seat."""

    def settled(self) -> list[Signal]:
        if self._sounding.is_under_way:
            return self._sounding.best_guess()
        return [signal for signal in self._signals() if signal.channel != NO_CHANNEL]

    def choose_channels(self) -> Play:
        yield from self._seek(has_levels=False)

    def choose_levels(self) -> Play:
        yield from self._seek(has_levels=True)

    def choose_jointly(self) -> Play:
        yield from self._seek(has_levels=True)

    def _seek(self, has_levels: bool) -> Play:
        yield from self._prepare(has_levels)
        self.report("seek", mean_reward=self.mean_reward)
        undecoded = [0] * len(self.seats)
        while True:
            for transmitter, seat in enumerate(self.seats):
                if seat == NO_SEAT:
                    self.seats[transmitter] = self.choose_seat(transmitter, self._allowed())
                    undecoded[transmitter] = 0
            left = [
                0 if seat == NO_SEAT else self.tolerance(transmitter) - undecoded[transmitter]
                for transmitter, seat in enumerate(self.seats)
            ]
            seen = yield Hold(self._signals(), MAX_PLAN_SLOTS, until_undecoded=left)
            for transmitter, seat in enumerate(self.seats):
                if seat == NO_SEAT:
                    continue
                last_decoded = seen.of(transmitter)[2].rfind(1)
                undecoded[transmitter] += seen.slots
                if last_decoded >= 0:
                    undecoded[transmitter] = seen.slots - 1 - last_decoded
                    self.on_decoded(transmitter)
                if undecoded[transmitter] >= self.tolerance(transmitter):
                    self.on_lost(transmitter)
                    self.seats[transmitter] = NO_SEAT
            if seen.slots >= _FRESH_SAMPLES:
                self._follow_gains(seen)

    def _prepare(self, has_levels: bool) -> Play:
        """A stage that starts again keeps its seats."""
        if self.mean_reward is None:
            yield from self._sounding.complete(has_levels)
            self._set_estimates(self._sounding.mean_reward)
        if not self.seats_per_channel or has_levels != self._has_levels:
            self._has_levels = has_levels
            self.seats_per_channel = len(self.knowledge.sinr_levels_db) if has_levels else 1
            self.seats = [NO_SEAT] * len(self.seats)
            self.start()

    def _set_estimates(self, mean_reward: Floats) -> None:
        self.mean_reward, self._ladder = mean_reward, Ladder(self.knowledge, mean_reward)
        self._affordable: Bools = self._ladder.power_w <= self.knowledge.power_budget_w

    def _allowed(self) -> Bools:
        """The seats within the budget, on channels that no transmitter of this AP is using."""
        allowed = (
            self._affordable.copy()
            if self._has_levels
            else np.ones((len(self._affordable), 1), np.bool_)
        )
        allowed[[seat // self.seats_per_channel for seat in self.seats if seat != NO_SEAT]] = False
        return allowed.ravel()

    def _signals(self) -> list[Signal]:
        if not self._has_levels:
            return [Signal(NO_CHANNEL if seat == NO_SEAT else seat) for seat in self.seats]
        return [
            Signal(NO_CHANNEL)
            if seat == NO_SEAT
            else self._ladder.signal(*divmod(seat, self.seats_per_channel))
            for seat in self.seats
        ]

    def _follow_gains(self, seen: Outcomes) -> None:
        """Estimate the held links anew, and leave a seat that the budget no longer reaches."""
        if self._has_levels and self.knowledge.power_reward != "efficient":
            return
        assert self.mean_reward is not None
        mean_reward, decoded = self.mean_reward.copy(), seen.decoded.sum(axis=0)
        earned = (seen.reward * (1 if self._has_levels else np.maximum(seen.occupancy, 1))).sum(
            axis=0
        )
        rates = [spectral_efficiency(level_db) for level_db in self.knowledge.sinr_levels_db]
        for seat, total, count in zip(self.seats, earned, decoded, strict=True):
            if seat != NO_SEAT and count >= _FRESH_SAMPLES and total > 0:
                channel, level = divmod(seat, self.seats_per_channel)
                mean_reward[channel] = min(total / count * rates[0] / rates[level], 1.0)
        self._set_estimates(mean_reward)
        if self._has_levels:
            affordable = self._affordable.ravel()
            self.seats = [seat if affordable[seat] else NO_SEAT for seat in self.seats]
