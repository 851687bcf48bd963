"""Sets up a stage of `courtesy`, and runs its transmitters. See `docs/builtin-policies.md`."""

import numpy as np

from ap_agent.moves import Play
from ap_agent.policies.courtesy.contest import Contests, CourtesyParameters
from ap_agent.policies.courtesy.gain_filter import GainFilter
from ap_agent.policies.courtesy.market import Market
from ap_agent.policies.courtesy.prices import Prices
from ap_agent.policies.courtesy.scans import Scans
from ap_agent.policies.courtesy.steps import Together
from ap_agent.policies.courtesy.transmitter import Shared, Transmitter
from ap_agent.policies.courtesy.values import UNUSABLE, ChannelValues, PowerValues, Seat, Values
from ap_agent.policy import Policy
from noma_common.messages import Knowledge
from noma_common.records import Signal

_REPORT_SLOTS = 2000
_FIRST_SEARCH_SLOTS = 1000


class Courtesy(Policy):
    """An auction after Bertsekas's that never closes, and in which nobody shares a clock.

    An AP that wants a seat knocks, by overloading its channel. The holder holds on for a time that
    stands for its bid, and then gives way for a moment. So the visitor learns both the price and
    its own gain there, and stays only if the seat is worth more to it than to the holder.
    """

    Parameters = CourtesyParameters
    needs_counts = True
    parameters: CourtesyParameters

    def __init__(
        self, knowledge: Knowledge, parameters: CourtesyParameters, rng: np.random.Generator
    ) -> None:
        super().__init__(knowledge, parameters, rng)
        self._estimates = GainFilter(knowledge.channels)
        self._seats: list[Seat | None] = [None] * knowledge.channel_count
        self._market = self._new_market(ChannelValues(knowledge, self._estimates))
        self._played_until: int | None = None

    def settled(self) -> list[Signal]:
        market = self._market
        held = [seat for seat in self._seats if seat and market.values.of(seat) > UNUSABLE]
        # A guess could silence a channel for good, so only an AP with no time to search guesses.
        if not held and self._estimates.now < _FIRST_SEARCH_SLOTS:
            guess, _ = market.best(None, exploring=False)
            held = [guess] if guess else []
        return [market.values.signal(seat) for seat in held]

    def choose_channels(self) -> Play:
        yield from self._play()

    def choose_jointly(self) -> Play:
        if not isinstance(self._market.values, PowerValues):
            values = PowerValues(self.knowledge, self._estimates)
            self._seats[:] = [
                seat and Seat(seat.channel, values.levels - 1) for seat in self._seats
            ]
            self._market = self._new_market(values)
            self._played_until = None
        yield from self._play()

    def choose_levels(self) -> Play:
        """A power stage is played as a joint one, from the channels of the stage before."""
        yield from self.choose_jointly()

    def _new_market(self, values: Values) -> Market:
        return Market(values, Prices(self.knowledge.channels, values), self._seats, self.rng)

    def _play(self) -> Play:
        market, estimates = self._market, self._estimates
        parameters, rng = self.parameters, self.rng
        if self._played_until is not None:
            estimates.now += max(self.slot - self._played_until, 0)  # The slots that we missed.
        beta = self.knowledge.max_per_channel
        contests = Contests(beta, parameters, market.values, market.prices, rng)
        shared = Shared(market, contests, Scans(market, rng), parameters.review_slots, rng)
        together = Together([Transmitter(index, shared).run() for index in range(len(self._seats))])
        report_at = estimates.now
        while True:
            if estimates.now >= report_at:
                self._report()
                report_at = estimates.now + _REPORT_SLOTS
            self._played_until = self.slot
            outcomes = yield together.move()
            estimates.now += outcomes.slots
            together.take(outcomes)

    def _report(self) -> None:
        unsampled, gains = self._estimates.unsampled, self._estimates.gains
        means = [0.0 if m in unsampled else min(gain, 1.0) for m, gain in enumerate(gains)]
        self.report("search" if None in self._seats else "hold", mean_reward=means)
