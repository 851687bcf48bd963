"""The variables of a MAT-file up to version 7. Version 7.3 is HDF5."""

import io
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import matlab

from mbs_gateway.files.text import check_size
from mbs_gateway.gains.arrays.variables import (
    TOO_LARGE,
    Array,
    Kind,
    Variable,
    elements,
    kind_of,
    matlab_object,
)
from noma_common.limits import MAX_GAINS_BYTES

_HEADER_BYTES, _TAG_BYTES = 128, 8
_MATRIX, _COMPRESSED, _CHAR_CLASS = 14, 15, 4
_CODECS = {4: "utf-16-{}", 16: "utf-8", 17: "utf-16-{}"}  # by the type of a text's data
_NUMBERS = ("double", "single", "int", "uint")


def variables(path: Path) -> Iterator[Variable]:
    """Structs and cells must be unpacked to be listed, so they share one size limit."""
    with path.open("rb") as file:
        if matlab.matfile_version(file)[0] == 0:  # version 4, which packs nothing
            for name, value in matlab.loadmat(file).items():
                yield from within(name, value)
            return
        packets = matlab.varmats_from_mat(file)
    room_bytes = MAX_GAINS_BYTES
    for name, packet in packets:
        if not name:  # MATLAB's own workspace
            continue
        try:
            ((_, shape, matlab_class),) = matlab.whosmat(packet)
        except TypeError:  # an object has no shape
            matlab_class = "object"
        if matlab_class.startswith(_NUMBERS) or matlab_class == "char":
            kind: Kind = "text" if matlab_class == "char" else "numbers"
            yield Variable(name, shape, kind, partial(_load, path, name, packet), 1)
        elif matlab_class == "logical":
            yield Variable(name)
        elif len(content := _inflated(packet, room_bytes)) > room_bytes:
            yield Variable(name, kind="unreadable", note=TOO_LARGE)
        else:
            room_bytes -= len(content)
            yield from within(name, _decoded(name, packet, content))


def _load(path: Path, name: str, packet: io.BytesIO) -> Array:
    check_size(path, len(content := _inflated(packet, MAX_GAINS_BYTES)), MAX_GAINS_BYTES)
    return np.asarray(_decoded(name, packet, content))


def _inflated(packet: io.BytesIO, most_bytes: int) -> bytes:
    """One variable, or just over `most_bytes` of it."""
    content = packet.getvalue()[_HEADER_BYTES:]
    if _COMPRESSED not in (content[0], content[3]):
        return content
    return zlib.decompressobj().decompress(content[_TAG_BYTES:], most_bytes + 1)


def _decoded(name: str, packet: io.BytesIO, content: bytes) -> Any:
    header = packet.getvalue()[:_HEADER_BYTES]
    order, ending = ("<", "le") if header.endswith(b"IM") else (">", "be")
    plain = io.BytesIO(header + content)
    _count_letters(plain.getbuffer()[_HEADER_BYTES:], order, ending)
    return matlab.loadmat(plain, uint16_codec=f"utf-16-{ending}")[name]


def _count_letters(content: memoryview, order: str, ending: str) -> None:
    """Restate each text's length as SciPy expects it. To MATLAB, an emoji is two letters."""
    for matrix in (data for kind, data in _parts(content, order) if kind == _MATRIX and data):
        (_, flags), (_, shape), *_, (kind, data) = _parts(matrix, order)
        if struct.unpack_from(f"{order}I", flags)[0] & 0xFF != _CHAR_CLASS:
            _count_letters(matrix, order, ending)
        elif kind in _CODECS and shape[:-4] == struct.pack(f"{order}i", 1):
            text = str(data, _CODECS[kind].format(ending), "replace")
            shape[-4:] = struct.pack(f"{order}i", len(text))


def _parts(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and data of each element. A short one shares 8 bytes with its tag."""
    while len(content) >= _TAG_BYTES:
        kind, size = struct.unpack_from(f"{order}II", content)
        start, size = (4, kind >> 16) if kind >> 16 else (_TAG_BYTES, size)
        yield kind & 0xFFFF, content[start : start + size]
        content = content[(start + size + 7) // 8 * 8 :]


def within(name: str, value: Any) -> Iterator[Variable]:
    """The arrays in `value`, named as in MATLAB."""
    if sparse.issparse(value):
        yield Variable(name, value.shape, kind_of(value.dtype), value.toarray, value.dtype.itemsize)
    elif isinstance(value, Variable):
        yield replace(value, name=name)
    elif isinstance(value, matlab.MatlabOpaque):  # SciPy calls it None, and keeps its name inside
        own, *_, matlab_class = (np.array(x, str).item() for x in value.item(0)[:-1])
        yield matlab_object(own if name == "None" else name, matlab_class)
    elif type(value) not in (np.ndarray, matlab.MatlabObject):
        yield Variable(name)
    elif fields := value.dtype.names:
        members = [
            [part for field in fields for part in within(f".{field}", element[field])]
            for element in value.ravel(order="F")
        ]
        yield from elements(name, "()", value.shape, members)
    elif value.dtype.hasobject:
        members = [list(within("", element)) for element in value.ravel(order="F")]
        yield from elements(name, "{}", value.shape, members)
    else:
        yield Variable(name, value.shape, kind_of(value.dtype), value.view, value.itemsize)
