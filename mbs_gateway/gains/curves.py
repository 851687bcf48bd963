"""Block-error curves: for each level, the error rate of a code at several SINRs."""

import logging
import math
from contextlib import closing
from pathlib import Path

from mbs_gateway.gains.cells.numbers import parse
from mbs_gateway.gains.cells.source import read_rows
from mbs_gateway.gains.long.measurements import named_cells
from noma_common.errors import InputError
from noma_common.limits import MAX_GAIN_DB
from noma_common.text import counted, shown

log = logging.getLogger(__name__)

Curve = tuple[tuple[float, float], ...]
"""(sinr_db, bler) points, in rising SINR."""

_HEADINGS = ("level", "sinr_db", "bler")
_MAX_POINTS = 10_000
# The sampling error of asin(√rate) is the same at every rate. Two estimates from 100 blocks each
# differ by this much at two standard deviations.
_NOISE = 0.15


def read_curves(path: Path, levels: int) -> tuple[Curve, ...]:
    """The curve of each of the first `levels` levels. The file may hold further ones."""
    found: list[dict[float, tuple[float, int]]] = [{} for _ in range(levels)]
    with closing(read_rows(path, _HEADINGS)) as rows:
        for line, cells in named_cells(path, rows, _HEADINGS):
            where = f"{path}, line {line}"
            if (point := _point(where, *cells)) is None:
                log.warning("%s lacks an SINR or an error rate, and is skipped.", where)
            elif point[0] < levels:
                level, sinr_db, bler = point
                first, first_line = found[level].setdefault(sinr_db, (bler, line))
                if bler != first:
                    raise InputError(
                        f"{where} gives level {level} an error rate of {bler:g} at {sinr_db:g} dB, "
                        f"but line {first_line} gives {first:g}. Keep one curve for each level."
                    )
                if len(found[level]) > _MAX_POINTS:
                    raise InputError(f"{where}: more than the limit of {_MAX_POINTS:,} points.")
    return tuple(_curve(path, level, points) for level, points in enumerate(found))


def _point(where: str, level: str, sinr_db: str, bler: str) -> tuple[int, float, float] | None:
    """`None` for a point that was not measured, a note, or a row of units."""
    cells = level, sinr_db, bler.removesuffix("%")
    (number, _), (sinr, sinr_unit), (rate, rate_unit) = parsed = list(map(parse, cells))
    values = [value for value, _ in parsed]
    if values == [None] * 3 or any(value is not None and math.isnan(value) for value in values[1:]):
        return None
    if number is None or number < 0 or not number.is_integer():
        raise InputError(f"{where}: level must be a whole number from 0, not {shown(level)}.")
    if sinr is None or sinr_unit not in (None, "db") or abs(sinr) > MAX_GAIN_DB:
        raise InputError(f"{where}: sinr_db must be an SINR in dB, not {shown(sinr_db)}.")
    whole = 100 if bler.endswith("%") else 1
    if rate is None or rate_unit or not 0 <= rate <= whole:
        raise InputError(
            f"{where}: bler must be an error rate from 0 to 1, like 0.05 or 5%, not {shown(bler)}."
        )
    return int(number), sinr, float(f"{rate / whole:.15g}")


def _curve(path: Path, level: int, points: dict[float, tuple[float, int]]) -> Curve:
    if len(points) < 2:
        only = "".join(f", on line {line}" for _, line in points.values())
        raise InputError(
            f"{path} has {counted(len(points), 'point')} for level {level}{only}. Each level needs "
            "at least 2. Levels count from 0, which is that of the highest SINR."
        )
    curve = tuple((sinr_db, bler) for sinr_db, (bler, _) in sorted(points.items()))
    best = curve[0]
    for sinr_db, bler in curve:
        ends_higher = sinr_db == curve[-1][0] and bler > 2 * curve[0][1]
        if ends_higher or math.asin(bler**0.5) - math.asin(best[1] ** 0.5) > _NOISE:
            raise InputError(
                f"{path}, line {points[sinr_db][1]}: the error rate of level {level} rises from "
                f"{best[1]:g} at {best[0]:g} dB to {bler:g} at {sinr_db:g} dB, but must fall. "
                "Are these success rates, or two curves?"
            )
        if bler <= best[1]:
            best = sinr_db, bler
    return curve
