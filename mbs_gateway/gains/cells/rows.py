"""Split delimited text into rows of cells, finding the delimiter from the first lines."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, product
from pathlib import Path
from typing import NamedTuple

from mbs_gateway.gains.cells.delimiter import DELIMITERS, GAP, SPACE, best_delimiter, usual_width
from mbs_gateway.gains.cells.headings import NUMBERED_CHANNEL, axis_of, is_corner, is_series
from mbs_gateway.gains.cells.numbers import UNIT, is_word, numbers
from noma_common.errors import InputError
from noma_common.text import shown

# The spaces in a complex number, `1 + 2i`, do not end it.
_WORDS = {
    SPACE: re.compile(r'"[^"]*"|\S+(?: [+-] [\d.]\S*[ij]\b\)?)?'),
    GAP: re.compile(r'"[^"]*"|\S+(?: \S+)*'),
}
_SAMPLE_LINES = 40
_SAMPLE_CELLS = 40
_NO_DATA = re.compile(
    r"""\s*(?:
        $ | % | // | `{3}
        | \#(?! [,;\t] | N/A | [A-Z/0]+[!?] )           # but not a corner, #N/A or #DIV/0!
        | [-=+|:]{3}[-=+|:\s]*$ | \|\s:?---[-|:\s]*$    # a ruled line
    )""",
    re.VERBOSE,
)
# Excel's `sep=;`, or a K7 trace's JSON.
_PREAMBLE = re.compile(r'\s*"?(?:sep=.|\{\s*")')
_TRAILING_COMMENT = re.compile(r'(?:(?<=[\d,;"])|(?<=dB)|(?<=dBm))\s+#\s[^"]*$')
_LABEL_OR_COMMENT = re.compile(r"\s*(#\d+)[,;\t]")
_COMMENT = re.compile(r"\s*(?:#+|%+|//)\s*(?:(?:columns|fields|format):\s*)?", re.IGNORECASE)
_SAVETXT = re.compile(r"\d\.\d{18}e[+-]\d\d")
_TRIMMINGS = re.compile(r"^[#%]+|[\s_()\[\]-]")


class Row(NamedTuple):
    line: int
    cells: list[str]


def split_rows(
    path: Path, lines: Iterable[str], headings: Sequence[str], is_wide: bool
) -> Iterator[Row]:
    """The rows that hold anything. A delimiter that reveals `headings` is the right one.

    A comment is the header if it has those or, in a table that `is_wide`, reads like one.
    """
    comments: deque[tuple[int, str]] = deque(maxlen=_SAMPLE_LINES)
    content = _content(path, lines, comments)
    sample = list(islice(content, _SAMPLE_LINES))
    tried = {delimiter: _try(path, sample, delimiter) for delimiter in DELIMITERS}
    for delimiter, rows in tried.items():
        if any(find_columns(row, headings) and row.cells[0] != "#" for row in rows):
            return filter(holds_data, _split(path, chain(sample, content), delimiter))
    for comment, option in product(reversed(list(comments)), DELIMITERS):
        for header in _try(path, [comment], option):
            # NumPy writes the heading as it was typed, whatever the delimiter below.
            delimiter = max(DELIMITERS, key=lambda each: _fitting(header, tried[each]))
            if _fitting(header, tried[delimiter]) and (
                find_columns(header, headings) or (is_wide and _heads(header, tried[delimiter]))
            ):
                below = (line for line in chain(sample, content) if line[0] > header.line)
                body = filter(holds_data, _split(path, below, delimiter))
                return chain([header], map(_shortest, body))
    delimiter = best_delimiter(
        {option: [row.cells[:_SAMPLE_CELLS] for row in rows] for option, rows in tried.items()}
    )
    table = _split(path, chain(sample, content), delimiter)
    if delimiter == SPACE:
        width = usual_width([row.cells for row in tried[SPACE]])
        table = (_rejoin_prose(row, width) for row in table)
    return filter(holds_data, table)


def _fitting(header: Row, rows: list[Row]) -> int:
    width = len(header.cells)
    return sum(len(cells) >= width > 1 and not any(cells[width:]) for _, cells in rows)


def _heads(comment: Row, rows: list[Row]) -> bool:
    """Whether this is like `AP,11,15`, `ch1,ch2` or `node,ch,rssi`, and right above gains."""
    (corner, *rest), (line, first) = comment.cells, rows[0]
    if line != comment.line + 1 or not first[0] or is_corner(first[0]) or not numbers(first):
        return False
    if is_series(rest) and (is_corner(corner) or not corner):
        return True
    is_long = {"ap", "channel"} <= set(map(axis_of, comment.cells[:-1]))
    are_channels = all(map(NUMBERED_CHANNEL.fullmatch, comment.cells))
    return are_channels or (is_long and all(map(is_word, comment.cells)))


def _shortest(row: Row) -> Row:
    """`numpy.savetxt` writes labels too with 18 decimals."""
    return Row(row.line, [str(float(x)) if _SAVETXT.fullmatch(x) else x for x in row.cells])


def holds_data(row: Row) -> bool:
    """False for an empty row, and for a comment as a spreadsheet saves it."""
    return any(row.cells[1:]) or (any(row.cells) and not row.cells[0].startswith("#"))


def find_columns(row: Row, headings: Sequence[str]) -> list[int] | None:
    """Where each heading stands in `row`, if all are there. `SINR (dB)` will do for `sinr_db`."""
    for plain in (str.casefold, lambda text: _TRIMMINGS.sub("", text.casefold())):
        cells, wanted = list(map(plain, row.cells)), [plain(each.strip()) for each in headings]
        if set(wanted) <= set(cells) - {""}:
            return [cells.index(heading) for heading in wanted]
    return None


def _content(
    path: Path, lines: Iterable[str], comments: deque[tuple[int, str]]
) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(lines, 1):
        if comment := _COMMENT.match(line):
            comments.append((number, line[comment.end() :]))
        if "#" in line:
            if unclear := _LABEL_OR_COMMENT.match(line):
                raise InputError(
                    f"{path}, line {number}: is {shown(unclear[1])} a label or a comment? Put a "
                    "label between double quotes, or a space after a comment's #."
                )
            line = _TRAILING_COMMENT.sub("", line)
        if not _NO_DATA.match(line) and not (number == 1 and _PREAMBLE.match(line)):
            yield number, line


def _split(path: Path, lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    if delimiter in _WORDS:
        return (Row(number, _words(line, delimiter)) for number, line in lines)
    return _split_csv(path, lines, delimiter)


def _words(line: str, delimiter: str) -> list[str]:
    words: list[str] = []
    for word in _WORDS[delimiter].findall(line):
        if words and UNIT.fullmatch(word) and not UNIT.fullmatch(words[-1]):
            words[-1] += f" {word}"
        else:
            words.append(word.strip('"').strip())
    return words


def _split_csv(path: Path, lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    spanned: list[int] = []  # the lines of the row being read: several, if a cell is wrapped

    def feed() -> Iterator[str]:
        for number, line in lines:
            spanned.append(number)
            yield line
            if len(spanned) > _SAMPLE_LINES:
                break
        if spanned:
            raise csv.Error("a quotation mark is never closed")

    try:
        for cells in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            yield Row(spanned[0], [cell.strip() for cell in cells])
            spanned.clear()
    except csv.Error as error:
        raise InputError(f"{path}, line {spanned[0]}: {error}.") from None


def _try(path: Path, sample: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows = []
    with suppress(InputError):  # the sample may end inside a quoted cell
        for row in _split(path, sample, delimiter):
            rows.append(row)
    return rows


def _rejoin_prose(row: Row, width: int) -> Row:
    """Make one cell again of a title or note that was split at its spaces."""
    if not any(map(is_word, row.cells[1:3])):
        return row
    words, values = sum(map(is_word, row.cells)), len(numbers(row.cells))
    fits = width - 1 <= len(row.cells) <= width and (not values or words < 3)
    return row if fits or words <= values else Row(row.line, [" ".join(row.cells)])
