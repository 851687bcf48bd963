"""Means, medians and proportions of independent runs, with 95% confidence intervals."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy  # It loads `scipy.stats`, which is slow to load, on first use.

from noma_common.arrays import Floats

_CONFIDENCE, _POWER = 0.95, 0.8
MOST_SAMPLES = 1000


class Estimate(NamedTuple):
    """`low` and `high` are None where the samples are too few for an interval."""

    value: float
    low: float | None
    high: float | None
    samples: int

    def from_zero(self) -> "Estimate":
        """For an amount such as a rate or a regret, whose interval has no place below 0."""
        return self._replace(low=0.0) if (self.low or 0) < 0 <= self.value else self

    def text(self, number: Callable[[float], str] = "{:.4g}".format) -> str:
        """Such as `0.92 (0.9 to 0.94)`."""
        if self.low is None or self.high is None:
            return number(self.value)
        return f"{number(self.value)} ({number(self.low)} to {number(self.high)})"


def mean(samples: Iterable[float], within: tuple[float, float] = (-math.inf, math.inf)) -> Estimate:
    """With Student's t interval, cut to the range `within` which the quantity must lie."""
    values = _sorted(samples)
    count, centre = len(values), math.fsum(values) / len(values)
    if count == 1:
        return Estimate(centre, None, None, count)
    reach = _t_reach(count) * float(np.std(values, ddof=1))
    return Estimate(centre, max(centre - reach, within[0]), min(centre + reach, within[1]), count)


@cache
def _t_reach(count: int) -> float:
    """Half the interval of a mean, in standard deviations. A chart asks for it at every point."""
    return float(scipy.stats.t.interval(_CONFIDENCE, count - 1, scale=count**-0.5)[1])


def geometric_mean(samples: Iterable[float]) -> Estimate:
    """For ratios, and for quantities that span decades from drop to drop."""
    logs = mean(map(math.log, samples))
    low, high = (None if edge is None else math.exp(edge) for edge in (logs.low, logs.high))
    return Estimate(math.exp(logs.value), low, high, logs.samples)


def ratio_of_means(pairs: Iterable[tuple[float, float]]) -> Estimate | None:
    """Σx / Σy over paired samples (x, y), with Fieller's interval. None if Σy is not positive.

    It has no interval if the samples are too few, or too spread, to show that y's mean is not 0.
    The interval of a ratio that is not negative is cut at 0.
    """
    samples = np.array(sorted(pairs), float).reshape(-1, 2)
    count = len(samples)
    if not count or samples[:, 1].sum() <= 0:
        return None
    x, y = samples.mean(axis=0).tolist()
    if count > 1:
        (xx, xy), (_, yy) = (np.cov(samples.T) * _t_reach(count) ** 2).tolist()
        # The ratios r for which the interval of the mean of x − r·y includes 0.
        if (a := y * y - yy) > 0:
            b, c = x * y - xy, x * x - xx
            reach = math.sqrt(max(b * b - a * c, 0))
            low, high = min((b - reach) / a, x / y), max((b + reach) / a, x / y)
            return Estimate(x / y, low if x < 0 else max(low, 0.0), high, count)
    return Estimate(x / y, None, None, count)


def samples_to_tell(samples: Iterable[float]) -> int | None:
    """How many such samples show their mean's sign four times in five. None if too many.

    It takes their mean and spread to be the true ones, so a few samples give only a rough count.
    """
    values = list(samples)
    if len(values) < 2:
        return None
    counts = np.arange(len(values) + 1, MOST_SAMPLES + 1)
    reach = scipy.stats.t.ppf([[(1 + _CONFIDENCE) / 2], [_POWER]], counts - 1).sum(axis=0)
    enough = counts[reach * np.std(values, ddof=1) < abs(np.mean(values)) * np.sqrt(counts)]
    return int(enough[0]) if len(enough) else None


def median(samples: Iterable[float]) -> Estimate:
    """With the interval between two order statistics, which holds for any law. It needs six."""
    values = _sorted(samples)
    edges = scipy.stats.quantile_test(values).confidence_interval(_CONFIDENCE)
    low, high = (None if math.isnan(edge) else float(edge) for edge in edges)
    return Estimate(float(np.median(values)), low, high, len(values))


def proportion(outcomes: Iterable[bool]) -> Estimate:
    """The share that are true, with Wilson's score interval."""
    values = _sorted(outcomes)
    test = scipy.stats.binomtest(int(sum(values)), len(values))
    low, high = test.proportion_ci(_CONFIDENCE, method="wilson")
    return Estimate(float(test.statistic), float(low), float(high), len(values))


def bounds(estimates: Iterable[Estimate | None]) -> Floats:
    """Three rows for a chart: values, lows and highs. NaN, which is not drawn, where unknown."""
    return np.array([each[:3] if each else (None,) * 3 for each in estimates], float).T


def _sorted(samples: Iterable[float]) -> list[float]:
    values = sorted(map(float, samples))
    if not values:
        raise ValueError("an estimate needs at least one sample")
    return values
