"""Follows each channel's gain, and learns how fast gains move.

A gain is in units of `h_ref`. Variances are relative: that of a gain over its square.
"""

import math

import numpy as np

from noma_common.arrays import Floats

_WIDEST_VARIANCE = 2.0
_FEWEST_SAMPLES = 4
_LEAST_VARIANCE = 1e-9

# The drift starts at about that of 3 dB over 200,000 slots, with the weight of a short hold.
_FIRST_DRIFT = 1e-6
_FIRST_DRIFT_SLOTS = 2000
_DRIFT_MEMORY_SLOTS = 400_000
# Only two good estimates, close in time, tell drift from noise and from a return to the mean.
_GOOD_VARIANCE = 0.002
FAIR_VARIANCE = 0.007
_LONG_BATCH = 1000
_CLOSE_SLOTS = 10_000
# Even on a static channel, doubt about a channel comes back, ever more slowly, so that one unlucky
# visit does not rule it out for good.
_DOUBT = 0.003


class GainFilter:
    """A filter like Kalman's for each of `channels` gains, which wander at one common rate.

    Attributes:
        now: The AP's age in slots, which the policy keeps current.
        gains: The estimates. A channel with no sample yet has the mean of the others.
        drift: The variance that a gain picks up in one slot.
        good_variance: Estimates with more than this are too noisy to learn the drift from.
    """

    def __init__(self, channels: int) -> None:
        self.now = 0
        self.gains = [1.0] * channels
        self.drift = _FIRST_DRIFT
        self.good_variance = _GOOD_VARIANCE
        self.unsampled = set(range(channels))
        self._usable: set[int] = set()
        self._typical_gain = 1.0
        self._variances = [_WIDEST_VARIANCE] * channels
        self._sampled_at = [0] * channels
        self._moved = self._watched_slots = 0.0

    def variance(self, channel: int) -> float:
        return self._variances[channel] + self.drift * (self.now - self._sampled_at[channel])

    def hoped_gains(self, optimism: float) -> list[float]:
        """Every gain, raised by `optimism` standard errors."""
        if not optimism:
            return self.gains
        now, exp, sqrt = self.now, math.exp, math.sqrt
        growth = self.drift + _DOUBT / (now + 1000)
        links = zip(self.gains, self._variances, self._sampled_at, strict=True)
        return [
            gain * exp(optimism * sqrt(grown if grown < _WIDEST_VARIANCE else _WIDEST_VARIANCE))
            for gain, variance, at in links
            for grown in [variance + growth * (now - at)]
        ]

    def learn(self, channel: int, rewards: Floats, count: int, scale: float) -> None:
        """Take `count` decoded samples with a mean of `scale` times the gain.

        Their noise is read off the samples themselves. The update is that of a gamma law, so it
        also holds for rewards of 0 or 1, where a whole batch may be 0.

        Args:
            rewards: The samples, among any number of zeros from undecoded slots.
        """
        if count:
            self.rule_in(channel)
        if count < _FEWEST_SAMPLES:
            return
        weight, exposure = 0.0, count * scale
        if total := float(np.add.reduce(rewards)):
            mean = total / count / scale
            noise = max(float(rewards.dot(rewards)) / total**2 - 1 / count, _LEAST_VARIANCE)
            self._learn_drift(channel, mean, noise, count)
            weight, exposure = 1 / noise, 1 / noise / mean
        prior = 1 / min(self.variance(channel), _WIDEST_VARIANCE)
        self.gains[channel] = (prior + weight) / (prior / self.gains[channel] + exposure)
        self._variances[channel] = 1 / (prior + weight)
        self._sampled_at[channel] = self.now
        if channel in self.unsampled:
            self.unsampled.remove(channel)
            self._guess_unsampled()

    def rule_out(self, channel: int) -> None:
        """A pilot had room and was not decoded: unless it ever was, the link is unusable."""
        if channel not in self._usable:
            self.gains[channel] = 0.0

    def rule_in(self, channel: int) -> None:
        """A signal was decoded, so the link is usable."""
        self._usable.add(channel)
        self.gains[channel] = self.gains[channel] or self._typical_gain

    def _learn_drift(self, channel: int, mean: float, noise: float, count: int) -> None:
        """What noise does not explain of the surprise in `mean` is drift."""
        slots, variance = self.now - self._sampled_at[channel], self._variances[channel]
        # Where rewards are so noisy that not even a long batch is good, a fair one has to do.
        limit = max(self.good_variance, min(noise * count / _LONG_BATCH, FAIR_VARIANCE))
        if max(noise, variance) > limit or slots > _CLOSE_SLOTS:
            return
        surprise = 2 * (mean - self.gains[channel]) / (mean + self.gains[channel])
        kept = math.exp(-slots / _DRIFT_MEMORY_SLOTS)
        self._moved = kept * self._moved + surprise**2 - variance - noise
        self._watched_slots = kept * self._watched_slots + slots
        self.drift = (max(self._moved, 0) + _FIRST_DRIFT * _FIRST_DRIFT_SLOTS) / (
            self._watched_slots + _FIRST_DRIFT_SLOTS
        )

    def _guess_unsampled(self) -> None:
        known = [gain for channel, gain in enumerate(self.gains) if channel not in self.unsampled]
        self._typical_gain = math.fsum(known) / len(known)
        for channel in self.unsampled:
            if self.gains[channel]:
                self.gains[channel] = self._typical_gain
