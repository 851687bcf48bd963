"""Notice a table with one measurement a row that is about to be read as one AP a row.

Its sign is columns that hold labels: whole numbers unlike the gains beside them, or two columns
whose values repeat and cross, as APs and channels do.
"""

from collections import Counter
from itertools import combinations
from pathlib import Path

from mbs_gateway.gains.cells.headings import is_series
from mbs_gateway.gains.cells.numbers import is_complex, is_word, numbers
from mbs_gateway.gains.cells.rows import Row
from mbs_gateway.gains.values.placeholders import FAR_DB
from mbs_gateway.gains.values.units import Scale
from noma_common.errors import InputError
from noma_common.text import listed, shown

_MAX_COLUMNS = 40
_FILLED_GRID = 0.6

Column = tuple[str, ...]


def check_not_long(path: Path, header: Row | None, body: list[Row], scale: Scale) -> None:
    width = len(body[0].cells)
    if not 3 <= width <= _MAX_COLUMNS:
        return
    columns: list[Column] = list(zip(*(row.cells for row in body), strict=True))
    headings = ([""] * width + header.cells)[-width:] if header else []
    values = [[v for v in numbers(list(cells)) if not scale.is_missing(v)] for cells in columns]
    whole = [at for at in range(width) if _is_whole(columns[at], scale)]
    odd = [
        at
        for at in whole
        if any(_is_unlike(numbers(list(columns[at])), other, scale) for other in values)
    ]
    words = [at for at in range(width) if all(map(is_word, columns[at]))]

    # Headings such as 11, 15, 20 or ch1, ch2 are those of channels, unless the values deny it.
    in_series = is_series([headings[at] for at in range(1, len(headings)) if values[at]])
    # Among many columns of round gains, some two cross by chance.
    is_narrow = header is not None and sum(map(bool, values)) - len(odd) <= 4
    keys = odd if in_series else sorted({*odd, *words, *(whole if is_narrow else ())})
    grids = (
        pair
        for pair in combinations(keys, 2)
        if _cross(*(columns[at] for at in pair), evenly=not {*pair} <= {*odd, *words})
    )
    labels = next(grids, ()) or (() if in_series else tuple(at for at in odd if at))
    if not labels or not any(values[at] for at in range(width) if at not in labels):
        return
    names = [shown(headings[at]) if header else str(at + 1) for at in labels]
    found = " and ".join(
        f"column {name} ({listed(columns[at][:4])}{', …' * (len(body) > 4)})"
        for name, at in zip(names[:2], labels, strict=False)
    )
    guess = ["…"] * 3
    if header and len(labels) == 2:
        rest = [at for at in range(width) if values[at] and at not in (*labels, *odd)]
        guess = [*(headings[at] for at in labels), headings[rest[-1]] if len(rest) == 1 else "…"]
    raise InputError(
        f"{path}, from line {body[0].line}: there seem to be labels, not gains, in {found}. For "
        f"one measurement a row, {'' if header else 'add a line of headings, and '}set "
        f'gains.columns = {{ap = "{guess[0]}", channel = "{guess[1]}", value = "{guess[2]}"}}. '
        "For one AP a row, list the columns of gains in gains.channels."
    )


def _is_whole(cells: Column, scale: Scale) -> bool:
    values = numbers(list(cells))
    if any(map(is_complex, cells)) or all(map(scale.is_missing, values)):
        return False
    return len(values) > len(cells) / 2 and all(v >= 0 and v.is_integer() for v in values)


def _is_unlike(whole: list[float], gains: list[float], scale: Scale) -> bool:
    """Whether a column of whole numbers cannot be gains, given a column that can."""
    if not gains or len(set(whole)) < 2:
        return False
    if scale.is_linear:
        has_fractions = sum(not gain.is_integer() for gain in gains) > len(gains) / 2
        return has_fractions and max(whole) > 1
    if sum(map(scale.is_usual, gains)) <= len(gains) / 2:
        return False
    middle = sorted(gains)[len(gains) // 2]
    is_far = min(abs(value - middle) for value in whole) >= FAR_DB
    return is_far and sum(map(scale.is_usual, whole)) < len(whole) / 2


def _cross(first: Column, second: Column, *, evenly: bool) -> bool:
    """Whether most values of one column meet most of the other. Gains seldom do so `evenly`."""
    sizes = len(set(first)), len(set(second))
    pairs = Counter(zip(first, second, strict=True))
    if min(sizes) < 2 or len(pairs) <= max(sizes):
        return False
    if evenly:
        filled = 0.85 if len(pairs) > 4 else 1
        return len(set(pairs.values())) == 1 and len(pairs) >= filled * sizes[0] * sizes[1]
    return len(pairs) >= _FILLED_GRID * sizes[0] * sizes[1]
