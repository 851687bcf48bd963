"""Names for the array types used in signatures, and run lengths."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[np.void]


def stretches(columns: np.ndarray) -> tuple[Ints, Ints]:
    """Where each stretch of equal columns starts, and how long it is."""
    changes = np.ones(columns.shape[1] + 1, np.bool_)
    changes[1:-1] = (columns[:, 1:] != columns[:, :-1]).any(axis=0)
    edges = np.flatnonzero(changes)
    return edges[:-1], edges[1:] - edges[:-1]
