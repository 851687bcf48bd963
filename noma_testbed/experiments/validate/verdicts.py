"""From paired runs of a policy and of `central` to a verdict on each condition."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from noma_common.builtin import CENTRAL
from noma_testbed.audit.result import AuditResult
from noma_testbed.experiments.statistics import Estimate, ratio_of_means
from noma_testbed.experiments.sweep.comparison import OPTIMUM
from noma_testbed.experiments.sweep.records import Measures, Row
from noma_testbed.experiments.validate.records import Setup

Verdict: TypeAlias = Literal["not needed", "pays", "inconclusive", "void"]
MEASURES = ("rate", "efficiency")


class Judged(NamedTuple):
    ratio: Estimate | None
    """The policy's steady figure over `central`'s. None without a pair of runs."""
    verdict: Verdict

    def to_dict(self) -> dict[str, Any]:
        ratio, low, high = self.ratio[:3] if self.ratio else (None,) * 3
        return {"ratio": ratio, "low": low, "high": high, "verdict": self.verdict}


def judge(ratio: Estimate | None, tolerance: float) -> Verdict:
    """Whether the whole interval lies above `1 − tolerance`, below it, or across it."""
    if ratio is None or ratio.low is None or ratio.high is None:
        return "inconclusive"
    if ratio.low > 1 - tolerance:
        return "not needed"
    return "pays" if ratio.high < 1 - tolerance else "inconclusive"


def combined(verdicts: Iterable[Verdict]) -> Verdict:
    """Coordination pays if it does in any respect, and is not needed only if it is in none."""
    found = set(verdicts)
    order: tuple[Verdict, ...] = ("void", "pays", "inconclusive", "not needed")
    return next(verdict for verdict in order if verdict in found)


@dataclass(frozen=True)
class Findings:
    setup: Setup
    rows: list[Row]
    audit: AuditResult | None
    """None until it has ended."""

    @property
    def audit_status(self) -> str:
        return self.audit.status if self.audit else "not run"

    @property
    def is_void(self) -> bool:
        return self.audit_status in ("fail", "not run")

    def runs(self, policy: str, condition: str) -> dict[int, Measures]:
        """Those that finished, by seed."""
        return {row.seed: row.measures for row in self._rows(policy, condition) if row.measures}

    def ratio(self, policy: str, condition: str, measure: str) -> Estimate | None:
        """Mean steady share of `policy`, or of the optimum, over `central`'s on the same seeds.

        Shares are of each drop's own optimum, so that a drop of high powers does not outweigh
        the others.
        """
        central = self._shares(CENTRAL, condition, measure)
        own = self._shares(policy, condition, measure)
        own = dict.fromkeys(central, 1.0) if policy == OPTIMUM else own
        return ratio_of_means((own[seed], central[seed]) for seed in own.keys() & central.keys())

    def judged(self, condition: str, measure: str) -> Judged:
        ratio = self.ratio(self.setup.policy, condition, measure)
        if self.is_void:
            return Judged(ratio, "void")
        paired = [*self._rows(self.setup.policy, condition), *self._rows(CENTRAL, condition)]
        if any(row.error is not None for row in paired):  # The runs that are left may be easy ones.
            return Judged(ratio, "inconclusive")
        return Judged(ratio, judge(ratio, getattr(self.setup.tolerance, measure)))

    def verdict(self, condition: str) -> Verdict:
        return combined(self.judged(condition, measure).verdict for measure in MEASURES)

    def conditions(self) -> list[dict[str, Any]]:
        """As `--json` prints them."""
        return [
            {"name": name, **{each: self.judged(name, each).to_dict() for each in MEASURES}}
            for name in self.setup.conditions
        ]

    def table(self) -> list[dict[str, Any]]:
        """The same with flat keys, as `verdicts.csv` has them."""
        return [
            {"condition": found["name"]}
            | {f"{each}_{key}": value for each in MEASURES for key, value in found[each].items()}
            for found in self.conditions()
        ]

    def _rows(self, policy: str, condition: str) -> list[Row]:
        return [
            r for r in self.rows if (r.policy, r.variant.get("condition")) == (policy, condition)
        ]

    def _shares(self, policy: str, condition: str, measure: str) -> dict[int, float]:
        """A run that sent nothing has no efficiency, which counts as 0."""
        runs = self.runs(policy, condition)
        return {seed: getattr(run, f"steady_{measure}_share") or 0.0 for seed, run in runs.items()}
