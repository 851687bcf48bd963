"""A sweep's tables. Each combination's values get a line of their own, to fit 80 columns."""

import itertools
from collections.abc import Sequence

from rich.console import Console

from noma_common.text import printable
from noma_testbed.experiments.store import Store
from noma_testbed.experiments.sweep import wording
from noma_testbed.experiments.sweep.comparison import Comparison, compare_in_order
from noma_testbed.experiments.sweep.ranking import rank
from noma_testbed.experiments.sweep.records import Manifest, Row
from noma_testbed.experiments.sweep.tables import error_line
from noma_testbed.experiments.sweep.vary import value_text
from noma_testbed.experiments.sweep.wording import Column
from noma_testbed.terminal import plain_console, plain_table, width_of

_MOST_FAILURES = 10
_GAP = 2
_LEGEND = "Means over seeds; the report has every interval."
_PRICE = (
    "A run that ends infeasible has a share of 0. The gap to 100% is the price of no coordination."
)


def print_comparison(store: Store[Manifest, Row]) -> None:
    console = plain_console(piped_width=1000)  # A file or a pipe gets each row on one line.
    comparisons = compare_in_order(store.manifest, store.records)
    ranking = rank(store.manifest, store.records)
    objective, legends = ranking.objective, [_LEGEND]
    radio = _brief(*wording.OPERATING, *wording.STEADY_RADIO)
    if objective.is_joint:
        _print_table(console, comparisons, wording.leading_columns(objective))
        _print_table(console, comparisons, _brief(*wording.LOST) + radio[-1:])
    else:
        other = wording.SHARE if objective.is_steady else wording.STEADY
        rest = _brief(other, wording.FEASIBLE, wording.REGRET)
        _print_table(console, comparisons, wording.leading_columns(objective) + rest)
        legends += [_PRICE, *[wording.STEADY_LEGEND] * (not objective.is_steady)]
        if any(wording.is_measured(column, comparisons) for column in radio):
            _print_table(console, comparisons, radio)
            legends.append(wording.JOINT_LEGEND)
    scope = "Over all settings, " if store.manifest.vary else ""
    console.print(printable(f"{scope}{wording.headline(ranking)}."), style="bold")
    for line in wording.reasons(ranking) if ranking.shares else ():
        console.print(printable(line))
    console.print(" ".join(legends), style="dim")
    print_failures(console, store.records)
    console.print(printable(f"Saved in {store.path}"), soft_wrap=True)


def print_failures(console: Console, rows: list[Row]) -> None:
    for which, error in itertools.islice(wording.failures(rows), _MOST_FAILURES):
        console.print(printable(f"{which}: {error_line(error)}"), style="yellow", soft_wrap=True)


def _brief(*columns: Column) -> list[Column]:
    return [column._replace(with_interval=False) for column in columns]


def _print_table(console: Console, comparisons: list[Comparison], columns: list[Column]) -> None:
    """One small table for each combination, all with the same widths, under one heading."""
    headings = ["Policy", "Runs", *(column.heading for column in columns)]
    groups = [
        [[printable(cell) for cell in row[len(each.variant) :]] for row in rows]
        for each in comparisons
        if (rows := list(wording.table_rows([each], columns, with_bound=False)))
    ]
    widths = _widths(headings, list(itertools.chain(*groups)), console.width)
    for comparison, rows in [(None, []), *zip(comparisons, groups, strict=True)]:
        table = plain_table(*headings, rows=rows)
        table.show_header, table.padding = comparison is None, (0, _GAP - 1, 0, 0)
        for column, width in zip(table.columns, widths, strict=True):
            column.width, column.justify = width, "right"
        table.columns[0].justify = "left"
        if comparison and comparison.variant:
            values = (f"{key} = {value_text(value)}" for key, value in comparison.variant.items())
            console.print(printable(", ".join(values)), style="bold")
        console.print(table)
    console.print()


def _widths(headings: Sequence[str], rows: list[list[str]], available: int) -> list[int]:
    """Only a policy's name is folded, and only if it must be."""
    widths = [width_of(heading, cells) for heading, *cells in zip(headings, *rows, strict=True)]
    spare = available - sum(widths[1:]) - _GAP * (len(widths) - 1)
    return [min(widths[0], max(spare, len(headings[0]))), *widths[1:]]
