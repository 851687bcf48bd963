"""Which of the data signals that meet on a channel are decoded."""

from typing import Any, NamedTuple

import numpy as np

from mbs_gateway.scenario.model import Radio
from noma_common.levels import from_db

# Transmit powers travel as 32-bit floats, so a level met exactly may arrive a hair short.
_SINR_TOLERANCE = 1 - 1e-6


class Arrivals(NamedTuple):
    """The data signals of n channel uses, strongest first, in arrays of shape (β, n).

    A place with no signal has the level −1 and no power. A decoder goes through the rows, so lists
    of plain numbers serve for a single channel use.
    """

    level: Any
    received_w: Any


class IdealSic:
    """The paper's rule: a channel decodes if its levels are distinct."""

    reads_power = False

    def __init__(self, radio: Radio) -> None:
        self.radio, self._noise_w = radio, radio.noise_w
        self._sinr = np.array([from_db(level) for level in radio.sinr_levels_db])

    def decode(self, arrivals: Arrivals) -> list[Any]:
        """For each row, whether its signals are decoded."""
        seen = repeated = 0
        for level in arrivals.level:
            bit = 1 << (level + 1) >> 1
            seen, repeated = seen | bit, repeated | (seen & bit)
        return [repeated == 0] * len(arrivals.level)


class ThresholdSic(IdealSic):
    """Also decodes in descending power, and stops at the first signal below its Γ."""

    reads_power = True

    def decode(self, arrivals: Arrivals) -> list[Any]:
        decoded, powers_w = [], arrivals.received_w
        passes = super().decode(arrivals)[0]
        for rank, level in enumerate(arrivals.level):
            floor_w = sum(powers_w[rank + 1 :], self._noise_w)
            if self.radio.sic_residual:
                floor_w = floor_w + self.radio.sic_residual * sum(powers_w[:rank])
            passes = passes & (powers_w[rank] >= self._sinr[level] * floor_w * _SINR_TOLERANCE)
            decoded.append(passes)
        return decoded


DECODERS = {"ideal": IdealSic, "sinr": ThresholdSic}
