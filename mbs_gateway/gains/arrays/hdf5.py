"""The variables of an HDF5 file, which a MAT-file of version 7.3 is too."""

from collections.abc import Iterator
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import h5py
import numpy as np

from mbs_gateway.gains.arrays.variables import (
    Array,
    Variable,
    elements,
    kind_of,
    matlab_object,
    netcdf_values,
)
from mbs_gateway.gains.cells.headings import axis_of
from noma_common.errors import InputError
from noma_common.text import shown

_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))
_MAX_DEPTH = 16
_MAX_ELEMENTS = 50_000


def variables(file: h5py.File, *, is_matlab: bool) -> Iterator[Variable]:
    for name, node in _children(file):
        yield from _within(name, node, is_matlab, (file,))


def _children(group: h5py.Group) -> Iterator[tuple[str, Any]]:
    """`#refs#` holds the insides of MATLAB's cells."""
    return ((name, _follow(group, name)) for name in group if name not in ("#refs#", "#subsystem#"))


def _follow(node: Any, path: str, depth: int = 0) -> Any:
    """`None` unless `path` stays in this file. Link by link, or HDF5 would open the other."""
    node = node.file if path.startswith("/") else node
    for name in PurePosixPath(path.lstrip("/")).parts:
        link = node.get(name, getlink=True) if isinstance(node, h5py.Group) else None
        if isinstance(link, h5py.SoftLink) and depth < _MAX_DEPTH:
            node = _follow(node, link.path, depth + 1)
        else:
            node = node[name] if isinstance(link, h5py.HardLink) else None
    return node


def _within(name: str, node: Any, is_matlab: bool, above: tuple[Any, ...]) -> Iterator[Variable]:
    if node is None or (isinstance(node, h5py.Dataset) and (node.external or node.is_virtual)):
        yield Variable(name, kind="unreadable", note="a link out of this file; give that file")
        return
    if node in above or len(above) > _MAX_DEPTH or "not a netCDF variable" in _text(node, "NAME"):
        return
    above = (*above, node)
    matlab_class = _text(node, "MATLAB_class")
    is_matlab = is_matlab or bool(matlab_class)
    if "MATLAB_object_decode" in node.attrs:
        yield matlab_object(name, matlab_class or "object")
    elif "MATLAB_sparse" in node.attrs:
        yield matlab_object(name, "sparse matrix")
    elif "OCTAVE_NEW_FORMAT" in node.attrs:
        if b"string" in (kind := _follow(node, "type")[()]) or kind == b"cell":
            yield Variable(name, note="text or a cell in Octave's HDF5; save it with -v7")
        if b"string" not in kind:
            yield from _within(name, _follow(node, "value"), True, above)
    elif isinstance(node, h5py.Group):
        for field, child in _children(node):
            if is_matlab and _has_references(child) and not _text(child, "MATLAB_class"):
                yield from _referred(name, f".{field}", child, above)
            else:
                inner = f"{name}{'.' if is_matlab else '/'}{field}"
                yield from _within(inner, child, is_matlab, above)
    elif not isinstance(node, h5py.Dataset) or node.shape is None or "MATLAB_empty" in node.attrs:
        yield Variable(name, note="empty")
    elif is_matlab and _has_references(node):
        yield from _referred(name, "", node, above)
    else:
        yield _dataset(name, node, is_matlab)


def _referred(name: str, field: str, node: Any, above: tuple[Any, ...]) -> Iterator[Variable]:
    """A cell array, or one `field` of a struct array."""
    if node.size > _MAX_ELEMENTS:
        yield Variable(name, kind="unreadable", note=f"over {_MAX_ELEMENTS:,} elements")
        return
    file = node.file
    members = [list(_within(field, file[link], True, above)) for link in node[()].ravel()]
    yield from elements(name, "()" if field else "{}", node.shape[::-1], members)


def _dataset(name: str, node: Any, is_matlab: bool) -> Variable:
    """MATLAB stores its axes in reverse, and they are turned back."""
    shape = node.shape[::-1] if is_matlab else node.shape
    matlab_class = _text(node, "MATLAB_class")
    if matlab_class == "char":
        return Variable(name, shape[:1], "text", partial(_matlab_text, node), node.nbytes)
    kind = "numbers" if _complex_fields(node) else kind_of(node.dtype)
    if h5py.check_string_dtype(node.dtype) or matlab_class == "logical":
        kind = "other" if matlab_class else "text"
    load, item_bytes = partial(_load, node, is_matlab), node.dtype.itemsize
    dimensions = () if is_matlab else tuple(_dimension(name, each) for each in node.dims)
    return Variable(name, shape, kind, load, item_bytes, dimensions=dimensions)


def _dimension(owner: str, dimension: Any) -> tuple[str, str]:
    """An axis has a label, or a scale: a dataset with a name of its own. netCDF writes scales."""
    names, labels = [dimension.label], str(PurePosixPath(owner).parent / dimension.label)
    for scale in dimension.values()[:1]:
        labels = (scale.name or "").lstrip("/")
        names += [PurePosixPath(labels).name, _text(scale, "NAME")]
    return max(names, key=lambda name: (bool(axis_of(name)), bool(name))), labels


def _load(node: Any, is_matlab: bool) -> Array:
    try:
        array = np.asarray(node[()])
    except OSError:
        plan = node.id.get_create_plist()
        for code, *_, title in map(plan.get_filter, range(plan.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                path = node.file.filename
                raise InputError(
                    f"{path} is HDF5 with the compression filter {code}, {shown(title.decode())}, "
                    "which h5py lacks. Convert it in Python: import h5py, hdf5plugin, numpy; "
                    f"numpy.save('gains.npy', h5py.File({path!r})[{node.name!r}][()])"
                ) from None
        raise
    if fields := _complex_fields(node):
        array = array[fields[0]] + 1j * array[fields[1]]
    array = netcdf_values(array, node.attrs)
    return array.T if is_matlab else array


def _matlab_text(node: Any) -> Array:
    return np.array(
        [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in node[()].T]
    )


def _complex_fields(node: Any) -> tuple[str, ...] | None:
    names: tuple[str, ...] = node.dtype.names or ()
    return names if tuple(map(str.lower, names)) in _COMPLEX_FIELDS else None


def _text(node: Any, attribute: str) -> str:
    text = node.attrs.get(attribute, "")
    return text.decode(errors="replace") if isinstance(text, bytes) else str(text)


def _has_references(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is h5py.Reference
