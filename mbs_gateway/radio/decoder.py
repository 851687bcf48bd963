"""Which of the data signals that meet on a channel are decoded."""

from typing import Any, NamedTuple

import numpy as np

from mbs_gateway.radio.block_errors import error_rate
from mbs_gateway.scenario.model import Radio
from noma_common.levels import from_db

# Transmit powers travel as 32-bit floats, so a level met exactly may arrive a hair short.
_SINR_TOLERANCE = 1 - 1e-6


class Arrivals(NamedTuple):
    """The data signals of n channel uses. Each use is one channel in one slot.

    Attributes:
        level: Shape (signals, n), strongest signal first. A place with no signal has −1.
        received_w: The same shape: each signal's power at the MBS, with its fading.
        channel: Shape (n,), from 0.
        slot: Shape (n,), on the gateway's clock.
    """

    level: Any
    received_w: Any
    channel: Any = None
    slot: Any = None


class Decoder:
    """The receiver of `sic = "bler"`. Subclass it, and override `decode`, for one of your own.

    Pilots, and channels with more than β signals, never reach a decoder.

    Args:
        radio: The scenario's `[radio]` section, with `noise_w` and `sinr_levels_db`.
        rng: Fixed by the run's seed. Draw from it here alone: see `decode`.
    """

    def __init__(self, radio: Radio, rng: np.random.Generator) -> None:
        self.radio, self.rng = radio, rng
        self.noise_w = radio.noise_w
        self._error_rate = error_rate(radio)

    def decode(self, arrivals: Arrivals) -> Any:
        """The chance that each signal is decoded, from 0 to 1, in the shape of `arrivals.level`.

        The gateway works ahead, so it may ask for a slot more than once, and in any order. The
        answer must follow from the arguments alone. One draw decides all signals of a channel
        use: one that is decoded implies all those with a higher chance.
        """
        return self.sic(arrivals, self.noise_w)

    def sic(self, arrivals: Arrivals, noise_w: Any) -> Any:
        """The chances under SIC, in which a lost block takes all weaker signals with it.

        Args:
            arrivals: As given to `decode`.
            noise_w: The noise and outside interference: one number, or shape (n,).
        """
        # It goes through the rows, so lists of plain numbers serve for a single channel use.
        chances, chance, powers_w = [], True, arrivals.received_w
        for rank, level in enumerate(arrivals.level):
            floor_w = sum(powers_w[rank + 1 :], noise_w)
            if self.radio.sic_residual:
                floor_w = floor_w + self.radio.sic_residual * sum(powers_w[:rank])
            chances.append(chance := chance * self._success(level, powers_w[rank], floor_w))
        return chances

    def _success(self, level: Any, power_w: Any, floor_w: Any) -> Any:
        return 1 - self._error_rate(level, power_w / floor_w)


class IdealSic(Decoder):
    """The paper's rule: a channel decodes if its levels are distinct. It reads no power."""

    def decode(self, arrivals: Arrivals) -> Any:
        seen = repeated = 0
        for level in arrivals.level:
            bit = 1 << (level + 1) >> 1
            seen, repeated = seen | bit, repeated | (seen & bit)
        return [repeated == 0] * len(arrivals.level)


class ThresholdSic(IdealSic):
    """Also needs each signal to meet its Γ."""

    def __init__(self, radio: Radio, rng: np.random.Generator) -> None:
        super().__init__(radio, rng)
        self._sinr = np.array([from_db(level) for level in radio.sinr_levels_db])

    def decode(self, arrivals: Arrivals) -> Any:
        are_distinct = super().decode(arrivals)[0]
        return [are_distinct & passes for passes in self.sic(arrivals, self.noise_w)]

    def _success(self, level: Any, power_w: Any, floor_w: Any) -> Any:
        return power_w >= self._sinr[level] * floor_w * _SINR_TOLERANCE
