"""The epochs of `patience`. `docs/builtin-policies.md` explains why they work."""

from collections.abc import Generator, Iterator

import numpy as np

from ap_agent.ladder import Ladder
from ap_agent.moves import Hold, Listed, Move, Outcomes, Play
from ap_agent.policies.patience.auction import Auction, AuctionClock, best_channels
from ap_agent.policies.patience.estimates import Estimates, Load
from ap_agent.policies.patience.levels import LevelContest, LevelEstimates
from ap_agent.policies.patience.spare_seats import SURVEY_LOOKS, make_room, survey
from ap_agent.policies.patience.timetable import (
    CLAIM_TICK,
    TRIAL_TICK,
    Frame,
    PatienceParameters,
    Timetable,
)
from ap_agent.policy import Policy
from noma_common.arrays import Floats, Ints
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.messages import Knowledge
from noma_common.records import Signal

# In standard errors.
_OPTIMISM = 1.5
_TRIAL_OPTIMISM = 2.5


class Patience(Policy):
    """Explore, auction, hold, in epochs that grow. The auction follows Bertsekas, with the
    private price lists of Naparstek and Leshem; its bids are how long an AP holds on.

    Time is cut into frames, each opened by a head count: one slot in which all APs send a pilot
    on the same channel. APs choose again when an epoch begins, or when the count has changed.
    """

    Parameters = PatienceParameters
    needs_counts = True
    parameters: PatienceParameters

    def __init__(
        self, knowledge: Knowledge, parameters: PatienceParameters, rng: np.random.Generator
    ) -> None:
        super().__init__(knowledge, parameters, rng)
        self._timetable = Timetable(knowledge, parameters)
        self._estimates = Estimates(knowledge)
        self._level_estimates = LevelEstimates(knowledge.channels, len(knowledge.sinr_levels_db))
        self._load = Load(knowledge, aps=None)
        self._counted_at: int | None = None
        self._epoch = 0
        self._auction: Auction | None = None
        # All APs replace these two in the same slot, so a stage may end at any time.
        self._seats: list[int] = []
        self._levels: LevelContest | None = None
        self._needs_levels = False

    def settled(self) -> list[Signal]:
        """From the power stage on: the last finished choice of levels, or else a best guess."""
        if not self._needs_levels:
            return [Signal(channel) for channel in self._channels()]
        self._levels = self._levels or self._level_contest()
        return self._levels.best_guess()

    def choose_channels(self) -> Play:
        for frame in self._from_now(self._timetable.channel_frames()):
            if self.slot > frame.start:
                yield from self._catch_up(frame)
            elif (is_news := (yield from self._count_heads())) or frame.opens_epoch:
                yield from self._reallocate(frame, is_news, overtime_until=frame.end)
            if not self._load.is_confirmed:
                yield from self._check_load(until=frame.end)
            yield from self._hold_and_learn(until=frame.end)

    def choose_levels(self) -> Play:
        """Channels stay as they are, unless the head count changes."""
        timetable, self._counted_at, self._needs_levels = self._timetable, None, True
        for frame in self._from_now(timetable.power_frames()):
            has_time = frame.end - frame.start >= timetable.both_choices(frame.start, frame.visits)
            if self.slot > frame.start or not (self._seats or self._auction):
                yield from self._catch_up(frame)
                yield from self._take_free_levels(self._level_contest(), until=frame.end)
            elif has_time and (yield from self._count_heads()):
                until = frame.start + timetable.channel_choice(frame.start, frame.visits)
                yield from self._reallocate(frame, is_news=True, overtime_until=until)
                yield from self._hold_and_learn(until)
                yield from self._contest_levels(frame)
            elif frame.opens_epoch:
                yield from self._contest_levels(frame)
            self._report("hold")
            yield from self.hold(self.settled(), until=frame.end)

    def _from_now(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        for frame in frames:
            if frame.end > self.slot:
                self._epoch = frame.epoch
                yield frame

    def _count_heads(self) -> Generator[Move, Outcomes, bool]:
        """Returns whether the number of APs has changed."""
        self._counted_at = self.slot
        aps = (yield Hold([0])).last[0].occupancy
        if aps == self._load.aps:
            return False
        self._load, self._auction = Load(self.knowledge, aps), None
        return True

    def _reallocate(self, frame: Frame, is_news: bool, overtime_until: int) -> Play:
        timetable, knowledge = self._timetable, self.knowledge
        self._report("explore")
        if is_news:
            yield from self._roam(until=self.slot + timetable.roam)
        yield from self._rotate(until=self.slot + frame.visits * knowledge.channels)

        self._report("auction")
        capacity = np.full(knowledge.channels, knowledge.max_per_channel)
        if timetable.can_share and self._load.has_spare_seats():
            capacity = yield from self._spread_spare_seats()
        yield from self._try_long_shots(capacity, until=self.slot + timetable.trial(frame.start))
        clock = self._clock(timetable.tick(frame.start))
        yield from self._auction_seats(clock, capacity, overtime_until)

    def _check_load(self, until: int) -> Play:
        """Look around at the end of a frame, when all the others are sure to be holding."""
        if (start := until - self._timetable.survey) >= self.slot:
            yield from self._hold_and_learn(until=start)
            # A late plan may have left too few slots.
            if until - self.slot >= SURVEY_LOOKS * self.knowledge.channels:
                self._load.learn_survey((yield from survey(self, self._channels(), until)))

    def _catch_up(self, frame: Frame) -> Play:
        """We have missed slots. The others hold on whatever we do, so we end in the free seats."""
        timetable, knowledge = self._timetable, self.knowledge
        if self._counted_at != frame.start:
            self._load = Load(knowledge, aps=None)
        if not self._seats:
            self._report("explore")
            yield from self._roam(until=min(self.slot + timetable.roam, frame.end))
        self._report("auction")
        clock = AuctionClock(self.slot, min(self._clock(CLAIM_TICK).end, frame.end), CLAIM_TICK)
        capacity = np.full(knowledge.channels, knowledge.max_per_channel)
        yield from self._auction_seats(clock, capacity, overtime_until=frame.end)
        self._auction = None  # Its prices mean nothing.

    def _roam(self, until: int) -> Play:
        """Play N neighbouring channels of a shuffled list, from a random place in each slot."""
        count, total = self.knowledge.channel_count, self.knowledge.channels
        while self.slot < until:
            places = self.rng.integers(total, size=(min(until - self.slot, MAX_PLAN_SLOTS), 1))
            channels = self.rng.permutation(total)[(places + np.arange(count)) % total]
            outcomes = yield Listed(channels)
            self._estimates.learn(channels, outcomes)
            self._load.learn(outcomes)

    def _rotate(self, until: int) -> Play:
        """All APs shift their channels by the slot number, so they explore with no new overload."""
        own = np.array(self._channels())
        while self.slot < until:
            slots = np.arange(self.slot, min(until, self.slot + MAX_PLAN_SLOTS))
            channels = (own + slots[:, None]) % self.knowledge.channels
            self._estimates.learn(channels, (yield Listed(channels)))

    def _spread_spare_seats(self) -> Generator[Move, Outcomes, Ints]:
        """Returns how many APs each channel should carry."""
        timetable, values = self._timetable, self._estimates.hopes(optimism=0)
        clock = self._clock(CLAIM_TICK)
        claims = Auction(self, clock, values, np.ones(len(values), np.int64), may_drop_out=True)
        yield from claims.play(self._estimates)
        seats = yield from make_room(self, claims.channels, values, self.slot + timetable.make_room)
        return (yield from survey(self, seats, self.slot + timetable.survey))

    def _try_long_shots(self, capacity: Ints, until: int) -> Play:
        """A quick auction on high hopes. Holding its result is what puts them to the test."""
        values = self._seat_values(capacity, _TRIAL_OPTIMISM)
        trial = Auction(self, AuctionClock(self.slot, until, TRIAL_TICK), values, capacity)
        yield from trial.play(self._estimates)

    def _auction_seats(self, clock: AuctionClock, capacity: Ints, overtime_until: int) -> Play:
        values = self._seat_values(capacity, _OPTIMISM)
        self._auction = Auction(self, clock, values, capacity, after=self._auction)
        yield from self._auction.play(self._estimates, overtime_until)
        self._seats = sorted(self._auction.channels)

    def _seat_values(self, capacity: Ints, optimism: float) -> Floats:
        """In units in which a seat on a full channel is worth μ."""
        return self._estimates.hopes(optimism) * self.knowledge.max_per_channel / capacity

    def _clock(self, tick: float) -> AuctionClock:
        return AuctionClock(self.slot, self.slot + self._timetable.auction(tick), tick)

    def _hold_and_learn(self, until: int) -> Play:
        self._report("hold")
        pilots = [Signal(channel) for channel in self._channels()]
        while self.slot < until:
            outcomes = yield Hold(pilots, min(until - self.slot, MAX_PLAN_SLOTS))
            self._estimates.learn_held(pilots, outcomes)

    def _contest_levels(self, frame: Frame) -> Play:
        timetable, contest = self._timetable, self._level_contest()
        self._levels = self._levels or contest
        self._report("explore")
        yield from contest.explore(until=self.slot + timetable.level_exploration(frame.visits))
        self._report("auction")
        yield from contest.contest(timetable.level_tick(frame.start))
        yield from self._take_free_levels(contest, until=frame.end)

    def _take_free_levels(self, contest: LevelContest, until: int) -> Play:
        self._seats, self._levels = contest.channels, contest
        yield from contest.take_free_levels(until)

    def _level_contest(self) -> LevelContest:
        ladder = Ladder(self.knowledge, self._estimates.mean)
        return LevelContest(self, self._channels(), ladder, self._level_estimates)

    def _channels(self) -> list[int]:
        """Those settled on. Before the first auction has ended, the best that we have."""
        if self._seats:
            return self._seats
        if self._auction:
            return sorted(self._auction.channels)
        return sorted(best_channels(self, self._estimates.hopes(optimism=0)))

    def _report(self, phase: str) -> None:
        self.report(phase, epoch=self._epoch, mean_reward=self._estimates.mean, aps=self._load.aps)
