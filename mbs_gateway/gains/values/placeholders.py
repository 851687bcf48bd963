"""Notice a number that stands for "not measured", such as an RSSI of 0 among readings near -80.

A placeholder is a round number that loggers are known to write, far from every other reading.
Distance alone proves nothing: real links differ by 80 dB and more.
"""

import logging
import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from mbs_gateway.gains.values.units import UNUSABLE, Scale
from noma_common.arrays import Floats
from noma_common.errors import InputError

log = logging.getLogger(__name__)

FAR_DB = 30
# A table normalised to its strongest link holds one true 0, which may stand well apart.
_NORMALISED_DB = 45


def _suspects(scale: Scale) -> dict[float, float]:
    """Each likely placeholder, and how far from the readings it must lie to be one, in dB."""
    if scale.missing == ():
        return {}
    if scale.is_linear:
        return {1: 70} | dict.fromkeys((99, 127, 255, 999, 9999, 32767, 65535, 99999), FAR_DB)
    sign = 1 if scale.unit == "path_loss_db" else -1
    suspects: dict[float, float] = dict.fromkeys((-1, 0, 1, 99 * -sign, 127 * -sign), FAR_DB)
    suspects |= dict.fromkeys((sign * loss for loss in range(200, 501)), FAR_DB)
    if scale.unit == "rssi_dbm":  # no receiver reads these
        suspects |= dict.fromkeys(range(-199, -149), FAR_DB) | {0: 20, -127: 25, -128: 25}
    return suspects


class Readings:
    """The range of a file's readings, and the likely placeholders among them."""

    def __init__(self, scale: Scale) -> None:
        self._scale = scale
        self._suspects = _suspects(scale)
        self._places: dict[float, str] = {}
        self._counts: defaultdict[float, int] = defaultdict(int)
        self._low_db, self._high_db = math.inf, -math.inf

    def add(self, value: float, gain_db: float, place: Callable[[], str]) -> None:
        """One reading, as written and as a gain. `place` says where it stands in the file."""
        if value in self._suspects:
            if value not in self._places:
                self._places[value] = place()
            self._counts[value] += 1
        elif gain_db > UNUSABLE:
            self._low_db, self._high_db = min(self._low_db, gain_db), max(self._high_db, gain_db)

    def add_array(self, values: Floats, gain_db: Floats, place: Callable[[int], str]) -> None:
        """Many readings. `place` takes an index into the flattened array."""
        suspect = np.isin(values, list(self._suspects))
        for value, count in zip(*np.unique(values[suspect], return_counts=True), strict=True):
            self._places[float(value)] = place(int(np.argmax(values == value)))
            self._counts[float(value)] += int(count)
        real = np.isfinite(gain_db) & ~suspect
        self._low_db = float(gain_db.min(where=real, initial=self._low_db))
        self._high_db = float(gain_db.max(where=real, initial=self._high_db))

    def check(self) -> None:
        """Refuse a placeholder. Each suspect that passes is a reading, nearest first."""
        if self._low_db > self._high_db:
            return
        for value in sorted(self._places, key=self._gap_db):
            place, gap_db = self._places[value], self._gap_db(value)
            if gap_db >= self._suspects[value]:
                if not self._may_be_strongest(value) or gap_db >= _NORMALISED_DB:
                    raise placeholder_error(place, value, gap_db, self._scale)
                advice = self._scale.advice(value)
                log.warning("%s: %g is read as by far the strongest link. %s", place, value, advice)
            gain_db = self._scale.gain_db(value)
            self._low_db, self._high_db = min(self._low_db, gain_db), max(self._high_db, gain_db)

    def _gap_db(self, value: float) -> float:
        gain_db = self._scale.gain_db(value)
        return max(gain_db - self._high_db, self._low_db - gain_db)

    def _may_be_strongest(self, value: float) -> bool:
        """Whether this could be the top of a table that is normalised to its strongest link."""
        is_relative = self._scale.unit in ("db", "path_loss_db") and self._counts[0] > 0
        return is_relative and abs(value) <= 1 and self._counts[value] == 1


def placeholder_error(place: str, value: float, gap_db: float, scale: Scale) -> InputError:
    return InputError(
        f"{place}: {value:g} is {gap_db:.0f} dB away from the other readings. "
        f"{scale.advice(value)} If every value is real, set gains.missing = []."
    )
