"""The named arrays of a file, whatever its format."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbs_gateway.gains.arrays.axes import long_axes
from mbs_gateway.gains.settings import Axis
from noma_common.limits import MAX_GAINS_BYTES
from noma_common.text import printable, some_of

Array = NDArray[Any]
Kind = Literal["numbers", "text", "unreadable", "other"]
"""What is `unreadable` may hold the gains. What is `other` does not."""

TOO_LARGE = f"over the limit of {MAX_GAINS_BYTES // 2**20} MiB, once unpacked"
_HOLDS_NO_GAINS = re.compile("string|datetime|duration|categorical|function.handle")


@dataclass(frozen=True)
class Variable:
    """An array that is described, and not yet unpacked."""

    name: str
    shape: tuple[int, ...] = ()
    kind: Kind = "other"
    load: Callable[[], Array] = lambda: np.empty(0)
    item_bytes: int = 8
    note: str = "not plain numbers"
    """Why one that is neither numbers nor text cannot be read."""
    is_part: bool = False
    """Whether it is also a slice of another variable, as `H{2}` is of `H{:}`."""
    dimensions: tuple[tuple[str, str], ...] = ()
    """For each axis, the file's name for it and the variable that would hold its labels."""

    def __str__(self) -> str:
        what = {"numbers": "×".join(map(str, self.shape or [1])), "text": "text"}
        return f"{printable(self.name)[:80]} ({what.get(self.kind, printable(self.note))})"

    @property
    def rank(self) -> int:
        return len(long_axes(self.shape))

    @property
    def fits(self) -> bool:
        return math.prod(self.shape) * self.item_bytes <= MAX_GAINS_BYTES


class Unpacked(NamedTuple):
    """The array that holds the gains, and the names that were saved beside it."""

    array: Array
    name: str = ""
    aps: list[str] | None = None
    channels: list[str] | None = None
    axes: Sequence[Axis] | None = None
    warnings: Sequence[str] = ()
    first_index: int = 0
    """1 in a file from MATLAB, so that an error points to an element as its user would."""


def kind_of(dtype: np.dtype[Any]) -> Kind:
    if dtype.names or dtype.hasobject:  # a table, or rows of unequal length
        return "unreadable"
    return "numbers" if dtype.kind in "fiuc" else "text" if dtype.kind in "US" else "other"


def matlab_object(name: str, matlab_class: str) -> Variable:
    if _HOLDS_NO_GAINS.fullmatch(matlab_class):
        return Variable(name, note=f"a MATLAB {matlab_class}; for labels, save cellstr(x)")
    note = f"a MATLAB {matlab_class[:40]}; save a plain array, as from table2array or full"
    return Variable(name, kind="unreadable", note=note)


def elements(
    name: str, brackets: str, shape: tuple[int, ...], members: Sequence[list[Variable]]
) -> Iterator[Variable]:
    """The variables in a MATLAB cell or struct array, and those that its elements make together.

    `members` has each element's variables, in MATLAB's order, named from the element on.
    """
    left, right = brackets[0], brackets[1]
    if len(members) == 1:
        index = "{1}" if left == "{" else ""
        yield from (replace(part, name=name + index + part.name) for part in members[0])
        return
    alike: dict[tuple[str, tuple[int, ...], Kind], list[Variable]] = {}
    for part in (part for member in members for part in member):
        alike.setdefault((part.name, part.shape, part.kind), []).append(part)
    whole = {key[0]: parts for key, parts in alike.items() if len(parts) == len(members)}
    for inner, parts in whole.items():
        yield replace(
            parts[0],
            name=f"{name}{left}:{right}{inner}",
            shape=tuple(shape[axis] for axis in long_axes(shape)) + parts[0].shape,
            load=partial(_stack, shape, parts),
        )
    for inner in dict.fromkeys(key[0] for key in alike if key[0] not in whole):
        parts = [each[0] for key, each in alike.items() if key[0] == inner]
        # Where an element is a matrix, it is on offer by itself.
        is_rows = all(part.kind != "text" and part.rank < 2 for part in parts)
        sizes = some_of(str(replace(part, name="")).strip(" ()") for part in parts)
        note = f"its elements differ: {sizes}; make them alike, padding numbers with NaN"
        kind: Kind = "unreadable" if is_rows else "other"
        if len(parts) > 1:
            yield Variable(f"{name}{left}:{right}{inner}", kind=kind, note=note)
    for number, member in enumerate(members, 1):
        for part in member:
            is_part = part.is_part or part.name in whole
            yield replace(part, name=f"{name}{left}{number}{right}{part.name}", is_part=is_part)


def _stack(shape: tuple[int, ...], parts: list[Variable]) -> Array:
    order = np.arange(len(parts)).reshape(shape, order="F").squeeze()
    return np.stack([part.load() for part in parts])[order]


def netcdf_values(array: Array, attributes: Mapping[str, Any]) -> Array:
    """By netCDF's conventions for names, for gaps, and for numbers packed into integers."""
    if array.dtype == "S1" and array.ndim == 2:
        return np.array([b"".join(letters) for letters in array])
    if kind_of(array.dtype) != "numbers":
        return array
    for gap in {"_FillValue", "missing_value"} & attributes.keys():
        array = np.where(np.isin(array, attributes[gap]), np.nan, array)
    if "scale_factor" in attributes or "add_offset" in attributes:
        array = array * 1.0 * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    return array
