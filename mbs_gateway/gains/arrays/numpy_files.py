"""`.npy` and `.npz` files. Pickles are never loaded."""

import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from tokenize import TokenError
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy

from mbs_gateway.gains.arrays.choice import unpack
from mbs_gateway.gains.arrays.variables import Array, Unpacked, Variable, kind_of
from mbs_gateway.gains.formats import PICKLED
from mbs_gateway.gains.settings import Axis
from noma_common.errors import InputError

_DAMAGE = (ValueError, TypeError, ArithmeticError, SyntaxError, TokenError, RecursionError)


def unpack_npy(path: Path) -> Unpacked:
    try:
        # Mapped, so that the shape is checked before any data is read.
        with warnings.catch_warnings(action="ignore"):
            array = np.load(path, mmap_mode="r", allow_pickle=False)
    except _DAMAGE:
        raise InputError(f"{path} is damaged, or is not an array of plain numbers.") from None
    if kind_of(array.dtype) != "numbers":
        raise InputError(
            f"{path} holds {array.dtype.name}, but must hold real numbers, or complex amplitudes."
        )
    return Unpacked(np.asarray(array))


def unpack_npz(path: Path, name: str | None, axes: Sequence[Axis] | None) -> Unpacked:
    try:
        with ZipFile(path) as archive, warnings.catch_warnings(action="ignore"):
            members = [member for member in archive.namelist() if member.endswith(".npy")]
            return unpack(path, [_describe(archive, member) for member in members], name, axes)
    except InputError:
        raise
    except Exception:  # each of a zip's compression methods fails in its own way
        raise InputError(f"{path} is damaged or cut short. Save it again.") from None


def _describe(archive: ZipFile, member: str) -> Variable:
    with archive.open(member) as file:
        is_first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
    name = member.removesuffix(".npy")
    if dtype.hasobject:
        return Variable(name, kind="unreadable", note=PICKLED)
    return Variable(name, shape, kind_of(dtype), partial(_load, archive, member), dtype.itemsize)


def _load(archive: ZipFile, member: str) -> Array:
    with archive.open(member) as file:
        return npy.read_array(file, allow_pickle=False)
