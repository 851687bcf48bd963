"""The words and tables that the terminal and the report share."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from mbs_gateway.results.objective import Objective, Score
from mbs_gateway.results.wording import MEASURES, explanation
from noma_common.text import counted, percent, some_of
from noma_testbed.experiments.sweep.comparison import LOSSES, Comparison, Standing
from noma_testbed.experiments.sweep.ranking import TIE, Ranking, fields
from noma_testbed.experiments.sweep.records import Manifest, Row
from noma_testbed.experiments.sweep.vary import value_text, variant_text


class Column(NamedTuple):
    heading: str
    estimate: str
    number: Callable[[float], str]
    with_interval: bool = True

    def cell(self, standing: Standing) -> str:
        if (found := standing.estimates.get(self.estimate)) is None:
            return "-"
        found = found if self.estimate.startswith("behind") else found.from_zero()
        return found.text(self.number) if self.with_interval else self.number(found.value)


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def points(gap: float) -> str:
    return f"{100 * gap:z.1f}"


share_text = partial(percent, places=1)
SHARE = Column("Share of the optimum", "share", share_text)
PRICE = Column("Price of no coordination", "price_of_no_coordination", share_text)
FEASIBLE = Column("Feasible", "feasible", percent)
REGRET = Column("Channel regret", "channel_regret", figure)
STEADY = Column("Steady share", "steady_share", share_text)
# Efficiency can be raised by sending less, so it never appears without the rate.
OPERATING = (
    Column("Rate share", "rate_share", share_text),
    Column("Efficiency share", "efficiency_share", share_text),
)
STEADY_RADIO = (
    Column("Steady rate share", "steady_rate_share", share_text),
    Column("Steady efficiency share", "steady_efficiency_share", share_text),
    Column("Worst outage", "steady_worst_outage", share_text),
)
LOST = (
    *(Column(name.replace("_", " ").capitalize(), name, share_text) for name in LOSSES),
    Column("Starved APs", "starved_aps", figure),
)
_LEADING = {column.estimate: column for column in (SHARE, STEADY, *STEADY_RADIO)}
_NOUNS = {"share": "share", "rate_share": "rate", "efficiency_share": "efficiency"}
STEADY_LEGEND = (
    "Steady figures cover the second half of a learning stage, against the optimum of each moment."
)
JOINT_LEGEND = (
    "Rate and efficiency are shares of the joint optimum's: the most rate, at the least power."
)
LEGEND = "Means over seeds, with 95% intervals. A run that ends infeasible has a share of 0."


def is_measured(column: Column, comparisons: Iterable[Comparison]) -> bool:
    return any(column.estimate in s.estimates for each in comparisons for s in each.standings)


def leading_columns(objective: Objective) -> list[Column]:
    return [_LEADING[name] for name in fields(objective)]


def gap_columns(objective: Objective) -> list[Column]:
    return [
        Column(f"Points of {_NOUNS[measure]} behind the best", f"behind_{name}", points)
        for measure, name in zip(objective.measures, fields(objective), strict=True)
    ]


def headline(ranking: Ranking) -> str:
    """Which policy is the best, or that the seeds cannot tell."""
    if not ranking.shares:
        return "No run has finished"
    (best, shares), *others = ranking.shares.items()
    if ties := ranking.ties():
        seeds = counted(shares[0].samples, "seed")
        return f"{seeds} cannot tell {best} from {some_of(ties)}"
    reached = zip(ranking.objective.measures, shares, strict=True)
    parts = (f"{share_text(share.value)} {MEASURES[name][1]}" for name, share in reached)
    return f"{best} {'leads, with' if others else 'reaches'} {', at '.join(parts)}"


def reasons(ranking: Ranking) -> Iterator[str]:
    """How far each policy is behind the best, and what the shares mean."""
    objective, best = ranking.objective, next(iter(ranking.shares), "")
    for policy, gaps in ranking.gaps.items():
        named = zip(objective.measures, gaps, strict=True)
        parts = (f"{gap.text(points)} points of {_NOUNS[name]}" for name, gap in named)
        yield f"{policy} is behind {best} by {' and '.join(parts)}."
    if ranking.gaps:
        yield "Gaps are between runs of one seed, with 95% intervals." + (
            f" Rate decides, or efficiency where rates are within {100 * TIE:g} point."
            * objective.is_joint
        )
    columns = zip(*ranking.shares.values(), strict=True)
    highest = (max(share.value for share in column) for column in columns)
    meaning = explanation(Score(dict(zip(objective.measures, highest, strict=False)), ""))
    yield " ".join([*meaning, *[STEADY_LEGEND] * objective.is_steady])


def size_text(manifest: Manifest) -> str:
    seeds = manifest.seed_range
    which = f"seed {seeds[0]}" if len(seeds) == 1 else f"seeds {seeds[0]} to {seeds[-1]}"
    varied = "".join(f", {counted(len(v), 'value')} of {key}" for key, v in manifest.vary.items())
    return f"{counted(manifest.runs, 'run')}: {', '.join(manifest.policies)}; {which}{varied}"


def table_rows(
    comparisons: Iterable[Comparison], columns: Sequence[Column], *, with_bound: bool = True
) -> Iterator[list[str]]:
    """The varied values (on a variant's first row), the policy, its runs, and then `columns`."""
    for comparison in comparisons:
        values = [value_text(value) for value in comparison.variant.values()]
        has_bound = with_bound and comparison.optimum.runs
        for standing in comparison.standings + ([comparison.optimum] if has_bound else []):
            failed = f" + {standing.failed} failed" if standing.failed else ""
            cells = (column.cell(standing) for column in columns)
            yield [*values, standing.policy, f"{len(standing.runs)}{failed}", *cells]
            values = [""] * len(values)


def failures(rows: Iterable[Row]) -> Iterator[tuple[str, str]]:
    """For each policy and variant with failed runs: which they are, and the first one's error."""
    failed = sorted((row for row in rows if row.error is not None), key=lambda row: row.key)
    counts = Counter(row.key[:2] for row in failed)
    for row in failed:
        if count := counts.pop(row.key[:2], 0):
            where = f" with {variant_text(row.variant)}" if row.variant else ""
            which = f"{counted(count, 'run')} of {row.policy}{where} failed"
            yield f"{which}, from seed {row.seed}", row.error or ""
