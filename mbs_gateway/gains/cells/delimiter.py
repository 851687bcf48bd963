"""Choose the delimiter that makes the most sense of a file's first lines."""

import re
from collections.abc import Mapping
from statistics import mode

from mbs_gateway.gains.cells.numbers import is_word, numbers

SPACE, GAP = " ", "  "
"""Any white space; and two spaces or more, which lets a label in aligned columns hold one."""

# In order of preference, when two split a file about equally well.
DELIMITERS = ("\t", ";", ",", "|", SPACE, GAP)

# A first cell like this is no label, but cells that the delimiter failed to split.
_UNSPLIT = re.compile(r"[;\t].*[;\t]|\s[-−]\d|(?:\d|\bNA|\B-)\s+\d")

Table = list[list[str]]


def best_delimiter(tables: Mapping[str, Table]) -> str:
    """`tables` holds the same lines, split by each of `DELIMITERS`."""
    scores = {delimiter: len(_value_rows(table)) for delimiter, table in tables.items()}
    if not any(scores.values()):  # a column of text, perhaps
        scores = {
            delimiter: sum(bool(numbers(cells[1:])) for cells in table)
            for delimiter, table in tables.items()
        }
    # A title such as "Floor 3" adds to the score of the wrong delimiter, so near enough will do.
    best = next(option for option in DELIMITERS if scores[option] >= 0.6 * max(scores.values()))
    if best == SPACE and _is_even(tables[GAP]) and not _is_even(tables[SPACE]):
        return GAP
    return best


def usual_width(table: Table) -> int:
    numeric = _value_rows(table) or [cells for cells in table if numbers(cells)]
    return mode(map(len, reversed(numeric))) if numeric else 0


def _value_rows(table: Table) -> Table:
    """The rows that look like a label, or not, and then values."""
    return [
        cells
        for cells in table
        if numbers(cells[1:]) and not any(map(is_word, cells[1:])) and not _UNSPLIT.search(cells[0])
    ]


def _is_even(table: Table) -> bool:
    """Whether the labelled rows are equally long, and no two have the same label."""
    rows = [cells for cells in _value_rows(table) if is_word(cells[0])]
    return len(set(map(len, rows))) == 1 and len({cells[0] for cells in rows}) == len(rows)
