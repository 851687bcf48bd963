"""Random numbers that are looked up by a counter, so that only those in use cost anything.

Each function takes whole numbers, or arrays of `uint64`.
"""

from functools import cache
from typing import Any

import numpy as np

from noma_common.arrays import Floats

_WORD = 2**64 - 1
QUANTILES = 2**16


def random_bits(key: Any, counter: Any) -> Any:
    """64 bits: output number `counter` of the generator SplitMix64, seeded with `key`."""
    bits = (key + counter * 0x9E3779B97F4A7C15) & _WORD
    bits = ((bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9) & _WORD
    bits = ((bits ^ (bits >> 27)) * 0x94D049BB133111EB) & _WORD
    return bits ^ (bits >> 31)


@cache
def normal_quantiles() -> Floats:
    """Equally likely values of a standard normal law. Rounded, so that all hosts have the same."""
    from scipy.special import ndtri

    quantiles: Floats = ndtri((np.arange(QUANTILES) + 0.5) / QUANTILES).round(6)
    return quantiles
