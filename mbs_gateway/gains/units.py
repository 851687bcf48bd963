"""From a file's numbers to gains in dB."""

import math
from dataclasses import dataclass

from common.errors import InputError
from common.limits import MAX_GAIN_DB
from mbs_gateway.gains.settings import Unit

UNUSABLE = -math.inf

_ABOVE_0_DB = {
    "db": "is positive, but gains in dB are negative. Are these path losses? Then set gains.unit = "
    '"path_loss_db"',
    "rssi_dbm": "dBm is more than was sent. Are these path losses? Then set gains.unit = "
    '"path_loss_db". Or is gains.tx_power_dbm missing',
    "path_loss_db": "is negative, but path losses are positive. Are these gains? Then set "
    'gains.unit = "db"',
}


@dataclass(frozen=True)
class Scale:
    """How to read the numbers of one file."""

    unit: Unit
    tx_power_dbm: float = 0.0
    may_amplify: bool = False
    """Whether a gain above 0 dB is believed. It is far more often a wrong unit."""

    def gain_db(self, value: float) -> float:
        """`20·log₁₀ h` for one number. NaN stands for a link that was not measured."""
        if math.isnan(value):
            return UNUSABLE
        gain_db = self._convert(value)
        if gain_db != UNUSABLE and abs(gain_db) > MAX_GAIN_DB:
            raise InputError(
                f"{value:g} is a gain beyond the limit of ±{MAX_GAIN_DB} dB. "
                "Leave the cell of an unusable link empty."
            )
        if gain_db > 0 and not self.may_amplify and self.unit in _ABOVE_0_DB:
            end = "?" if self.unit == "rssi_dbm" else "."
            raise InputError(
                f"{value:g} {_ABOVE_0_DB[self.unit]}{end} If the value is right, set "
                "gains.reference to that of the strongest link."
            )
        return gain_db

    def _convert(self, value: float) -> float:
        if self.unit == "path_loss_db":
            return -value
        if self.unit != "amplitude":
            return value - self.tx_power_dbm
        if value < 0:
            raise InputError(f'an amplitude cannot be {value:g}. Should gains.unit be "db"?')
        return 20 * math.log10(value) if value else UNUSABLE
