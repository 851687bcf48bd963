"""The mean gain of each link over many fading blocks, which is what a bid needs."""

import math
from collections.abc import Sequence
from typing import TypeAlias

from noma_common.levels import from_db

Heard: TypeAlias = tuple[Sequence[float], Sequence[int], bytes]
"""One transmitter's rewards, counts and decodings, as `Outcomes.of` gives them."""
_DRIFT_DB2 = 1e-4
"""The most variance that a gain is taken to pick up in a slot: 1 dB in 10,000 slots."""
_WIDEST_DB2 = 30.0
"""How much an AP's channels may differ: the variance of Rayleigh fading."""
_APART_SLOTS = 3000
"""Looks this far apart are taken to see different fades."""
_UNUSABLE_DB = -200.0


class Gains:
    """A Kalman filter on each channel's gain in dB.

    A look sees one fade, however long it lasts. How much looks differ is learned on held links.

    Attributes:
        power: Each channel's `(h / h_ref)²`. One that was never seen has the median of the others.
        drift_db2: The variance gained in a slot. It is less where looks hardly differ.
    """

    def __init__(self, channels: int) -> None:
        self.power, self.drift_db2 = [1.0] * channels, _DRIFT_DB2
        self._db, self._variances = [0.0] * channels, [_WIDEST_DB2] * channels
        self._seen_at: dict[int, int] = {}
        self._followed: dict[int, tuple[float, float]] = {}
        self._fading_db2, self._pairs = 1.0, 0

    def error_db(self, channel: int, now: int) -> float:
        """The standard error of a channel's gain."""
        age = now - self._seen_at.get(channel, now)
        variance = self._variances[channel] + self.drift_db2 * age
        return math.sqrt(min(variance, _WIDEST_DB2))

    def learn_from_pilots(self, channel: int, heard: Heard, now: int) -> None:
        """Take one look. Its noise is read off the rewards, and a few are not trusted."""
        samples = [reward * count for reward, count, ok in zip(*heard, strict=True) if ok]
        n, total = len(samples), sum(samples)
        if total and (n > 3 or max(heard[0]) < 1):
            spread = (math.hypot(*samples) / total) ** 2 * n - 1 if n > 3 else 0.3
            self._learn(channel, total / n, math.sqrt(max(spread, 0) / n), now)
        elif n > 3 and self.power[channel] > n**-2:  # Rewards of 0 or 1, and all of them 0.
            self._learn(channel, 1 / n, 0.5, now)

    def _learn(self, channel: int, gain: float, error: float, now: int) -> None:
        """Take a look at the amplitude `gain`, whose standard error is the share `error` of it."""
        since = now - self._seen_at.get(channel, -_APART_SLOTS)
        noise = (20 / math.log(10) * error) ** 2 + 1e-3
        noise += self._fading_db2 * max(_APART_SLOTS / (since + 1), 1)
        variance = self.error_db(channel, now) ** 2
        is_first = not self._seen_at or self._db[channel] == _UNUSABLE_DB
        weight = 1.0 if is_first else variance / (variance + noise)
        self._variances[channel] = variance * noise / (variance + noise)
        self._set(channel, weight * 20 * math.log10(gain) + (1 - weight) * self._db[channel], now)

    def follow(self, channel: int, gain: float, error: float, now: int) -> None:
        """Take the `gain` of a link that is held. Two looks in a row show the spread of fades."""
        at, before = self._followed.get(channel, (-math.inf, gain))
        if now - at >= _APART_SLOTS / 2:
            if now - at < 2 * _APART_SLOTS:
                self._pairs += 1
                spread = (20 * math.log10(gain / before)) ** 2 / 2
                self._fading_db2 += (spread - self._fading_db2) / self._pairs
                most_db2 = 3 * self._fading_db2 / _APART_SLOTS
                self.drift_db2 = min(max(most_db2, _DRIFT_DB2 / 4), _DRIFT_DB2)
            self._followed[channel] = now, gain
            self._learn(channel, gain, error, now)

    def rule_out(self, channel: int, now: int) -> None:
        """Pilots had room, and none was decoded. One that is decoded later overturns this."""
        self._set(channel, _UNUSABLE_DB, now)

    def _set(self, channel: int, gain_db: float, now: int) -> None:
        self._db[channel], self.power[channel] = gain_db, from_db(gain_db)
        self._seen_at[channel] = now
        if unseen := set(range(len(self._db))) - self._seen_at.keys():
            usable = sorted(self._db[m] for m in self._seen_at if self._db[m] != _UNUSABLE_DB)
            median_db = usable[len(usable) // 2] if usable else 0.0
            for m in unseen:
                self._db[m], self.power[m] = median_db, from_db(median_db)
