"""Put the cells of a time column in order: numbers, dates or times of day, as people write them.

Not with dateutil: it swaps day and month cell by cell, and so hides a column that is ambiguous.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from mbs_gateway.gains.cells.numbers import parse
from noma_common.arrays import Ints
from noma_common.errors import InputError
from noma_common.text import shown

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"[T_]?(?<!\d)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,:]\d+)?))?"
    r"\s*(?i:(?P<half>[ap])\.?m\b\.?)?\s*(?P<zone>[Zz]\b|[A-Z]{2,4}[TC]\b|utc)?"
    r"\s*(?P<offset>[+-]\d\d?(?::?\d\d)?)?(?(offset)(?: [A-Z]{3,5}\b| \(.*\))?)"
)
# As in a file's name, which cannot hold a colon.
_NO_COLONS = re.compile(
    r"(\d{8}|(?:[^\W_]+[\W_]+){2}\d{2,4})[-_. T]+(\d\d?)[-_.h]?(\d\d)(?:[-_.m]?(\d\d)s?)?(?!\d)"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_COUNTED = re.compile(r"(\D*)(\d{1,15}(?:\.\d+)?)(\D*)")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")

Moment = tuple[str, float]
"""What kind of time a cell holds, and its place among others of that kind."""


def time_ranks(path: Path, lines: Mapping[str, int]) -> Ints:
    """For each cell, the number of distinct times before it. `lines` has its first line."""
    _check_thousands(path, lines)
    cells = list(lines)
    readings = [[_moment(cell, day_first=True) for cell in cells]]
    if any(moment is None or moment[0] != "number" for moment in readings[0]):
        readings.append([_moment(cell, day_first=False) for cell in cells])
    orders = [
        np.unique([moment[1] for moment in moments if moment], return_inverse=True)[1]
        for moments in readings
        if _usual_kind(moments)[1] == len(cells)
    ]
    if not orders:
        raise _odd_time(path, lines, max(readings, key=lambda moments: _usual_kind(moments)[1]))
    if (unsure := np.flatnonzero(orders[0] != orders[-1])).size:
        cell = cells[unsure[0]]
        raise InputError(
            f"{path}, line {lines[cell]}: does {shown(cell)} begin with the day or the month? "
            "The order of the snapshots depends on it. Write dates like 2024-03-01."
        )
    return orders[0]


def _check_thousands(path: Path, lines: Mapping[str, int]) -> None:
    """Beside 500, the time 1,000 could come first or last."""
    marked = [cell for cell in lines if not cell.isdecimal()]
    if marked and all(map(_THOUSANDS.fullmatch, marked)):
        first = min(marked, key=lambda cell: float(cell.replace(",", ".")))
        if any(cell.isdecimal() and float(cell) > float(first[:-4]) for cell in lines):
            raise InputError(
                f"{path}, line {lines[first]}: does the time {shown(first)} have decimals or "
                "thousands? Write times with no thousands separator, or all with decimals."
            )


def _usual_kind(moments: list[Moment | None]) -> tuple[str, int]:
    """The most common kind of time, and how many cells hold it."""
    kinds = Counter(moment[0] for moment in moments if moment)
    return kinds.most_common(1)[0] if kinds else ("", 0)


def _odd_time(path: Path, lines: Mapping[str, int], moments: list[Moment | None]) -> InputError:
    kind = _usual_kind(moments)[0]
    fits = {cell: bool(at and at[0] == kind) for cell, at in zip(lines, moments, strict=True)}
    odd, usual = min(fits, key=fits.__getitem__), max(fits, key=fits.__getitem__)
    like = f" like {shown(usual)} on line {lines[usual]}" if kind else ""
    return InputError(
        f"{path}, line {lines[odd]}: {shown(odd)} is not a time{like}. Write every time like "
        "1500.75, or every time like 2024-03-01 14:30:00."
    )


def _moment(cell: str, day_first: bool) -> Moment | None:
    number = parse(cell)[0]
    if number is not None:
        return ("number", number) if math.isfinite(number) else None
    text = " ".join(cell.strip("'").split())
    if ":" not in text and (parts := _NO_COLONS.match(text)):
        text = "{} {:0>2}:{}:{}".format(*parts.groups("00")) + text[parts.end() :]
    with suppress(ValueError, OverflowError):
        return _dated(datetime.fromisoformat(text))
    with suppress(ValueError, OverflowError):
        return _written(text, day_first)
    # Such as `t12` or `0.5 s`, in which only the number changes.
    counted = _COUNTED.fullmatch(text.casefold())
    return (f"{counted[1]}#{counted[3].strip()}", float(counted[2])) if counted else None


def _dated(moment: datetime) -> Moment:
    kind = "date with zone" if moment.tzinfo else "date"
    return kind, moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _written(text: str, day_first: bool) -> Moment:
    clock = _CLOCK.search(text)
    if clock is None:
        return _dated(_day(text, day_first))
    hour, seconds = int(clock["hour"]), float(re.sub("[,:]", ".", clock["second"] or "0"))
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p")
    seconds += 3600 * hour + 60 * int(clock["minute"])
    if not (date := f"{text[: clock.start()]} {text[clock.end() :]}".strip()):
        return "time of day", seconds
    zone = (clock["zone"] or "").upper()
    offset = re.sub(r"(?<=[+-])(?=\d(?::|$))", "0", clock["offset"] or "")
    offset = offset or "Z" * (zone in ("Z", "UTC", "GMT"))
    kind, midnight = _dated(datetime.fromisoformat(_day(date, day_first).isoformat() + offset))
    # A name such as CST fits several zones, so such times compare only with each other.
    return kind if offset else kind + zone, midnight + seconds


def _day(text: str, day_first: bool) -> datetime:
    """Raises `ValueError` for what is no date."""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\bat\b", "", _WEEKDAY.sub("", text.lower()))
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    if names := [part for part in parts if not part.isdecimal()]:
        (name,) = names
        month = _MONTHS.index(name[:3]) + 1
        day, year = (part for part in parts if part != name)
        if len(day) == 4:
            day, year = year, day
    elif parts and len(parts[0]) == 4:
        year, number, day = parts
        month = int(number)
    else:
        day, number, year = parts
        if not day_first and "." not in text:  # with dots, the day is always first
            day, number = number, day
        month = int(number)
    return datetime(int(year) + 2000 * (len(year) == 2), month, int(day))
