"""What a claim is, and how an interval turns into a verdict."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from noma_testbed.experiments.statistics import Estimate

Verdict: TypeAlias = Literal["reproduced", "not reproduced", "inconclusive", "not testable"]
_WORST_FIRST = ("not reproduced", "inconclusive", "reproduced")


@dataclass(frozen=True)
class Claim:
    title: str
    paper: str
    ours: str
    verdict: Verdict
    reading: str
    """What exactly was measured, and what would count as reproduced."""
    evidence: Sequence[str] = ()
    """Further measurements, which show where a difference comes from."""


def judge(estimate: Estimate, low: float = -math.inf, high: float = math.inf) -> Verdict:
    """Whether the whole interval lies from `low` to `high`, wholly outside, or across an edge."""
    if estimate.low is None or estimate.high is None:
        return "inconclusive"
    if low <= estimate.low and estimate.high <= high:
        return "reproduced"
    return "not reproduced" if estimate.high < low or estimate.low > high else "inconclusive"


def all_of(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=_WORST_FIRST.index, default="inconclusive")


def any_of(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=_WORST_FIRST.index, default="inconclusive")


def untestable(claim: Claim, missing: str) -> Claim:
    """A claim whose figure depends on something that the paper does not give."""
    reason = f"The paper does not give {missing}. With ours the verdict would be: {claim.verdict}."
    return replace(claim, verdict="not testable", evidence=[reason, *claim.evidence])


def rounded(value: float) -> str:
    """Three significant digits, with no exponent."""
    return f"{float(f'{value:.3g}'):,.10g}".replace("-", "−")
