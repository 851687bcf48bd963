"""A wide table: a row for each AP, and a column for each channel."""

import logging
import re
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from mbs_gateway.gains.cells.headings import NUMBERED_CHANNEL, axis_of, is_corner, stem
from mbs_gateway.gains.cells.numbers import is_word, numbers
from mbs_gateway.gains.cells.rows import Row
from mbs_gateway.gains.matrix import Gains, check_counts, numbered, positions, read_label
from mbs_gateway.gains.settings import GainsSettings
from mbs_gateway.gains.values.placeholders import Readings
from mbs_gateway.gains.values.units import UNUSABLE, Scale
from mbs_gateway.gains.wide.layout import Layout, filled, is_units
from mbs_gateway.gains.wide.long_form import check_not_long
from noma_common.errors import InputError
from noma_common.limits import MAX_APS
from noma_common.text import counted, shown

log = logging.getLogger(__name__)

# Room for titles, labels and notes, which are told from the gains only later.
_SPARE = 50
_SUMMARY = re.compile(r"(?:grand )?total|all|sum|mean|average|avg|median|min|max", re.IGNORECASE)
_HEADING_UNIT = re.compile(r"(?<=\S)(?: dBm?| ?[(\[]dBm?[)\]])$", re.IGNORECASE)
_TRANSPOSED = "the rows seem to be channels, but must be APs. Transpose the table"
_LONG_FORM = (
    'For one measurement a row, set gains.columns = {ap = "…", channel = "…", value = "…"} to the '
    "file's headings."
)


def read_table(
    path: Path, rows: Iterable[Row], settings: GainsSettings, scale: Scale, *, ragged: bool
) -> Gains:
    """The selected gains. `ragged` rows may end early, as a workbook's do."""
    layout = Layout(path, scale, settings.header, settings.row_labels)
    kept = _collect(path, rows, ragged)
    is_laid_out = settings.header and settings.row_labels
    # A run folder's gains were checked when they were first read, and must always open.
    is_stored = is_laid_out and path.name == "gains.csv" and settings.reference is not None
    header, body = (None if is_stored else _pivot(path, kept)) or layout.split(kept)
    body = _without_notes(path, header, body, keep_summaries=bool(settings.row_labels))
    header, body = _crop(path, header, body)
    if not is_laid_out and not settings.channels:
        check_not_long(path, header, body, scale)
        if header and settings.row_labels is None:
            header, *body = _labels_first(path, [header, *body])
    first = int(layout.has_row_labels(header, body))
    columns = _value_columns(path, body, first)
    check_counts(str(path), len(body), len(columns))

    channels = numbered("ch", len(columns))
    if header is not None:
        headings = _headings(path, header, len(body[0].cells), first)
        if settings.header is None:
            headings = [_HEADING_UNIT.sub("", heading) for heading in headings]
            _check_wide(path, header, [headings[column] for column in columns], body)
            may_skip = not (settings.channels or _SUMMARY.fullmatch(headings[columns[0]]))
            while may_skip and _SUMMARY.fullmatch(last := headings[columns[-1]]):
                log.warning("%s: column %s is not a channel, and is skipped.", path, shown(last))
                columns.pop()
        channels = _labels(path, [(header.line, headings[column]) for column in columns])
    aps = numbered("ap", len(body))
    if first:
        aps = _labels(path, [(row.line, row.cells[0]) for row in body])

    # What is not selected is not read, so a selection gets round a column of other figures.
    chosen_rows = positions("gains.aps", settings.aps, aps)
    chosen_columns = positions("gains.channels", settings.channels, channels)
    gain_db = np.full((len(aps), len(channels)), UNUSABLE)
    readings = Readings(scale)
    for k, m in product(sorted(chosen_rows), sorted(chosen_columns)):
        place = partial("{}, line {}, channel {}".format, path, body[k].line, channels[m])
        try:
            value = scale.value(body[k].cells[columns[m]])
            gain_db[k, m] = link_db = scale.gain_db(value)
        except InputError as error:
            raise InputError(f"{place()}: {error}") from None
        readings.add(value, link_db, place)
    if not is_stored:
        readings.check()
    return Gains(aps, channels, gain_db).select(settings.aps, settings.channels)


def _collect(path: Path, rows: Iterable[Row], ragged: bool) -> list[Row]:
    kept: list[Row] = []
    for row in rows:
        kept.append(row)
        if len(kept) > MAX_APS + _SPARE:
            limit = f"the limit of {MAX_APS:,} APs"
            raise InputError(f"{path} has more rows than {limit}. {_LONG_FORM}")
        check_counts(f"{path}, line {row.line}", channels=len(row.cells) - _SPARE)
    if ragged:
        width = max((len(row.cells) for row in kept), default=0)
        return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in kept]
    return kept


def _pivot(path: Path, rows: list[Row]) -> tuple[Row, list[Row]] | None:
    """pandas names a pivot's value, columns and rows on a line each: `,rssi`, `ch,1`, `node,`."""
    for at, (header, below) in enumerate(pairwise(rows[:4])):
        across, down = header.cells[0], below.cells[0]
        is_spanned = at and not rows[at - 1].cells[0] and not is_corner(across)
        is_named = is_spanned or "channel" in (axis_of(across), axis_of(down))
        is_alone = filled(below) == [down] and is_word(down) and down == stem(down)
        if is_named and is_alone and is_word(across) and len(filled(header)) > 1:
            if axis_of(down) == "channel":
                raise InputError(f"{path}, line {below.line}: {_TRANSPOSED}.")
            return Row(header.line, ["AP", *header.cells[1:]]), rows[at + 2 :]
    return None


def _without_notes(
    path: Path, header: Row | None, body: list[Row], keep_summaries: bool
) -> list[Row]:
    """Drop repeated headers, a row of units, and the notes and totals under the table."""
    body = [row for row in body if not is_units(row) and not (header and row.cells == header.cells)]
    if header and is_corner(header.cells[0]):  # A dash is no label, so it stands for no unit.
        body = [row for row in body if row.cells[0] != "-" or numbers(row.cells)]
    while len(body) > 1:
        cells = filled(body[-1])
        is_summary = _SUMMARY.fullmatch(cells[0]) and not keep_summaries
        is_short = len(cells) == 1 or len(body[-1].cells) != len(body[0].cells)
        is_prose = sum(map(is_word, " ".join(cells).split())) > 1 + len(numbers(cells))
        if not is_summary and not (is_short and is_prose):
            break
        log.warning(
            "%s, line %d is not an AP, and is skipped: %s.", path, body.pop().line, shown(cells[0])
        )
    if not body:
        raise InputError(f"{path} has a header, but no row of gains.")
    return body


def _crop(path: Path, header: Row | None, body: list[Row]) -> tuple[Row | None, list[Row]]:
    """Cut off empty margins. Every row of the body must then reach the last column."""
    rows = [header, *body] if header else body
    used = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    left, right = used[0], used[-1] + 1
    longest = next(row for row in rows if any(row.cells[right - 1 :]))
    for row in body:
        if len(row.cells) < right:
            raise InputError(
                f"{path}: line {row.line} has {counted(len(row.cells), 'cell')}, but line "
                f"{longest.line} has {right}. Write NA for an unusable link, and begin a note with "
                "#. With decimal commas, separate cells by semicolons."
            )
    if header:
        header = Row(header.line, header.cells[left:right])
    return header, [Row(row.line, row.cells[left:right]) for row in body]


def _labels_first(path: Path, rows: list[Row]) -> list[Row]:
    """Numbers under a heading like `node` are no gains, in any column. They may be the labels."""
    headings, first = rows[0].cells, rows[1].cells
    named = [
        at
        for at, (heading, cell) in enumerate(zip(headings, first, strict=False))
        if at and is_corner(heading) and axis_of(heading) != "channel" and not is_word(cell)
    ]
    if not named or len(headings) != len(first):
        return rows
    label = 0 if is_corner(headings[0]) or is_word(first[0]) else named.pop(0)
    for at in named:
        log.warning("%s: column %d holds labels and no gains, and is skipped.", path, at + 1)
    rest = range(not headings[0], len(headings))  # without pandas' own numbering
    order = [label, *(at for at in rest if at not in (label, *named))]
    return [Row(line, [cells[at] for at in order]) for line, cells in rows]


def _value_columns(path: Path, body: list[Row], first: int) -> list[int]:
    columns = []
    for column in range(first, len(body[0].cells)):
        has_number = any(numbers([row.cells[column]]) for row in body)
        words = [] if has_number else [row.cells[column] for row in body]
        # A mistyped number is an error, even where it is alone in its column.
        if any(map(is_word, words)) and not any(re.match(r"\W*\d", word) for word in words):
            log.warning("%s: column %d holds text and no gains, and is skipped.", path, column + 1)
        else:
            columns.append(column)
    if not columns:
        raise InputError(f"{path} has no column of gains.")
    return columns


def _headings(path: Path, header: Row, width: int, first: int) -> list[str]:
    """One heading for each column. R and pandas can leave out the one above the row labels."""
    cells = header.cells
    if first and len(cells) == width - 1:
        cells = ["", *cells]
    if len(cells) != width:
        raise InputError(
            f"{path}, line {header.line}: the header has {counted(len(cells), 'cell')}, but the "
            f"rows have {width}. Begin a title with #. With decimal commas, separate cells by "
            "semicolons."
        )
    return cells


def _check_wide(path: Path, header: Row, headings: Sequence[str], body: list[Row]) -> None:
    """Refuse the two other shapes of table, which would otherwise be read without a fault."""
    where = f"{path}, line {header.line}"
    if any(axis_of(each) == "channel" and each.lower().startswith("ch") for each in headings):
        raise InputError(f"{where}: channels are listed down a column. {_LONG_FORM}")
    side = [row.cells[0] for row in body]
    over_aps = all(axis_of(stem(heading).strip(" _-")) == "ap" for heading in headings)
    over_names = not any(map(is_word, side)) and all(name == stem(name) for name in headings)
    is_numbered = all(NUMBERED_CHANNEL.fullmatch(x) and x[1] in "hH" for x in side)  # C1 is a room
    if is_numbered or (axis_of(header.cells[0]) == "channel" and (over_aps or over_names)):
        raise InputError(
            f"{where}: {_TRANSPOSED}, or set gains.header = true if it is right. {_LONG_FORM}"
        )


def _labels(path: Path, cells: list[tuple[int, str]]) -> tuple[str, ...]:
    lines: dict[str, int] = {}
    for line, cell in cells:
        label = read_label(cell, f"{path}, line {line}")
        if label in lines:
            also = "twice" if lines[label] == line else f"on line {lines[label]} too"
            raise InputError(
                f"{path}, line {line}: the label {shown(label)} is {also}. {_LONG_FORM}"
            )
        lines[label] = line
    return tuple(lines)
