"""The named arrays of a file, and the choice of the one that holds the gains."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbs_gateway.gains.arrays.axes import find_axes, long_axes
from mbs_gateway.gains.settings import Axis
from noma_common.errors import InputError
from noma_common.limits import MAX_APS, MAX_CHANNELS, MAX_GAINS_BYTES
from noma_common.text import listed, printable, shown

Array = NDArray[Any]
Kind = Literal["numbers", "text", "other"]

TOO_LARGE = f"over the limit of {MAX_GAINS_BYTES // 2**20} MiB, once unpacked"
MATLAB_OBJECT = "a MATLAB object or table; save a plain array, as from table2array"
_DELAYS = re.compile(r"taus?|(?:path_?)?delays?|toa", re.IGNORECASE)
_COEFFICIENTS = re.compile(r"a|alpha|coeff(?:icient)?s?|path_?gains?", re.IGNORECASE)
_SUM_THE_PATHS = (
    "Path coefficients with delays are not channel gains. Save the frequency response, "
    "H(f) = sum(a * exp(-2j * pi * f * tau)), at each channel's offset f from the carrier."
)


@dataclass(frozen=True)
class Variable:
    """An array that is described, and not yet unpacked."""

    name: str
    shape: tuple[int, ...] = ()
    kind: Kind = "other"
    load: Callable[[], Array] = lambda: np.empty(0)
    item_bytes: int = 8
    note: str = "not numbers"
    """Why one of kind `other` cannot be read."""
    is_part: bool = False
    """Whether it is also a slice of another variable, as `H{2}` is of `H{:}`."""

    def __str__(self) -> str:
        what = {"numbers": "×".join(map(str, self.shape or [1])), "text": "text"}
        return f"{printable(self.name)[:80]} ({what.get(self.kind, self.note)})"

    @property
    def fits(self) -> bool:
        return math.prod(self.shape) * self.item_bytes <= MAX_GAINS_BYTES


class Unpacked(NamedTuple):
    """The array that holds the gains, and the names that were saved beside it."""

    array: Array
    name: str = ""
    aps: list[str] | None = None
    channels: list[str] | None = None
    first_index: int = 0
    """1 in a file from MATLAB, so that an error points to an element as its user would."""


def kind_of(dtype: np.dtype[Any]) -> Kind:
    return "numbers" if dtype.kind in "fiuc" else "text" if dtype.kind in "US" else "other"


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
    for number, member in enumerate(members, 1):
        for part in member:
            is_part = part.is_part or part.name in whole
            yield replace(part, name=f"{name}{left}{number}{right}{part.name}", is_part=is_part)


def _stack(shape: tuple[int, ...], parts: list[Variable]) -> Array:
    order = np.arange(len(parts)).reshape(shape, order="F").squeeze()
    return np.stack([part.load() for part in parts])[order]


def unpack(
    path: Path, variables: list[Variable], name: str | None, axes: Sequence[Axis] | None
) -> Unpacked:
    """Load the variable `name`, or the only one that could be meant, if it is within the limits."""
    chosen = _only(path, variables, axes) if name is None else _named(path, variables, name)
    where = f"{path}, variable {printable(chosen.name)}"
    if chosen.kind != "numbers":
        raise InputError(f"{path}: cannot read gains from {chosen}.")
    if _COEFFICIENTS.fullmatch(_split(chosen.name)[1]) and _has_delays(variables):
        raise InputError(f"{where}: {_SUM_THE_PATHS}")
    find_axes(where, chosen.shape, axes)
    if not chosen.fits:
        raise InputError(f"{where} is {TOO_LARGE}.")
    aps, channels = (_labels(variables, chosen, label) for label in ("aps", "channels"))
    return Unpacked(chosen.load(), printable(chosen.name), aps, channels)


def _only(path: Path, variables: list[Variable], axes: Sequence[Axis] | None) -> Variable:
    """Scalars and vectors, such as a carrier and its frequencies, give way to a matrix."""
    arrays = [each for each in variables if each.kind == "numbers" and not each.is_part]
    arrays = [each for each in arrays if math.prod(each.shape)]
    ranks = [len(long_axes(each.shape)) for each in arrays]
    enough = min(len(axes) if axes else 2, max(ranks, default=0))
    likely = [each for each, rank in zip(arrays, ranks, strict=True) if rank >= enough]
    if len(likely) == 1 and not any(each.note == TOO_LARGE for each in variables):
        return likely[0]
    if not likely:
        raise InputError(f"{path} holds no array of numbers to read. {_contents(variables)}")
    hint = f" {_SUM_THE_PATHS}" if _has_delays(variables) else ""
    raise InputError(
        f"{path}: which variable holds the gains? Set gains.variable. {_contents(variables)}{hint}"
    )


def _named(path: Path, variables: list[Variable], name: str) -> Variable:
    def plain(text: str) -> str:
        return text.strip().strip("/").replace("/", ".")

    for matches in (
        lambda each: each.name == name,
        lambda each: plain(each.name) in (plain(name), f"{name}{{:}}", f"{name}{{1}}"),
        lambda each: each.kind == "other" and each.name == re.split(r"[.({]", name)[0],
    ):
        if found := next(filter(matches, variables), None):
            return found
    inside = [each for each in variables if re.match(rf"{re.escape(name)}[./({{]", each.name)]
    raise InputError(
        f"{path} has no array {shown(name)}. Check gains.variable. {_contents(inside or variables)}"
    )


def _contents(variables: list[Variable]) -> str:
    whole = [each for each in variables if not each.is_part]
    whole.sort(key=lambda each: (each.kind != "numbers", len(long_axes(each.shape)) < 2))
    return f"It holds: {listed(map(str, whole)) or 'nothing'}."


def _split(name: str) -> tuple[str, str]:
    """The struct or group, and the name within it."""
    at = max(name.rfind("."), name.rfind("/")) + 1
    return name[:at], name[at:]


def _has_delays(variables: list[Variable]) -> bool:
    return any(_DELAYS.fullmatch(_split(each.name)[1]) for each in variables)


def _labels(variables: list[Variable], gains: Variable, label: str) -> list[str] | None:
    """Names, or whole numbers such as channels 11 to 26, saved as `label` beside the gains."""
    name = _split(gains.name)[0] + label
    for each in variables:
        count = math.prod(each.shape)
        if each.name not in (name, f"{name}{{:}}", f"{name}{{1}}") or each is gains:
            continue
        if not each.fits or count > max(MAX_APS, MAX_CHANNELS):
            continue
        if each.kind == "text":
            texts = each.load().ravel().tolist()
            return [text.decode() if isinstance(text, bytes) else text for text in texts]
        if each.kind == "numbers" and count > 1 and count in gains.shape:
            values = each.load().ravel().tolist()
            if len(set(values)) == count and all(abs(value) % 1 == 0 for value in values):
                return [f"{value:.0f}" for value in values]
    return None
