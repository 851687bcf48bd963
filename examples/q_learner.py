"""Independent Q-learning, the usual baseline: each AP learns a value for every channel and level.

noma simulate street --policy examples/q_learner.py:QLearner
"""

from typing import Annotated

import numpy as np
from msgspec import Meta

from ap_agent import Hold, Ladder, Listed, Play, Policy, PolicyParameters, Signal


class QLearner(Policy):
    """Stateless and ε-greedy. It defines only the joint stage, and so selects it."""

    class Parameters(PolicyParameters, frozen=True):
        pilots_per_channel: Annotated[int, Meta(ge=1)] = 50
        frame_slots: Annotated[int, Meta(ge=1)] = 100
        learning_rate: Annotated[float, Meta(gt=0, le=1)] = 0.1
        exploring_frames: Annotated[float, Meta(gt=0)] = 20
        """After so many frames ε has fallen from 1 to a half."""

    def __init__(self, knowledge, parameters, rng):
        super().__init__(knowledge, parameters, rng)
        rates = np.log2(1 + 10 ** (np.array(knowledge.sinr_levels_db) / 10))
        self.rate_share = rates / rates[0]
        self.mean_reward = np.zeros(knowledge.channels)
        self.q = np.zeros((knowledge.channels, len(rates)))
        self.frames = 0

    def settled(self) -> list[Signal]:
        return self.choose(epsilon=0)

    def choose_jointly(self) -> Play:
        while not self.mean_reward.any():
            yield from self.sound()
        while True:
            signals = self.choose(epsilon=1 / (1 + self.frames / self.parameters.exploring_frames))
            # However late the feedback is, these are the outcomes of this very move.
            outcomes = yield Hold(signals, self.parameters.frame_slots)
            self.learn(signals, outcomes)

    def sound(self) -> Play:
        """Estimate each gain from pilots. Each of s APs on a channel earns μ/s."""
        count = self.knowledge.channels
        channels = self.rng.integers(count, size=(count * self.parameters.pilots_per_channel, 1))
        outcomes = yield Listed(channels)
        heard = channels[: outcomes.slots][outcomes.decoded]
        samples = (outcomes.reward * np.maximum(outcomes.occupancy, 1))[outcomes.decoded]
        visits = np.bincount(heard, minlength=count)
        self.mean_reward = np.bincount(heard, samples, count) / np.maximum(visits, 1)
        self.q = np.outer(self.mean_reward, self.rate_share)  # As if it were alone.

    def choose(self, epsilon: float) -> list[Signal]:
        """N signals within the budget, on different channels."""
        ladder, signals = Ladder(self.knowledge, self.mean_reward), []
        allowed = ladder.power_w <= self.knowledge.power_budget_w
        while len(signals) < self.knowledge.channel_count and allowed.any():
            explores = epsilon and self.rng.random() < epsilon
            values = np.where(allowed, self.rng.random(self.q.shape) if explores else self.q, -1)
            channel, level = np.unravel_index(values.argmax(), values.shape)
            signals.append(ladder.signal(channel, level))
            allowed[channel] = False
        return signals

    def learn(self, signals, outcomes):
        step, self.frames = self.parameters.learning_rate, self.frames + 1
        totals = zip(signals, outcomes.reward.sum(0), outcomes.decoded.sum(0), strict=True)
        for (channel, level, _), earned, decoded in totals:
            self.q[channel, level] += step * (earned / outcomes.slots - self.q[channel, level])
            if decoded and self.knowledge.power_reward == "efficient":  # It follows the gain.
                gain = earned / decoded / self.rate_share[level]
                self.mean_reward[channel] += step * (gain - self.mean_reward[channel])
