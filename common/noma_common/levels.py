"""NOMA received power levels (section II-B of the paper). Level 0 is the highest."""

import math
from collections.abc import Sequence
from typing import Any


def from_db(value_db: float) -> float:
    """A power ratio from its value in dB."""
    return float(10 ** (value_db / 10))


def received_power_w(
    sinr_levels_db: Sequence[float], noise_w: float, margin_db: float = 0.0
) -> tuple[float, ...]:
    """`v_l = Γ_l · noise · Π_{j>l} (Γ_j + 1)`, with every Γ raised by `margin_db`.

    Each level then meets its Γ with all the lower levels on air.
    """
    powers: list[float] = []
    floor_w = noise_w
    for sinr_db in reversed(sinr_levels_db):
        powers.append(from_db(sinr_db + margin_db) * floor_w)
        floor_w += powers[-1]
    return tuple(reversed(powers))


def transmit_power_w(received_w: Any, gain: Any) -> Any:
    """`p = v / h²` for the amplitude gain `h`. Numbers or arrays."""
    return received_w / (gain * gain)


def first_unstable_level(powers_w: Sequence[float]) -> int | None:
    """The first level that is not above the sum of those below it, so that SIC is unstable.

    This tests `v_l > V_l` itself: the paper's Proposition 1 is not sufficient.
    """
    unstable = (i for i, power in enumerate(powers_w) if power <= sum(powers_w[i + 1 :]))
    return next(unstable, None)


def spectral_efficiency(sinr_db: float) -> float:
    """`log₂(1 + Γ)`, in bit/s/Hz."""
    return math.log2(1 + from_db(sinr_db))
