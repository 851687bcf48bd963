"""The variables of a MAT-file up to version 7. Version 7.3 is HDF5."""

import io
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import matlab

from mbs_gateway.files.text import check_size
from mbs_gateway.gains.arrays.variables import (
    MATLAB_OBJECT,
    TOO_LARGE,
    Array,
    Variable,
    elements,
    kind_of,
)
from noma_common.limits import MAX_GAINS_BYTES

_HEADER_BYTES, _TAG_BYTES = 128, 8
_COMPRESSED = {b"\x0f\0\0\0": "<", b"\0\0\0\x0f": ">"}  # its tag, in each byte order
_PIECE_BYTES = 2**14
_NUMBERS = ("double", "single", "int", "uint")


def variables(path: Path) -> Iterator[Variable]:
    """Structs and cells must be unpacked to be listed, so they share one size limit."""
    check_size(path, path.stat().st_size, MAX_GAINS_BYTES)
    with path.open("rb") as file:
        if matlab.matfile_version(file)[0] == 0:  # version 4, which packs nothing
            for name, value in matlab.loadmat(file).items():
                yield from _within(name, value)
            return
        packets = matlab.varmats_from_mat(file)
    room_bytes = MAX_GAINS_BYTES
    for name, packet in packets:
        if not name:  # MATLAB's own workspace
            continue
        try:
            ((_, shape, matlab_class),) = matlab.whosmat(packet)
        except TypeError:  # an object has no shape
            yield Variable("an object" if name == "None" else name, note=MATLAB_OBJECT)
            continue
        if matlab_class.startswith(_NUMBERS):
            yield Variable(name, shape, "numbers", partial(_load, path, name, packet), 1)
        elif matlab_class == "logical":
            yield Variable(name)
        elif (size_bytes := _unpacked_bytes(packet)) > room_bytes:
            yield Variable(name, note=TOO_LARGE)
        else:
            room_bytes -= size_bytes
            yield from _within(name, matlab.loadmat(packet)[name])


def _load(path: Path, name: str, packet: io.BytesIO) -> Array:
    check_size(path, _unpacked_bytes(packet), MAX_GAINS_BYTES)
    return np.asarray(matlab.loadmat(packet)[name])


def _unpacked_bytes(packet: io.BytesIO) -> int:
    """The size of one variable. One that claims to fit is counted, a piece at a time."""
    packet.seek(_HEADER_BYTES)
    order = _COMPRESSED.get(packet.read(_TAG_BYTES)[:4])
    if order is None:
        return packet.seek(0, io.SEEK_END)
    tag = zlib.decompressobj().decompress(packet.read(_PIECE_BYTES), _TAG_BYTES)
    stated_bytes: int = struct.unpack(f"{order}II", tag)[1]
    if stated_bytes > MAX_GAINS_BYTES:
        return stated_bytes
    packet.seek(_HEADER_BYTES + _TAG_BYTES)
    inflater, size_bytes = zlib.decompressobj(), 0
    while size_bytes <= MAX_GAINS_BYTES and (piece := packet.read(_PIECE_BYTES)):
        size_bytes += len(inflater.decompress(piece))
    return size_bytes


def _within(name: str, value: Any) -> Iterator[Variable]:
    """The arrays in `value`, named as in MATLAB."""
    if sparse.issparse(value):
        yield Variable(name, value.shape, kind_of(value.dtype), value.toarray, value.dtype.itemsize)
    elif type(value) not in (np.ndarray, matlab.MatlabObject):
        yield Variable(name, note=MATLAB_OBJECT)
    elif fields := value.dtype.names:
        members = [
            [part for field in fields for part in _within(f".{field}", element[field])]
            for element in value.ravel(order="F")
        ]
        yield from elements(name, "()", value.shape, members)
    elif value.dtype.hasobject:
        members = [list(_within("", element)) for element in value.ravel(order="F")]
        yield from elements(name, "{}", value.shape, members)
    else:
        yield Variable(name, value.shape, kind_of(value.dtype), value.view, value.itemsize)
