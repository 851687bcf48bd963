"""Which axis of an array is time, which the APs, and which the channels."""

import math
from collections.abc import Sequence

from mbs_gateway.gains.cells.headings import axis_of
from mbs_gateway.gains.matrix import check_counts
from mbs_gateway.gains.settings import Axis
from mbs_gateway.gains.values.snapshots import check_values
from noma_common.errors import InputError
from noma_common.text import counted, listed, shown

ORDER: tuple[Axis, ...] = ("time", "ap", "channel")


def long_axes(shape: Sequence[int]) -> list[int]:
    """The positions of the axes that remain once those of length 1 are dropped."""
    return [position for position, length in enumerate(shape) if length != 1]


def find_axes(where: str, shape: tuple[int, ...], axes: Sequence[Axis] | None) -> dict[Axis, int]:
    """The position in `shape` of each axis that it has. The size limits are checked too."""
    names: Sequence[Axis] = axes or ("ap", "channel")
    if len(set(names)) < len(names):
        raise InputError("gains.axes names an axis twice.")
    if not math.prod(shape):
        raise InputError(f"{where} has shape {shape}, and so holds no gains.")
    positions = list(range(len(shape))) if len(shape) == len(names) else long_axes(shape)
    if len(positions) != len(names):
        raise InputError(f"{where} has shape {shape}. {_advice(len(positions), axes)}")
    found = dict(zip(names, positions, strict=True))
    length = {name: shape[position] for name, position in found.items()}
    check_counts(
        f"{where} has shape {shape}, and gains.axes is [{', '.join(names)}]",
        length.get("ap", 1),
        length.get("channel", 1),
    )
    check_values(where, math.prod(shape))
    return found


def named_axes(
    where: str, shape: tuple[int, ...], names: Sequence[str], stated: Sequence[Axis] | None
) -> Sequence[Axis] | None:
    """The axes that the file's `names` for them give. Those `stated` by the user must agree."""
    known = {at: axis for at, name in enumerate(names) if (axis := axis_of(name))}
    found = f"{where} has the dimensions ({listed(map(shown, names))})"
    if stated:
        if any(known.get(at, axis) != axis for axis, at in find_axes(where, shape, stated).items()):
            raise InputError(f"{found}, but gains.axes is [{', '.join(stated)}].")
        return stated
    if not known:
        return None
    is_all = len(set(known.values())) == len(shape)
    kept = range(len(shape)) if is_all or len(shape) == 2 else long_axes(shape)
    spare = [axis for axis in ORDER[1:] if axis not in {known.get(at) for at in kept}]
    axes = [known.get(at) or (spare[0] if len(spare) == 1 else None) for at in kept]
    if None in axes or len(set(axes)) < len(axes):
        raise InputError(f"{found}. {_advice(len(long_axes(shape)), None)}")
    return [axis for axis in axes if axis]


def _advice(count: int, axes: Sequence[Axis] | None) -> str:
    if count > len(ORDER):
        return (
            "Gains have three axes at most: time, AP and channel. Before saving, pick one antenna "
            "or combine the antennas, and turn paths into a frequency response."
        )
    if not count:
        return "That is a single number, not gains of shape (APs, channels)."
    example = {1: '["ap"] or ["channel"]', 2: '["ap", "channel"]', 3: '["time", "ap", "channel"]'}
    stated = f"gains.axes has {counted(len(axes), 'name')}. " if axes else ""
    return f"{stated}Name each axis longer than 1, in order, as in gains.axes = {example[count]}."
