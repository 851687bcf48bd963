"""What one cell of a table holds: a number, nothing, or a word."""

import math
import re
import unicodedata

_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "<na>", "nan", "null", "none", "-", "--", "---"}
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-"))
# The apostrophe is how a spreadsheet keeps `-71 dBm` from being a formula.
_NUMBER = re.compile(
    r"'?(?P<sign>[+-]?) ?(?P<digits>(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:e[+-]?\d+)?|inf)"
    r" ?(?P<unit>dbm|db)?"
)
_PART = r"(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[nN]a[nN]|[iI]nf)"
# `2j` alone stays a word, since it may be a room.
_COMPLEX = re.compile(
    rf"'?\(?(?:(?P<real>[+-]?{_PART}) ?(?:[+-]|\+ ?-) ?|[+-]?(?=0[ij]|\d*[.e]))"
    rf"(?P<imaginary>{_PART})\*?[ij]\)?"
)
COMPLEX = "complex"
UNIT = re.compile(r"[(\[]?dBm?[)\]]?", re.IGNORECASE)


def parse(cell: str) -> tuple[float | None, str | None]:
    """The cell's value (NaN if it is missing, `None` for a word), and any unit typed after it.

    A complex number gives its magnitude, and the unit `COMPLEX`.
    A comma is always a decimal mark: no gain is large enough to have thousands.
    """
    if "_" not in cell:
        try:
            return float(cell), None
        except ValueError:
            pass
    text = unicodedata.normalize("NFKC", cell).translate(_DASHES).replace("\u200b", "")
    if parts := _COMPLEX.fullmatch(text.strip().replace(",", ".", 2 * ("." not in text))):
        return math.hypot(float(parts["real"] or 0), float(parts["imaginary"])), COMPLEX
    text = " ".join(text.lower().replace("∞", "inf").split())
    if text in _MISSING:
        return math.nan, None
    number = _NUMBER.fullmatch(text)
    if number is None:
        return None, None
    return float(number["sign"] + number["digits"].replace(",", ".")), number["unit"]


def is_word(cell: str) -> bool:
    return parse(cell)[0] is None


def is_complex(cell: str) -> bool:
    return parse(cell)[1] == COMPLEX


def is_missing(cell: str) -> bool:
    value = parse(cell)[0]
    return value is not None and math.isnan(value)


def numbers(cells: list[str]) -> list[float]:
    """The values of those cells that hold one."""
    values = (parse(cell)[0] for cell in cells)
    return [value for value in values if value is not None and not math.isnan(value)]
