"""The variables of an HDF5 file, which a MAT-file of version 7.3 is too."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np

from mbs_gateway.gains.arrays.variables import MATLAB_OBJECT, Array, Variable, elements, kind_of

_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))
_MAX_DEPTH = 16
_MAX_ELEMENTS = 50_000


def variables(file: h5py.File, *, is_matlab: bool) -> Iterator[Variable]:
    for name, node in _children(file):
        yield from _within(name, node, is_matlab, (file,))


def _children(group: h5py.Group) -> Iterator[tuple[str, Any]]:
    """Links to other files are not followed. `#refs#` holds the insides of MATLAB's cells."""
    for name in group:
        is_here = not isinstance(group.get(name, getlink=True), h5py.ExternalLink)
        if is_here and name not in ("#refs#", "#subsystem#") and name in group:
            yield name, group.get(name)


def _within(name: str, node: Any, is_matlab: bool, above: tuple[Any, ...]) -> Iterator[Variable]:
    if node is None or node in above or len(above) > _MAX_DEPTH:
        return
    above = (*above, node)
    matlab_class = _matlab_class(node)
    is_matlab = is_matlab or bool(matlab_class)
    if "MATLAB_object_decode" in node.attrs:
        yield Variable(name, note=MATLAB_OBJECT)
    elif "MATLAB_sparse" in node.attrs:
        yield Variable(name, note="sparse; save it with full()")
    elif isinstance(node, h5py.Group):
        for field, child in _children(node):
            if is_matlab and _has_references(child) and not _matlab_class(child):
                yield from _referred(name, f".{field}", child, above)
            else:
                inner = f"{name}{'.' if is_matlab else '/'}{field}"
                yield from _within(inner, child, is_matlab, above)
    elif not isinstance(node, h5py.Dataset) or node.shape is None or "MATLAB_empty" in node.attrs:
        yield Variable(name, note="empty")
    elif node.external or node.is_virtual:
        yield Variable(name, note="stored in other files")
    elif is_matlab and _has_references(node):
        yield from _referred(name, "", node, above)
    else:
        yield _dataset(name, node, is_matlab)


def _referred(name: str, field: str, node: Any, above: tuple[Any, ...]) -> Iterator[Variable]:
    """A cell array, or one `field` of a struct array."""
    if node.size > _MAX_ELEMENTS:
        yield Variable(name, note=f"over the limit of {_MAX_ELEMENTS:,} elements")
        return
    file = node.file
    members = [list(_within(field, file[link], True, above)) for link in node[()].ravel()]
    yield from elements(name, "()" if field else "{}", node.shape[::-1], members)


def _dataset(name: str, node: Any, is_matlab: bool) -> Variable:
    """MATLAB stores its axes in reverse, and they are turned back."""
    shape = node.shape[::-1] if is_matlab else node.shape
    if _matlab_class(node) == "char":
        return Variable(name, shape[:1], "text", partial(_matlab_text, node), node.nbytes)
    if h5py.check_string_dtype(node.dtype):
        return Variable(name, shape, "text", lambda: np.asarray(node[()]), node.dtype.itemsize)
    kind = "numbers" if _complex_fields(node) else kind_of(node.dtype)
    if _matlab_class(node) == "logical":
        kind = "other"
    return Variable(name, shape, kind, partial(_numbers, node, is_matlab), node.dtype.itemsize)


def _numbers(node: Any, is_matlab: bool) -> Array:
    array = np.asarray(node[()])
    if fields := _complex_fields(node):
        array = array[fields[0]] + 1j * array[fields[1]]
    # NetCDF's conventions for gaps, and for numbers packed into integers.
    if "_FillValue" in node.attrs:
        array = np.where(array == node.attrs["_FillValue"], np.nan, array)
    if "scale_factor" in node.attrs or "add_offset" in node.attrs:
        array = array * 1.0 * node.attrs.get("scale_factor", 1) + node.attrs.get("add_offset", 0)
    return array.T if is_matlab else array


def _matlab_text(node: Any) -> Array:
    return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in node[()].T])


def _complex_fields(node: Any) -> tuple[str, ...] | None:
    names: tuple[str, ...] = node.dtype.names or ()
    return names if tuple(map(str.lower, names)) in _COMPLEX_FIELDS else None


def _matlab_class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _has_references(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is h5py.Reference
