"""Pilots that tell a baseline its own gains. No AP is told one, and a transmit power needs it."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from msgspec import Meta

from ap_agent.ladder import Ladder
from ap_agent.moves import Listed, Play
from ap_agent.policy import Policy, PolicyParameters
from noma_common.arrays import Floats, Ints
from noma_common.limits import MAX_PLAN_SLOTS, MAX_STAGE_SLOTS
from noma_common.records import SILENT, Signal


class SoundingParameters(PolicyParameters, frozen=True):
    pilots_per_channel: Annotated[int, Meta(ge=1, le=MAX_STAGE_SLOTS)] = 500


class Sounding:
    """Estimates `μ(m, 1)` as the mean of reward × occupancy over the pilots that were decoded."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._channels = channels = policy.knowledge.channels
        self._pilots_due: int = policy.parameters.pilots_per_channel * channels
        self._sums = np.zeros(channels)
        self._counts = np.zeros(channels)
        self._has_levels = False
        self.is_under_way = False
        """Whether `complete` is playing, or was cut short by the end of a stage."""

    @property
    def mean_reward(self) -> Floats:
        """Shape (M,); 0 on a channel that was never heard."""
        return np.minimum(self._sums / np.maximum(self._counts, 1), 1.0)

    def strongest_first(self) -> list[int]:
        return [int(channel) for channel in np.argsort(-self.mean_reward, kind="stable")]

    def ladder(self) -> Ladder:
        return Ladder(self._policy.knowledge, self.mean_reward)

    def best_guess(self, channels: Sequence[int] = ()) -> list[Signal]:
        """What to settle on while under way: `channels` or the N strongest, at random levels."""
        channels = channels or self.strongest_first()[: self._policy.knowledge.channel_count]
        if not (self.is_under_way and self._has_levels):
            return [Signal(channel) for channel in channels]
        ladder, draw = self.ladder(), self._policy.rng.choice
        return [ladder.signal(m, int(draw(ladder.affordable(m) or [SILENT]))) for m in channels]

    def complete(self, has_levels: bool) -> Play:
        """Send the pilots that are still due: one a slot, so that few channels are overloaded."""
        self._has_levels, self.is_under_way = has_levels, True
        while self._pilots_due > 0:
            self._policy.report("sound")
            slots = min(self._pilots_due, MAX_PLAN_SLOTS)
            yield from self.send(self._policy.rng.integers(self._channels, size=(slots, 1)))
        self.is_under_way = False

    def send(self, channels: Ints) -> Play:
        """One move of pilots. `channels` has the shape (slots, signals)."""
        seen = yield Listed(channels)
        used = channels[: seen.slots].ravel()
        # Without counts a shared pilot passes for a lone one, so the estimates come out low.
        samples = seen.reward * np.maximum(seen.occupancy, 1)
        self._sums += np.bincount(used, samples.ravel(), self._channels)
        self._counts += np.bincount(used, seen.decoded.ravel(), self._channels)
        self._pilots_due -= len(used)
