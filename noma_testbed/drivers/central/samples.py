"""From noisy rewards to measurements of `ln μ`, with no assumption on the law of the noise."""

import numpy as np

from noma_common.arrays import Floats, Ints

_FEWEST_SAMPLES = 6
# Rewards of 0 or 1 say little until a few ones have come, or should have.
_FEWEST_HITS = 4
_PRECISE_VARIANCE = 0.04


class Samples:
    """Gathers each link's samples of `μ` until they make a measurement."""

    def __init__(self, links: int) -> None:
        self._totals = np.zeros((3, links))

    def add(self, links: Ints, count: Floats, total: Floats, squares: Floats) -> None:
        """For each of `links`: how many samples came, their sum, and the sum of their squares."""
        for totals, more in zip(self._totals, (count, total, squares), strict=True):
            np.add.at(totals, links, more)

    def take(self, expected: Floats) -> tuple[Ints, Floats, Floats]:
        """The links that have enough, their `ln μ`, and its variance. `expected` is each `μ`."""
        links = np.flatnonzero(self._totals[0] >= _FEWEST_SAMPLES)
        count, total, squares = self._totals[:, links]
        hits = total**2 / np.maximum(squares, 1e-300)
        enough = np.maximum(hits, count * expected[links]) >= _FEWEST_HITS
        links, count, total, hits = links[enough], count[enough], total[enough], hits[enough]
        self._totals[:, links] = 0
        # With no hit at all, half of one is the usual guess.
        total, hits = np.where(total > 0, total, 0.5), np.maximum(hits, 0.5)
        variance = np.maximum(count / hits - 1, 0) / (count - 1) + 1 / count**2
        return links, np.log(total / count), variance


class PooledSamples(Samples):
    """If the first measurements show little noise, every later sample is one by itself."""

    _noise: float | None = None

    @property
    def is_precise(self) -> bool:
        return self._noise is not None and self._noise < _PRECISE_VARIANCE

    def take(self, expected: Floats) -> tuple[Ints, Floats, Floats]:
        count, total, squares = self._totals.copy()
        if self._noise is None and (enough := count >= _FEWEST_SAMPLES).any():
            hits = total[enough] ** 2 / np.maximum(squares[enough], 1e-300)
            self._noise = float(np.median(count[enough] / np.maximum(hits, 0.5) - 1))
        if not self.is_precise:
            return super().take(expected)
        links = np.flatnonzero(total)
        self._totals[:, links] = 0
        return links, np.log(total[links] / count[links]), abs(self._noise or 0) / count[links]
