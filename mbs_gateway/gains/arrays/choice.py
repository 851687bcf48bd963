"""Which of a file's variables holds the gains, and which give its axes and labels."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from mbs_gateway.gains.arrays.axes import ORDER, find_axes, named_axes
from mbs_gateway.gains.arrays.variables import TOO_LARGE, Unpacked, Variable
from mbs_gateway.gains.settings import Axis
from noma_common.errors import InputError
from noma_common.limits import MAX_APS, MAX_CHANNELS, MAX_NAME_LENGTH
from noma_common.text import listed, printable, shown

_GAINS = re.compile(r"gain|loss|rssi|(?<![a-z])(?:h|g|pl|csi|cfr)(?![a-z])", re.IGNORECASE)
_DELAYS = re.compile(r"taus?|(?:path_?)?delays?|toa", re.IGNORECASE)
_COEFFICIENTS = re.compile(r"a|alpha|coeff(?:icient)?s?|path_?gains?", re.IGNORECASE)
_SUM_THE_PATHS = (
    "Path coefficients with delays are not channel gains. Save the frequency response, "
    "H(f) = sum(a * exp(-2j * pi * f * tau)), at each channel's offset f from the carrier."
)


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
    axes = named_axes(where, chosen.shape, [name for name, _ in chosen.dimensions], axes)
    positions = find_axes(where, chosen.shape, axes)
    if not chosen.fits:
        raise InputError(f"{where} is {TOO_LARGE}.")
    labels, warnings = [], []
    for axis in ORDER[1:]:
        names = [f"{_split(chosen.name)[0]}{axis}s"]
        if axes and chosen.dimensions and axis in positions:
            names.append(chosen.dimensions[positions[axis]][1])
        found = [each for name in names for each in _called(variables, name) if each is not chosen]
        usable = (_labels(each, chosen, is_coordinate=each.name in names[1:]) for each in found)
        labels.append(next(filter(None, usable), None))
        if found and not labels[-1] and found[0].kind != "numbers":
            warnings.append(f"{path}: cannot read labels from {found[0]}, so they are numbered.")
    return Unpacked(chosen.load(), printable(chosen.name), labels[0], labels[1], axes, warnings)


def _only(path: Path, variables: list[Variable], axes: Sequence[Axis] | None) -> Variable:
    """Scalars and vectors, such as a carrier and its frequencies, give way to a matrix."""
    arrays = [each for each in variables if each.kind == "numbers" and not each.is_part]
    arrays = [each for each in arrays if math.prod(each.shape)]
    enough = min(len(axes) if axes else 2, max((each.rank for each in arrays), default=0))
    likely = [each for each in arrays if each.rank >= enough]
    if len(likely) == 1 and not any(_is_rival(each, likely[0]) for each in variables):
        return likely[0]
    if not likely:
        raise InputError(f"{path} holds no array of numbers to read. {_contents(variables)}")
    hint = f" {_SUM_THE_PATHS}" if _has_delays(variables) else ""
    raise InputError(
        f"{path}: which variable holds the gains? Set gains.variable. {_contents(variables)}{hint}"
    )


def _is_rival(other: Variable, matrix: Variable) -> bool:
    """Whether `other` may hold the gains, and the only `matrix` something else, like positions."""
    says_other, says_matrix = (bool(_GAINS.search(each.name)) for each in (other, matrix))
    if other.kind == "unreadable" and _split(other.name)[1] != "aps":
        return says_other or not says_matrix or other.note == TOO_LARGE
    return other.kind == "numbers" and other.rank > 0 and says_other and not says_matrix


def _called(variables: list[Variable], name: str) -> list[Variable]:
    """Those that `name` may mean, best first: a cell stands for its contents."""

    def plain(text: str) -> str:
        return text.strip().strip("/").replace("/", ".")

    names = [plain(name) + ending for ending in ("", "{:}", "{1}")]
    found = [each for each in variables if plain(each.name) in names]
    return sorted(found, key=lambda each: (each.name != name, names.index(plain(each.name))))


def _named(path: Path, variables: list[Variable], name: str) -> Variable:
    outer = re.split(r"[./({]", name.strip("/"))[0]
    closed = [each for each in variables if each.kind == "unreadable" and each.name == outer]
    octave = _called(variables, name.replace("/value", ""))  # Its HDF5 has a group for each.
    if found := _called(variables, name) + octave + closed:
        return found[0]
    inside = [each for each in variables if re.match(rf"{re.escape(name)}[./({{]", each.name)]
    raise InputError(
        f"{path} has no array {shown(name)}. Check gains.variable. {_contents(inside or variables)}"
    )


def _contents(variables: list[Variable]) -> str:
    whole = [each for each in variables if not each.is_part]
    whole.sort(key=lambda each: (each.rank < 2, each.kind != "unreadable", each.kind != "numbers"))
    return f"It holds: {listed(map(str, whole)) or 'nothing'}."


def _split(name: str) -> tuple[str, str]:
    """The struct or group, and the name within it."""
    at = max(name.rfind("."), name.rfind("/")) + 1
    return name[:at], name[at:]


def _has_delays(variables: list[Variable]) -> bool:
    return any(_DELAYS.fullmatch(_split(each.name)[1]) for each in variables)


def _labels(names: Variable, gains: Variable, *, is_coordinate: bool) -> list[str] | None:
    """Text, or numbers. Unless the file ties them to an axis, only whole ones are labels."""
    count = math.prod(names.shape)
    if names.kind == "text" and names.fits and count <= MAX_APS * MAX_NAME_LENGTH:
        texts = names.load().ravel().tolist()
        return [text.decode(errors="replace") if type(text) is bytes else text for text in texts]
    if names.kind == "numbers" and count in gains.shape and count <= max(MAX_APS, MAX_CHANNELS):
        values = names.load().ravel()
        is_usable = values.dtype.kind != "c" and len(set(values)) == count
        if is_usable and (is_coordinate or (count > 1 and not (values % 1).any())):
            return [f"{Decimal(str(value)).normalize():f}" for value in values]
    return None
