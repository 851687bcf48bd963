"""From estimated rewards to the transmit powers that an AP can afford."""

import numpy as np
from numpy.typing import ArrayLike

from noma_common.arrays import Floats
from noma_common.levels import transmit_power_w
from noma_common.messages import Knowledge
from noma_common.records import SILENT, Signal


class Ladder:
    """The transmit power that each SINR level needs on each channel, by the AP's own estimates.

    `p(m, l) = v_l / ĥ(m)²`, where `v_l` is the received power of level l in watts, and the
    amplitude gain is estimated as `ĥ(m) = μ̂(m, 1) · h_ref`.

    Args:
        knowledge: Gives the levels, the noise, `h_ref` and the AP's power budget.
        mean_reward: Shape (M,): the estimated mean reward μ̂(m, 1) of a pilot alone on channel m.

    Attributes:
        power_w: Shape (M, L), in watts. Infinite on a channel whose mean reward is 0.
    """

    def __init__(self, knowledge: Knowledge, mean_reward: ArrayLike) -> None:
        gain = np.asarray(mean_reward, float)[:, None] * knowledge.reference_gain
        self._budget_w = knowledge.power_budget_w
        with np.errstate(divide="ignore", over="ignore"):
            self.power_w: Floats = transmit_power_w(np.array(knowledge.received_power_w), gain)

    def affordable(self, channel: int) -> list[int]:
        """The levels whose transmit power is within the AP's budget.

        Args:
            channel: From 0 to M − 1.

        Returns:
            Level numbers in rising order, so the highest SINR comes first. It may be empty.
        """
        return [int(level) for level in np.flatnonzero(self.power_w[channel] <= self._budget_w)]

    def signal(self, channel: int, level: int) -> Signal:
        """The signal that should arrive at an SINR level. The budget is not checked.

        Args:
            channel: From 0 to M − 1.
            level: From 0, the highest SINR, to L − 1; or `SILENT`.

        Returns:
            A `Signal` with its transmit power in watts, which is 0 for `SILENT`.
        """
        power_w = 0.0 if level == SILENT else float(self.power_w[channel, level])
        return Signal(channel, level, power_w)
