"""From paired runs of a policy and of `central` to a verdict on each case."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Any, Literal, NamedTuple, TypeAlias

from noma_common.builtin import CENTRAL
from noma_testbed.audit.result import AuditResult
from noma_testbed.experiments.statistics import Estimate, ratio_of_means, samples_to_tell
from noma_testbed.experiments.sweep.comparison import OPTIMUM
from noma_testbed.experiments.sweep.ranking import TIE
from noma_testbed.experiments.sweep.records import Measures, Row
from noma_testbed.experiments.validate.records import Setup

Verdict: TypeAlias = Literal["not needed", "pays", "inconclusive", "void"]
Reason: TypeAlias = Literal[
    "a run failed", "an AP starves", "central fails", "central is beaten", "rate falls short"
]
MEASURES = ("rate", "efficiency")
SOUND_RATE_SHARE, SOUND_FADING_RATE_SHARE = 0.9, 0.5
"""With less of the optimum's rate, `central` fails. No one can follow every fade."""


class Judged(NamedTuple):
    """One measure in one case."""

    ratio: Estimate | None
    """The policy's steady figure over `central`'s. None without a pair of runs."""
    central: float | None
    """`central`'s own mean share of the optimum."""
    verdict: Verdict
    reason: Reason | None = None
    """What decided in place of the interval."""
    seeds: int | None = None
    """About how many would settle an interval that lies across the tolerance."""

    def overruled(self, verdict: Verdict, reason: Reason | None) -> "Judged":
        return Judged(self.ratio, self.central, verdict, reason)

    def undecided(self, reason: Reason) -> "Judged":
        return self.overruled("inconclusive", reason)

    def to_dict(self) -> dict[str, Any]:
        ratio, low, high = self.ratio[:3] if self.ratio else (None,) * 3
        rest = {name: getattr(self, name) for name in ("verdict", "reason", "central", "seeds")}
        return {"ratio": ratio, "low": low, "high": high, **rest}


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

    @cached_property
    def judged(self) -> dict[str, dict[str, Judged]]:
        """By case, and then by measure."""
        return {c: dict(zip(MEASURES, self._judge(c), strict=True)) for c in self.setup.cases}

    def verdict(self, case: str) -> Verdict:
        return combined(each.verdict for each in self.judged[case].values())

    def reason(self, case: str) -> Reason | None:
        """What decided `verdict`, if no interval did."""
        deciding = (j for j in self.judged[case].values() if j.verdict == self.verdict(case))
        return next(deciding).reason

    def seeds(self, case: str) -> int | None:
        """About how many would settle an inconclusive case."""
        needs = [j.seeds for j in self.judged[case].values() if j.verdict == "inconclusive"]
        if self.verdict(case) != "inconclusive" or self.reason(case):
            return None
        # One loss settles it, but a pass takes both measures.
        losing = [
            each.seeds
            for measure, each in self.judged[case].items()
            if each.seeds and each.ratio and each.ratio.value < self.setup.least(measure)
        ]
        return min(losing) if losing else max(filter(None, needs)) if all(needs) else None

    def ratio(self, policy: str, case: str, measure: str) -> Estimate | None:
        """Mean steady share of `policy`, or of the optimum, over `central`'s on the same seeds.

        Shares are of each drop's own optimum, so that a drop of high powers does not outweigh
        the others.
        """
        return ratio_of_means(self._shares(policy, case, measure))

    def conditions(self) -> list[dict[str, Any]]:
        """As `--json` prints them."""
        return [
            {"name": case, **self._outcome(case), **{m: j.to_dict() for m, j in judged.items()}}
            for case, judged in self.judged.items()
        ]

    def table(self) -> list[dict[str, Any]]:
        """The same with flat keys, as `verdicts.csv` has them."""
        return [
            {"condition": case, **self._outcome(case)}
            | {f"{m}_{key}": x for m, j in judged.items() for key, x in j.to_dict().items()}
            for case, judged in self.judged.items()
        ]

    def _outcome(self, case: str) -> dict[str, Any]:
        value = {"value": self.setup.cases[case]} if self.setup.varied else {}
        return value | {"verdict": self.verdict(case), "reason": self.reason(case)}

    def _judge(self, case: str) -> tuple[Judged, Judged]:
        policy = self.setup.policy
        rate, efficiency = (self._by_interval(case, measure) for measure in MEASURES)
        if self.is_void:
            return rate.overruled("void", None), efficiency.overruled("void", None)
        # The runs that are left may be the easy ones.
        if any(row.error is not None for p in (policy, CENTRAL) for row in self._rows[case, p]):
            return rate.undecided("a run failed"), efficiency.undecided("a run failed")
        if any(_starved(own) > _starved(rival) for own, rival in self._pairs(policy, case)):
            rate = rate.overruled("pays", "an AP starves")
        if doubt := self._doubt(case, rate):
            # A rival that sends much less is efficient for that reason alone.
            sends_less = rate.ratio and rate.ratio.value * self.setup.least("rate") > 1
            rate = rate if rate.verdict == "pays" else rate.undecided(doubt)
            if efficiency.verdict != "pays" or sends_less:
                efficiency = efficiency.undecided(doubt)
        if efficiency.verdict == "not needed" and rate.verdict != "not needed":
            efficiency = efficiency.undecided("rate falls short")._replace(seeds=rate.seeds)
        return rate, efficiency

    def _by_interval(self, case: str, measure: str) -> Judged:
        shares = self._shares(self.setup.policy, case, measure)
        ratio, least = ratio_of_means(shares), self.setup.least(measure)
        verdict = judge(ratio, getattr(self.setup.tolerance, measure))
        gaps = [own - least * rival for own, rival in shares]
        seeds = samples_to_tell(gaps) if verdict == "inconclusive" else None
        central = fmean(rival for _, rival in shares) if shares else None
        return Judged(ratio, central, verdict, None, seeds)

    def _doubt(self, case: str, rate: Judged) -> Reason | None:
        """Why a policy that keeps up with `central` may have shown nothing."""
        sound = SOUND_FADING_RATE_SHARE if case in self.setup.fading else SOUND_RATE_SHARE
        if rate.central is not None and rate.central < sound:
            return "central fails"
        rivals = (policy for policy in self.setup.sweep.policies if policy != CENTRAL)
        return "central is beaten" if any(self._beats(each, case) for each in rivals) else None

    def _beats(self, policy: str, case: str) -> bool:
        """Whether it is sure to have more rate than `central`, or as much at less power."""
        rate, efficiency = (self.ratio(policy, case, measure) for measure in MEASURES)
        if not (rate and efficiency) or rate.value < 1 - TIE:
            return False
        return max(rate.low or 0, efficiency.low or 0) > 1 + TIE

    @cached_property
    def _rows(self) -> defaultdict[tuple[str, str], list[Row]]:
        grouped = defaultdict(list)
        for row in self.rows:
            grouped[self.setup.case_of(row.variant), row.policy].append(row)
        return grouped

    def _pairs(self, policy: str, case: str) -> list[tuple[Measures, Measures]]:
        """The finished runs of `policy`, each with `central`'s on the same seed."""
        own, rival = (
            {row.seed: row.measures for row in self._rows[case, name] if row.measures}
            for name in (policy, CENTRAL)
        )
        return [(own[seed], rival[seed]) for seed in sorted(own.keys() & rival.keys())]

    def _shares(self, policy: str, case: str, measure: str) -> list[tuple[float, float]]:
        """A run that sent nothing has no efficiency, which counts as 0."""
        if policy == OPTIMUM:
            return [(1.0, rival) for _, rival in self._shares(CENTRAL, case, measure)]
        name = f"steady_{measure}_share"
        pairs = self._pairs(policy, case)
        return [(getattr(own, name) or 0.0, getattr(rival, name) or 0.0) for own, rival in pairs]


def _starved(run: Measures) -> int:
    """Runs of version 0.2 tell only whether some AP delivered nothing."""
    return int(run.steady_worst_outage == 1) if run.starved_aps is None else run.starved_aps
