"""The chance that a block is lost at a given SINR: by formula, or from a code's curves."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from mbs_gateway.scenario.model import Radio
from noma_common.levels import from_db, spectral_efficiency

ErrorRate: TypeAlias = Callable[[Any, Any], Any]
"""From levels and linear SINRs, which are numbers or arrays."""

_LEAST_SINR = 1e-12
_CURVE_SPAN_DB = 10_000
_NEVER_SEEN = 1e-9
"""Stands for an error rate of 0, which has no logarithm."""


def error_rate(radio: Radio) -> ErrorRate:
    return _by_formula(radio) if radio.bler_curves is None else _by_curves(radio.bler_curves)


def _by_formula(radio: Radio) -> ErrorRate:
    """The normal approximation of Polyanskiy, Poor and Verdú, for a code some way from capacity.

    `ε = Q((n·(log₂(1 + s) − R) + ½·log₂ n) / √(n·V))`, with `s = SINR / gap`, `R = log₂(1 + Γ)` and
    the dispersion `V = (1 − (1 + s)⁻²)·(log₂ e)²`. Here it is in nats.
    """
    from scipy.special import ndtr

    symbols, gap = radio.symbols, from_db(radio.coding_gap_db)
    rates = np.array([spectral_efficiency(level) for level in radio.sinr_levels_db]) * math.log(2)
    needed = symbols * rates - math.log(symbols) / 2

    def rate(level: Any, sinr: Any) -> Any:
        grown = sinr / gap + (1 + _LEAST_SINR)
        deviation = (symbols - symbols / (grown * grown)) ** 0.5
        return ndtr((needed[level] - symbols * np.log(grown)) / deviation)

    return rate


def _by_curves(curves: tuple[tuple[tuple[float, float], ...], ...]) -> ErrorRate:
    """Linear in dB and in the logarithm of the rate.

    Below its first point a curve loses every block, and past its last it stays level. The curves
    are laid end to end, so that one interpolation serves all.
    """
    places, log_rates = [], []
    for level, curve in enumerate(curves):
        (first_db, _), (_, last) = curve[0], curve[-1]
        edge_db = _CURVE_SPAN_DB / 2 - 1
        for sinr_db, bler in [(-edge_db, 1.0), (first_db - 1e-3, 1.0), *curve, (edge_db, last)]:
            places.append(level * _CURVE_SPAN_DB + sinr_db)
            log_rates.append(math.log(bler or _NEVER_SEEN))
    table = np.array([places, log_rates])

    def rate(level: Any, sinr: Any) -> Any:
        place = level * _CURVE_SPAN_DB + 10 * np.log10(sinr + _LEAST_SINR)
        return np.exp(np.interp(place, table[0], table[1]))

    return rate
