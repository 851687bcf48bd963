"""The variables of Octave's text format, which its `save` writes by default."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mbs_gateway.files.text import read_lines
from mbs_gateway.gains.arrays.matlab import within
from mbs_gateway.gains.arrays.variables import Variable, matlab_object
from noma_common.limits import MAX_GAINS_BYTES

_START = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n", re.MULTILINE)
_NUMBERS = re.compile(r"(?:(?:float|complex|bool|u?int\d+|null)[ _])*(?:matrix|scalar|bool)")

Entries = Iterator[tuple[str, str, str]]
"""Each name, with its type and its text. The members of a cell or struct follow it."""


def variables(path: Path) -> Iterator[Variable]:
    parts = _START.split("".join(read_lines(path, MAX_GAINS_BYTES)))
    entries = zip(parts[1::3], parts[2::3], parts[3::3], strict=True)
    for name, kind, text in entries:
        yield from within(name, _value(kind.strip(), text, entries))


def _value(kind: str, text: str, following: Entries) -> Any:
    """As SciPy would give it from a MAT-file."""
    if kind.endswith("string"):
        return np.array(re.findall(r"(?m)^[#%] length: \d+\n(.*)", text), str)
    sizes = {key: int(size) for key, size in re.findall(r"(?m)^[#%] (\w+): (\d+)", text)}
    words = re.sub(r"(?m)^[#%].*|[(,)]", " ", text).replace("NA", "nan").split()
    rank = sizes.get("ndims", 0)
    shape = tuple(map(int, words[:rank])) or (sizes.get("rows", 1), sizes.get("columns", 1))
    count = math.prod(shape) if kind == "cell" else sizes.get("length", 0)
    entries = (next(following) for _ in range(count))
    members = [(name, _value(inner, body, following)) for name, inner, body in entries]
    if kind == "cell":
        return np.fromiter((member for _, member in members), object).reshape(shape, order="F")
    if kind.endswith("struct"):
        struct = np.empty(shape, [(name, object) for name, _ in members])
        for name, member in members:
            struct[name][(0, 0) if kind == "scalar struct" else ...] = member
        return struct
    if kind.endswith("range"):
        first, last, step = map(float, words[:3])
        return np.arange(first, last + step * 1e-9, step)[None]
    if not _NUMBERS.fullmatch(kind):
        return matlab_object("", kind)
    values = np.array(words[rank:], float).view(complex if "complex" in kind else float)
    return (values != 0 if "bool" in kind else values).reshape(shape, order="F" if rank else "C")
