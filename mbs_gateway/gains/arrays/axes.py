"""Which axis of an array is time, which the APs, and which the channels."""

import math
from collections.abc import Sequence

from mbs_gateway.gains.matrix import check_counts
from mbs_gateway.gains.settings import Axis
from mbs_gateway.gains.values.snapshots import check_values
from noma_common.errors import InputError
from noma_common.text import counted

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
