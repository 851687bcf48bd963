"""A user's policy, which touches all that the release's guide to policies describes."""

import numpy as np

from ap_agent import (
    NO_CHANNEL,
    PILOT,
    SILENT,
    Hold,
    InputError,
    Knowledge,
    Ladder,
    Listed,
    Outcome,
    Outcomes,
    Play,
    Policy,
    PolicyParameters,
    Signal,
)


class Careful(Policy):
    class Parameters(PolicyParameters, frozen=True):
        explore_slots: int = 100

    @classmethod
    def check(cls, knowledge: Knowledge, parameters):
        if parameters.explore_slots < knowledge.channels:
            raise InputError("too few slots to sound every channel")

    def __init__(self, knowledge, parameters, rng):
        super().__init__(knowledge, parameters, rng)
        self.mean_reward = np.zeros(knowledge.channels)
        self.signals = self.draw()

    def settled(self):
        return self.signals

    def choose_channels(self) -> Play:
        count = self.knowledge.channels
        channels = self.rng.integers(NO_CHANNEL, count, size=(self.parameters.explore_slots, 1))
        outcomes: Outcomes = yield Listed(channels, levels=PILOT, power_w=0)
        heard = channels[: outcomes.slots][outcomes.decoded]
        samples = (outcomes.reward * outcomes.occupancy)[outcomes.decoded]
        visits = np.bincount(heard, minlength=count)
        self.mean_reward = np.bincount(heard, samples, count) / np.maximum(visits, 1)
        self.report("sit", epoch=1, mean_reward=self.mean_reward, aps=2)
        yield from self.hold([], until=self.slot + 5)
        while True:
            last = (yield Hold(self.signals)).last
            if not any(map(self.is_crowded, last)):
                yield Hold(self.signals, slots=10_000, while_like=last)
            elif self.rng.random() < 0.5:
                self.signals = self.draw()

    def choose_levels(self) -> Play:
        ladder = Ladder(self.knowledge, self.mean_reward)
        self.signals = [self.some_level(ladder, signal.channel) for signal in self.signals]
        yield Hold(self.signals, 10)

    def choose_jointly(self) -> Play:
        yield from self.choose_channels()

    def draw(self):
        known = self.knowledge
        channels = self.rng.choice(known.channels, known.channel_count, replace=False)
        return [Signal(channel, level=PILOT, power_w=0) for channel in channels]

    def is_crowded(self, outcome: Outcome):
        reward, occupancy, decoded = outcome
        return occupancy > self.knowledge.max_per_channel and not (decoded or reward)

    def some_level(self, ladder, channel):
        level = self.rng.choice(ladder.affordable(channel) or [SILENT])
        if level != SILENT and np.isinf(ladder.power_w[channel, level]):
            level = SILENT
        return ladder.signal(channel, level)
