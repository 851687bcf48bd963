"""Find the parts of a table: titles, the header, the row labels and the values.

Where numbers could be either labels or gains, we ask and do not guess.
"""

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import mode

from mbs_gateway.gains.cells.headings import is_corner, is_series, stem
from mbs_gateway.gains.cells.numbers import UNIT, is_complex, is_word, numbers
from mbs_gateway.gains.cells.rows import Row
from mbs_gateway.gains.values.units import Scale
from noma_common.errors import InputError
from noma_common.text import listed

_SAMPLE_ROWS = 60
_SPLIT = re.compile(r"\D*[\\/]\D*")  # a corner that names both sides


@dataclass(frozen=True)
class Layout:
    """Decides the layout of one file. `header` and `row_labels` are the user's word, if given."""

    path: Path
    scale: Scale
    header: bool | None
    row_labels: bool | None

    def split(self, rows: list[Row]) -> tuple[Row | None, list[Row]]:
        """The header, if there is one, and the rows below it. Titles are dropped."""
        sample = rows[:_SAMPLE_ROWS]
        counts = {index: len(numbers(row.cells)) for index, row in enumerate(sample)}
        numeric = [index for index, count in counts.items() if count]
        if not numeric:
            raise InputError(f"{self.path} holds no table of numbers, and is not a K7 trace.")
        width = mode(len(sample[index].cells) for index in reversed(numeric))
        enough = min(2, mode(counts[index] for index in numeric))
        full = (i for i in numeric if counts[i] >= enough and _is_values(sample[i], width))
        start = next(full, numeric[0])

        top = start
        while top and self._continues(rows[top - 1], rows[top]):
            top -= 1
        span = max(len(filled(row)) for row in sample[start:])
        headers = [index for index in range(top) if _is_heading(rows[index], span)]
        if self.header is False:
            return None, rows[top:]
        if self.header:
            at = next((i for i in range(start + 1) if _is_complete(rows[i], span)), start)
            return rows[at], rows[at + 1 :]
        for at in (start, top):
            if self._is_numeric_header(rows[at], sample[at + 1 :], bool(headers)):
                return rows[at], rows[at + 1 :]
        return (rows[headers[-1]], rows[headers[-1] + 1 :]) if headers else (None, rows[top:])

    def has_row_labels(self, header: Row | None, body: list[Row]) -> bool:
        if self.row_labels is not None:
            return self.row_labels
        column = [row.cells[0] for row in body]
        values = numbers(column)
        if sum(map(is_word, column)) > len(values):
            return True
        corner, *headings = header.cells if header and len(body[0].cells) > 1 else [""]
        if is_corner(corner):
            return True
        if not values or any(map(is_complex, column)):
            return False
        are_whole = all(value >= 0 and value.is_integer() for value in values)
        odd = {x for x in self._readings(column) if math.isfinite(x) and not self.scale.is_usual(x)}
        is_short = header and len(headings) == len(body[0].cells) - 2
        is_blank = is_short or (headings and (not corner or _SPLIT.fullmatch(corner)))
        is_over_numbers = is_word(corner) and headings and not any(map(is_word, headings))
        if (is_blank or is_over_numbers) and (are_whole or odd):
            return True
        if headings and is_word(corner) and stem(corner) == stem(headings[0]):
            return False
        others = self._readings([cell for row in body[:_SAMPLE_ROWS] for cell in row.cells[1:]])
        question = f"{self.path}, from line {body[0].line}: does the first column"
        if are_whole and self._are_labels(values, others, question, "row_labels"):
            return True
        # Such as `place,c1,c2` above 1.1 and 1.2. Either sign alone is only a doubt.
        is_odd_heading = is_word(corner) and corner == stem(corner) and is_series(headings)
        are_usual = bool(others) and all(map(self.scale.is_usual, others))
        # Amplitudes that are normalised lie on both sides of 1.
        are_odd = are_usual and len(odd) == len(column) and not are_whole
        are_odd = are_odd and (not self.scale.is_linear or max(others) < 0.05)
        if is_odd_heading != are_odd and len(set(values)) == len(values) > 1:
            raise _unclear(question, values, "row_labels")
        return is_odd_heading and are_odd

    def _readings(self, cells: list[str]) -> list[float]:
        return [value for value in numbers(cells) if not self.scale.is_missing(value)]

    def _continues(self, row: Row, below: Row) -> bool:
        """Whether `row` is a sparse or faulty row of the table under it, and not a title."""
        cells, values = filled(row), numbers(row.cells)
        words = sum(map(is_word, cells))
        if not values:
            alike = cells[0] != stem(cells[0]) == stem(filled(below)[0])
            return (len(cells) > 1 and words <= 1 and not is_word(cells[-1])) or (
                len(cells) == 1 and alike
            )
        if any(map(self.scale.is_usual, values)):
            return words <= 1 or len(row.cells) == len(below.cells)
        return words <= 1 and len(cells) >= len(filled(below)) - 1

    def _is_numeric_header(self, row: Row, below: list[Row], under_words: bool) -> bool:
        if not below or any(map(is_complex, row.cells)):
            return False
        margin = min(_indent(other) for other in [row, *below])
        corner, *cells = row.cells[margin:]
        values = numbers([corner, *cells])
        if not values or len(set(values)) < len(values):
            return False
        if min(values) < 0:  # offsets from the carrier, or the gains of an AP named "site"
            is_named = is_corner(corner) and not under_words
            if is_named and all(map(self.scale.is_usual, self._readings(cells))):
                raise _unclear(f"{self.path}: does line {row.line}", values, "header")
            return is_named
        first_below = below[0].cells[margin]
        is_split = is_word(corner) and _SPLIT.fullmatch(corner)
        no_corner = len(row.cells) == len(below[0].cells) - 1 and not is_word(corner)
        if is_word(corner) and is_word(first_below) and corner != stem(corner) == stem(first_below):
            return False
        if is_corner(corner) or is_split or (is_word(first_below) and (no_corner or not corner)):
            return not (under_words and all(map(self.scale.is_usual, values)))
        others = self._readings([cell for other in below for cell in other.cells[margin + 1 :]])
        others = others or self._readings([cell for other in below for cell in other.cells])
        if under_words:  # which are a title if these are plainly channel numbers
            plainly = len(values) > 2 and values == sorted(values)
            plainly &= not self.scale.is_usual(values[-1])
            return plainly and all(map(self.scale.is_usual, others))
        side = numbers([other.cells[margin] for other in below])
        if is_word(corner) and len(side) == len(below):
            return all(value.is_integer() or not self.scale.is_usual(value) for value in values)
        if not no_corner and not all(map(self.scale.is_usual, side)):
            values = numbers(cells) or values  # the corner may be a row's label
        return self._are_labels(values, others, f"{self.path}: does line {row.line}", "header")

    def _are_labels(
        self, values: list[float], others: list[float], question: str, key: str
    ) -> bool:
        """Whether `values`, none of them negative, label the gains `others`."""
        usual = [value for value in others if self.scale.is_usual(value)]
        if len(set(values)) < len(values) or len(usual) <= len(others) / 2:
            return False
        if len(values) > 1 and all(map(self.scale.is_missing, values)):
            return False
        whole = all(value.is_integer() for value in values)
        steps = {after - before for before, after in pairwise(values)}
        rising = bool(steps) and min(steps) > 0
        odd = [value for value in values if not self.scale.is_usual(value)]
        apart = not any(min(usual) <= value <= max(usual) for value in odd)
        if not whole and not (rising and len(odd) == len(values)):
            return False
        if self.scale.unit == "path_loss_db":
            apart = len(odd) > len(values) / 2 or (rising and values[-1] < min(usual))
        if odd and apart and any(values):
            return True
        numbered = rising and max(steps) <= 5
        unlike = max(values) < min(usual) - 10 or not any(value.is_integer() for value in usual)
        if odd or numbered or (unlike and len(values) > 1):
            raise _unclear(question, values, key)
        return False


def _unclear(question: str, values: list[float], key: str) -> InputError:
    return InputError(
        f"{question} ({listed((f'{value:g}' for value in values), 6)}) hold labels or gains? "
        f"Set gains.{key} = true for labels, or false for gains."
    )


def filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def is_units(row: Row) -> bool:
    """A row such as `,dB,dB` under the header."""
    cells = filled(row)
    return all(UNIT.fullmatch(cell) for cell in cells[1:] or cells)


def _indent(row: Row) -> int:
    return next(index for index, cell in enumerate(row.cells) if cell)


def _is_values(row: Row, width: int) -> bool:
    words = sum(map(is_word, row.cells))
    return width - 1 <= len(row.cells) <= width and len(numbers(row.cells)) >= words


def _is_complete(row: Row, span: int) -> bool:
    """Whether `row` has a label for every column, but perhaps not for the corner."""
    count = len(filled(row))
    return count >= span or (count == span - 1 and (count > 1 or not row.cells[0]))


def _is_heading(row: Row, span: int) -> bool:
    """Like a complete row, but one with a few labels missing is still no title."""
    count = len(filled(row))
    return not is_units(row) and (_is_complete(row, span) or count > max(2, span / 2))
