"""A task pickled apart from its large arrays, which many tasks share."""

import io
import pickle
from collections.abc import Sequence
from typing import Any

import numpy as np

_LARGE_BYTES = 2**16


def pack(task: object) -> tuple[bytes, list[Any]]:
    arrays: list[Any] = []

    class Packer(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            if not isinstance(value, np.ndarray) or value.nbytes < _LARGE_BYTES:
                return None
            arrays.append(value)
            return len(arrays) - 1

    Packer(parcel := io.BytesIO()).dump(task)
    return parcel.getvalue(), arrays


def unpack(parcel: bytes, arrays: Sequence[Any]) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, index: int) -> Any:
            return arrays[index]

    return Unpacker(io.BytesIO(parcel)).load()
