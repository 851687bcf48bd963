"""The report of a sweep."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

from noma_common.text import counted, percent
from noma_testbed.experiments.statistics import mean
from noma_testbed.experiments.store import read_store
from noma_testbed.experiments.sweep import wording
from noma_testbed.experiments.sweep.comparison import Comparison, compare
from noma_testbed.experiments.sweep.records import Manifest, Row
from noma_testbed.experiments.sweep.tables import SWEEP
from noma_testbed.experiments.sweep.vary import value_text
from noma_testbed.experiments.sweep.wording import Column, figure, share_text
from noma_testbed.report.page import (
    Block,
    Code,
    Note,
    Page,
    Section,
    Table,
    Text,
    Tile,
    Tiles,
    Tone,
)
from noma_testbed.report.sweep.charts import Charts

_MOST_FAILURES = 20
_MOVEMENT = {"gains.drift_db", "gains.replay_slots"}
_OUTCOME = (wording.SHARE, wording.PRICE, Column("Behind the best", "behind_best", share_text))
_DETAIL = (
    wording.FEASIBLE,
    Column("Exactly optimal", "optimal", percent),
    Column("Sum reward", "value", figure),
    wording.REGRET,
)
_RADIO = (
    Column("Rate (Mbit/s)", "rate_mbps", figure),
    Column("Power (W)", "power_w", figure),
    Column("Efficiency (Mbit/J)", "energy_efficiency_mbit_per_j", figure),
)


def build_page(folder: Path) -> Page:
    manifest, rows = read_store(folder, SWEEP)
    sections = [Section("Failed runs", list(failure_blocks(rows)))]
    if any(row.measures for row in rows):
        sections = [*_results(manifest, compare(manifest, rows)), *sections]
    if manifest.settings:
        settings = [[key, value_text(value)] for key, value in manifest.settings.items()]
        sections.append(Section("Settings", [Table(["Key", "Value"], settings, "l")]))
    opening = list(_opening(manifest, rows))
    return Page("Sweep", manifest.scenario, wording.size_text(manifest), opening, sections)


def _opening(manifest: Manifest, rows: list[Row]) -> Iterator[Block]:
    cautions = list(_cautions(manifest, rows))
    # Where gains move, the last slot says little.
    is_steady = any(_MOVEMENT & mark.facts.keys() for mark in manifest.fingerprints)
    shares = _shares_on_common_drops(manifest, rows, "steady_share" if is_steady else "share")
    if not shares:
        yield Note("No run has finished", "bad", cautions)
        return
    best = max(shares, key=lambda policy: shares[policy])
    verb = "comes closest, at" if len(shares) > 1 else "reaches"
    price = (
        f"Its price of no coordination, the gap to that bound, is {share_text(1 - shares[best])}."
    )
    tone: Tone = "warn" if cautions else "plain"
    if is_steady:
        cautions.append(f"The gains move, so these shares are steady ones. {wording.STEADY_LEGEND}")
    yield Note(
        f"{best} {verb} {share_text(shares[best])} of the centralised optimum",
        tone,
        [price, *cautions, *wording.joint_caution(manifest)],
    )
    detail = "of the optimum, over all settings" if manifest.vary else "of the optimum"
    yield Tiles([Tile(policy, share_text(share), detail) for policy, share in shares.items()])


def _shares_on_common_drops(manifest: Manifest, rows: list[Row], measure: str) -> dict[str, float]:
    """A policy must not come first by failing on the hard drops."""
    by_policy: dict[str, dict[tuple[str, int], float]] = {name: {} for name in manifest.policies}
    for row in rows:
        if (share := getattr(row.measures, measure, None)) is not None:
            by_policy[row.policy][row.key[0], row.seed] = share
    played = {name: shares for name, shares in by_policy.items() if shares}
    common = set.intersection(*map(set, played.values())) if played else set()
    return {
        name: mean(shares[drop] for drop in common or shares).value
        for name, shares in played.items()
    }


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


def _results(manifest: Manifest, comparisons: list[Comparison]) -> Iterator[Section]:
    charts = Charts(manifest, comparisons)

    def table(columns: Sequence[Column], caption: str, with_bound: bool = True) -> Table:
        headings = [*manifest.vary, "Policy", "Runs", *(column.heading for column in columns)]
        rows = list(wording.table_rows(comparisons, columns, with_bound=with_bound))
        return Table(headings, rows, "l" * (len(manifest.vary) + 1) + "r", caption)

    paired = (
        " Behind the best is the share lost to the best policy, drop by drop: where its interval "
        "includes 0, these seeds do not tell the two apart."
    )
    outcome = table(_OUTCOME, wording.LEGEND + paired)
    if len(manifest.policies) == 1:
        outcome = table(_OUTCOME[:-1], wording.LEGEND)
    yield Section("Share of the optimum", [charts.share(), outcome, charts.spread()])
    detail = table(_DETAIL, "Means over seeds, with 95% intervals.")
    yield Section("Learning", [charts.learning(), charts.regret(), detail])
    if wording.is_measured(wording.STEADY, comparisons):
        columns = [wording.STEADY]
        blocks: list[Block] = [charts.steady()]
        caption = f"Means over seeds, with 95% intervals. {wording.STEADY_LEGEND}"
        if wording.is_measured(wording.STEADY_RADIO[0], comparisons):
            columns += wording.STEADY_RADIO
            caption += f" {wording.JOINT_LEGEND}"
        yield Section("Steady state", [*blocks, table(columns, caption, with_bound=False)])
    if wording.is_measured(_RADIO[0], comparisons):
        caption = "The rate is a mean; power and efficiency are medians. With 95% intervals."
        blocks = [charts.radio(), table(_RADIO, caption, with_bound=False)]
        if wording.is_measured(wording.OPERATING[0], comparisons):
            caption = f"Means over the operate stage, with 95% intervals. {wording.JOINT_LEGEND}"
            blocks.append(table(wording.OPERATING, caption, with_bound=False))
        yield Section("Rate and power", blocks)


def failure_blocks(rows: list[Row]) -> Iterator[Block]:
    failures = wording.failures(rows)
    for which, error in itertools.islice(failures, _MOST_FAILURES):
        yield from (Text(f"{which}:"), Code(error))
    if next(failures, None):
        yield Text("More are in results.csv.")
