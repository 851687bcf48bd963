"""Long form: one measurement a row, in any order."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from mbs_gateway.gains.cells.numbers import parse
from mbs_gateway.gains.cells.rows import Row, find_columns
from mbs_gateway.gains.long.spellings import likeness
from mbs_gateway.gains.long.tally import Tally
from mbs_gateway.gains.matrix import Gains
from mbs_gateway.gains.settings import Columns, GainsSettings
from mbs_gateway.gains.values.snapshots import no_time_error
from mbs_gateway.gains.values.units import Scale
from noma_common.errors import InputError
from noma_common.text import listed, shown, some_of

HEADER_SEARCH_ROWS = 40
_EXAMPLES = 50


def read_long_table(
    path: Path, rows: Iterator[Row], columns: Columns, settings: GainsSettings, scale: Scale
) -> Gains:
    """The selected gains."""
    headings = [columns.ap, columns.channel, columns.value]
    if columns.time is not None:
        headings.append(columns.time)
    elif settings.replay_slots:
        raise no_time_error(str(path), "Set gains.columns.time to the heading of its times.")
    if len({heading.strip().casefold() for heading in headings}) < len(headings):
        raise InputError("gains.columns names one column twice.")
    tally = Tally(path, settings, scale)
    for line, cells in kept_cells(path, rows, headings, settings.where):
        if cells[0] and cells[1]:
            tally.add(line, *cells)
        else:
            tally.skip(line)
    return tally.gains()


def kept_cells(
    path: Path, rows: Iterator[Row], headings: Sequence[str], where: Mapping[str, Any] | None
) -> Iterator[Row]:
    """`named_cells`, of the rows that match `gains.where`."""
    if not where:
        yield from named_cells(path, rows, headings)
        return
    wanted = [_wanted(heading, value) for heading, value in where.items()]
    examples: list[dict[str, None]] = [{} for _ in where]
    spellings: dict[tuple[str, float | None], str] = {}
    any_kept = False
    for line, cells in named_cells(path, rows, [*headings, *where]):
        tested = cells[len(headings) :]
        if all(map(_matches, tested, wanted)):
            any_kept = True
            for heading, cell, values in zip(where, tested, wanted, strict=True):
                if "." in cell and (number := parse(cell)[0]) in values:
                    first = spellings.setdefault((heading, number), cell)
                    if likeness(first) != likeness(cell):
                        raise InputError(
                            f"{path}, line {line}: gains.where matches both {shown(first)} and "
                            f"{shown(cell)}. Put the one that you mean, or both, between quotes."
                        )
            yield Row(line, cells[: len(headings)])
        elif not any_kept:
            for cell, seen in zip(tested, examples, strict=True):
                if len(seen) < _EXAMPLES:
                    seen[cell] = None
    if not any_kept and examples[0]:
        found = (
            f"Column {shown(heading)} holds {some_of(map(shown, seen))}."
            for heading, seen in zip(where, examples, strict=True)
        )
        raise InputError(f"{path} has no row that matches gains.where. {' '.join(found)}")


def _wanted(heading: str, value: Any) -> set[str | float]:
    """Text is matched however it is spelled, and a number however it is written."""
    values = value if isinstance(value, list) else [value]
    if not values or not all(isinstance(each, str | int | float) for each in values):
        raise InputError(
            f"gains.where: {shown(heading)} must be a name, a number or a list of them, "
            f"not {shown(value)}."
        )
    return {each if type(each) in (int, float) else likeness(str(each)) for each in values}


def _matches(cell: str, wanted: set[str | float]) -> bool:
    if cell.isdecimal() and len(cell) < 20 and int(cell) in wanted:  # too long for a float
        return True
    return likeness(cell[:200]) in wanted or parse(cell)[0] in wanted


def named_cells(path: Path, rows: Iterator[Row], headings: Sequence[str]) -> Iterator[Row]:
    """For each row under the header, the cells under `headings`."""
    searched: list[Row] = []
    for header in islice(rows, HEADER_SEARCH_ROWS):
        if columns := find_columns(header, headings):
            break
        searched.append(header)
    else:
        raise _no_header(path, searched, headings)
    width = len(header.cells)
    for line, cells in rows:
        if len(cells) < width:
            cells = cells + [""] * (width - len(cells))
        elif len(cells) > width and any(cells[width:]):
            raise InputError(
                f"{path}, line {line} has {len(cells)} cells, but the header has {width}. "
                "With decimal commas, separate cells by semicolons."
            )
        if cells != header.cells:
            yield Row(line, [cells[column] for column in columns])


def _no_header(path: Path, rows: list[Row], headings: Sequence[str]) -> InputError:
    def found(row: Row) -> list[str]:
        return [heading for heading in headings if find_columns(row, [heading])]

    if not rows:
        return InputError(f"{path} is empty.")
    nearest = max(rows, key=lambda row: (len(found(row)), len(row.cells)))
    missing = [heading for heading in headings if heading not in found(nearest)]
    return InputError(
        f"{path} has no column {' or '.join(map(shown, missing))}. "
        f"Line {nearest.line} has: {listed(map(shown, nearest.cells))}."
    )
