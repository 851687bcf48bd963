"""The report of a sweep."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

from mbs_gateway.results.objective import Objective
from mbs_gateway.results.wording import ANOTHER_AIM, MEASURES, PAST_THE_OPTIMUM, Figure, watts
from noma_common.text import counted, percent
from noma_testbed.experiments.store import read_store
from noma_testbed.experiments.sweep import wording
from noma_testbed.experiments.sweep.comparison import Comparison, compare_in_order
from noma_testbed.experiments.sweep.ranking import Ranking, rank
from noma_testbed.experiments.sweep.records import Manifest, Row
from noma_testbed.experiments.sweep.tables import SWEEP
from noma_testbed.experiments.sweep.vary import value_text
from noma_testbed.experiments.sweep.wording import Column, figure, share_text
from noma_testbed.report.page import Block, Code, Note, Page, Sections, Table, Text, Tiles
from noma_testbed.report.sweep.charts import Charts

_MOST_FAILURES = 20
_MEANS = "Means over seeds, with 95% intervals."
_DETAIL = (
    wording.FEASIBLE,
    Column("Exactly optimal", "optimal", percent),
    Column("Sum reward", "value", figure),
    wording.REGRET,
)
_RADIO = (
    Column("Rate (Mbit/s)", "rate_mbps", "{:,.1f}".format),
    Column("Power", "power_w", watts),
    Column("Efficiency (Mbit/J)", "energy_efficiency_mbit_per_j", "{:,.0f}".format),
)


def build_page(folder: Path) -> Page:
    manifest, rows = read_store(folder, SWEEP)
    ranking = rank(manifest, rows)
    sections = closing_sections(manifest, rows)
    if any(row.measures for row in rows):
        sections = _results(manifest, rows, ranking.objective) | sections
    title, opening = manifest.title or manifest.scenario, list(_opening(manifest, rows, ranking))
    return Page("Sweep", title, wording.size_text(manifest), opening, sections)


def _opening(manifest: Manifest, rows: list[Row], ranking: Ranking) -> Iterator[Block]:
    cautions = list(_cautions(manifest, rows))
    if not ranking.shares:
        yield Note(wording.headline(ranking), "bad", cautions)
        return
    scope = ["That is over all settings. The table below has each."] * bool(manifest.vary)
    lines = [*scope, *wording.reasons(ranking), *cautions]
    yield Note(wording.headline(ranking), "warn" if cautions or ranking.ties() else "plain", lines)
    for index, name in enumerate(ranking.objective.measures):
        texts = {p: own[index].text(share_text).partition(" ") for p, own in ranking.shares.items()}
        words = MEASURES[name][1]
        yield Tiles([Figure(p, share, f"{words} {span}") for p, (share, _, span) in texts.items()])


def _cautions(manifest: Manifest, rows: list[Row]) -> Iterator[str]:
    failed, left = sum(row.error is not None for row in rows), manifest.runs - len(rows)
    if left:
        yield f"Not yet run: {left:,} of {counted(manifest.runs, 'run')}."
    if failed:
        yield f"Failed, and left out of every figure: {counted(failed, 'run')}."
    if (left or failed) and len(manifest.policies) > 1:
        yield "The shares just below count the drops that the policies have in common."
    finished = [row.measures for row in rows if row.measures]
    if 0 < (older := sum(run.steady_share is None for run in finished)) < len(finished):
        yield f"The steady figures and the rate and efficiency shares lack {counted(older, 'run')}."
    if bounds := sum(not row.measures.optimum_exact for row in rows if row.measures):
        yield f"In {counted(bounds, 'run')} the optimum is an upper bound: shares may be higher."


def _results(manifest: Manifest, rows: list[Row], objective: Objective) -> Sections:
    """The section of the leading measures comes first, and has the gaps to the best policy."""
    comparisons = compare_in_order(manifest, rows)
    charts = Charts(manifest, comparisons)
    gaps = wording.gap_columns(objective) if len(manifest.policies) > 1 else []

    def table(columns: Sequence[Column], caption: str, with_bound: bool = False) -> Table:
        if wording.leading_columns(objective)[0] in columns and gaps:
            columns = [*columns, *gaps]
            caption += " Where a gap's interval includes 0, these seeds do not tell the two apart."
        return standings(list(manifest.vary), comparisons, columns, caption, with_bound)

    def measured(*columns: Column) -> list[Column]:
        return [column for column in columns if wording.is_measured(column, comparisons)]

    final: list[Block] = []
    learning: list[Block] = []
    steady: list[Block] = []
    radio: list[Block] = []
    # Under overload the sum reward has no optimum.
    if fitting := [each for each in comparisons if "share" in each.optimum.estimates]:
        rewards = Charts(manifest, fitting)
        shares = [wording.SHARE, *([] if objective.is_joint else [wording.PRICE])]
        final += [rewards.share(), table(shares, wording.LEGEND, True), rewards.spread()]
        learning += [rewards.learning("share"), rewards.regret(), table(_DETAIL, _MEANS, True)]
    if columns := measured(*[wording.STEADY] * (not objective.is_joint), *wording.STEADY_RADIO):
        caption = f"{_MEANS} {wording.STEADY_LEGEND}"
        if wording.STEADY_RADIO[0] in columns:
            caption += f" {wording.JOINT_LEGEND}"
        if wording.STEADY in columns:
            caption += f" {PAST_THE_OPTIMUM['share']}"
        drawn = [column for column in columns if column != wording.STEADY_RADIO[-1]]
        steady += [charts.steady(drawn), table(columns, caption)]
    if columns := measured(*wording.LOST):
        caption = f"{_MEANS} Shares of the joint optimum's rate. A starved AP delivered nothing."
        steady.append(table(columns, caption))
    if measured(_RADIO[0]):
        caption = (
            "The rate is a mean; power and efficiency are medians. With 95% intervals, for which "
            "a median needs six runs."
        )
        radio += [charts.radio(), table(_RADIO, caption)]
    if measured(wording.OPERATING[0]):
        caption = f"Means over the operate stage, whose signals are fixed. {wording.JOINT_LEGEND}"
        radio.append(table(wording.OPERATING, caption))

    if objective.is_joint:
        return {
            "Steady state": steady,
            "Learning": [charts.learning(n) for n in objective.measures if charts.has_curve(n)],
            "Rate and power": radio,
            "The paper's sum reward": final and [Text(ANOTHER_AIM), *final, *learning],
        }
    if objective.is_steady:
        leading = {"Steady state": steady, "Learning": learning, "The last slot": final}
    else:
        leading = {"Share of the optimum": final, "Learning": learning, "Steady state": steady}
    return {**leading, "Rate and power": radio}


def standings(
    keys: list[str],
    comparisons: list[Comparison],
    columns: Sequence[Column],
    caption: str,
    with_bound: bool = False,
) -> Table:
    """`keys` head the varied values."""
    headings = [*keys, "Policy", "Runs", *(column.heading for column in columns)]
    rows = list(wording.table_rows(comparisons, columns, with_bound=with_bound))
    return Table(headings, rows, "l" * (len(keys) + 1) + "r", caption)


def closing_sections(manifest: Manifest, rows: list[Row]) -> Sections:
    failures = wording.failures(rows)
    failed: list[Block] = []
    for which, error in itertools.islice(failures, _MOST_FAILURES):
        failed += [Text(f"{which}:"), Code(error)]
    if next(failures, None):
        failed.append(Text("More are in results.csv."))
    given = [[key, value_text(value)] for key, value in manifest.settings.items()]
    return {"Failed runs": failed, "Settings": [Table(["Key", "Value"], given)] if given else []}
