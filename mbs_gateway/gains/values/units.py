"""From a file's numbers to gains in dB."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mbs_gateway.gains.cells.numbers import COMPLEX, parse
from mbs_gateway.gains.settings import Unit
from noma_common.arrays import Bools, Floats
from noma_common.errors import InputError
from noma_common.limits import MAX_GAIN_DB
from noma_common.text import shown

UNUSABLE = -math.inf
NEEDS_AMPLITUDE = 'Complex numbers need gains.unit = "amplitude".'

_ARE_THESE_LOSSES = 'Are these path losses? Then set gains.unit = "path_loss_db".'
_ABOVE_0_DB = {
    "db": f"is positive, but gains in dB are negative. {_ARE_THESE_LOSSES}",
    "rssi_dbm": f"dBm is more than gains.tx_power_dbm. {_ARE_THESE_LOSSES}",
    "path_loss_db": 'is negative, unlike a loss. Are these gains? Then set gains.unit = "db".',
}
_TYPED_UNITS = {
    "db": ("db", "dbm"),
    "rssi_dbm": ("db", "dbm"),
    "path_loss_db": ("db",),
    "amplitude": (COMPLEX,),
    "power": (),
}
_USUAL = {
    "db": (-250, 0),
    "rssi_dbm": (-250, 0),
    "path_loss_db": (30, 250),
    "amplitude": (0, 1),
    "power": (0, 1),
}
_DB_PER_DECADE = {"amplitude": 20, "power": 10}


@dataclass(frozen=True)
class Scale:
    """How to read the numbers of one file."""

    unit: Unit
    tx_power_dbm: float = 0.0
    reference: float | None = None
    missing: tuple[float, ...] | None = None
    """The values that mean "not measured". An empty tuple vouches for every value."""

    @property
    def is_linear(self) -> bool:
        """Whether 0 means no signal."""
        return self.unit in _DB_PER_DECADE

    def value(self, cell: str) -> float:
        """The number in a cell, or NaN if the link was not measured."""
        value, typed_unit = parse(cell)
        if value is None:
            raise InputError(f"{shown(cell)} is not a number. For an unusable link, write NA.")
        if typed_unit is not None and typed_unit not in _TYPED_UNITS[self.unit]:
            hint = f" {NEEDS_AMPLITUDE}" if typed_unit == COMPLEX else ""
            raise InputError(f'{shown(cell)} does not fit gains.unit = "{self.unit}".{hint}')
        return math.nan if self.is_missing(value) else value

    def is_missing(self, value: float) -> bool:
        return value in (self.missing or ())

    def gain_db(self, value: float) -> float:
        """`20·log₁₀ h` for one number. NaN stands for a link that was not measured."""
        if math.isnan(value):
            return UNUSABLE
        gain_db = self._convert(value)
        if gain_db != UNUSABLE and abs(gain_db) > MAX_GAIN_DB:
            raise InputError(
                f"{value:g} is a gain beyond the limit of ±{MAX_GAIN_DB} dB. "
                f"For an unusable link, write NA. {self.advice(value)}".strip()
            )
        if gain_db > 0 and not self._may_amplify:
            raise InputError(
                f"{value:g} {_ABOVE_0_DB[self.unit]} If the value is right, set gains.reference "
                f"to that of the strongest link. {self.advice(value)}"
            )
        return gain_db

    def gains_db(self, values: Floats) -> tuple[Floats, Bools]:
        """The gains for many numbers, NaN for NaN, and which of them `gain_db` would refuse."""
        if self.is_linear:
            with np.errstate(divide="ignore", invalid="ignore"):
                gain_db = _DB_PER_DECADE[self.unit] * np.log10(values)
        else:
            gain_db = -values if self.unit == "path_loss_db" else values - self.tx_power_dbm
        refused = gain_db > (MAX_GAIN_DB if self._may_amplify else 0)
        refused |= (gain_db < -MAX_GAIN_DB) & (gain_db != UNUSABLE)
        return gain_db, refused | (np.isnan(gain_db) & ~np.isnan(values))

    def advice(self, value: float) -> str:
        """How to declare `value` a placeholder."""
        if not math.isfinite(value):
            return ""
        values = ", ".join(f"{each:.15g}" for each in (*(self.missing or ()), value))
        return f'If it means "not measured", set gains.missing = [{values}].'

    def is_usual(self, value: float) -> bool:
        """Whether a real link might have this value. It helps to tell gains from labels."""
        low, high = _USUAL[self.unit]
        in_range = low <= value <= max(high, self.reference or 0)
        return in_range and (value != 0 or self.is_linear)

    @cached_property
    def _may_amplify(self) -> bool:
        """A gain above 0 dB is nearly always a wrong unit, unless the reference says otherwise."""
        if self.is_linear:
            return True
        return self.reference is not None and self._convert(self.reference) > 0

    def _convert(self, value: float) -> float:
        if self.unit == "path_loss_db":
            return -value
        if not self.is_linear:
            return value - self.tx_power_dbm
        if value < 0:
            raise InputError(
                f'a linear {self.unit} cannot be {value:g}. Should gains.unit be "db"? '
                f"{self.advice(value)}".strip()
            )
        return _DB_PER_DECADE[self.unit] * math.log10(value) if value else UNUSABLE
