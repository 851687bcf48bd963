"""Sums over a set of slots, such as a timeline window, and the shares that follow from them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mbs_gateway.results.stored import Losses
from noma_common.arrays import Floats


@dataclass
class Totals:
    """Each field is summed over slots. The arrays have an entry for each transmitter."""

    rate_mbps: Floats
    power_w: Floats
    delivered: Floats
    active_slots: Floats
    slots: int = 0
    value: float = 0.0
    """The channel reward of the channels held."""
    share: float = 0.0
    overloaded: int = 0
    optimum: float = 0.0
    optimum_rate_mbps: float = 0.0
    optimum_power_w: float = 0.0
    unsent_w: float = 0.0
    """What decoded signals lacked of the power that their levels need, under ideal SIC."""
    faint: float = 0.0
    """How many of them lacked most of it."""
    collided_mbps: float = 0.0
    failed_mbps: float = 0.0
    """These two are the optimum's rate that was lost in collisions, and in other lost blocks."""

    @classmethod
    def empty(cls, transmitters: int) -> Self:
        zeros = np.zeros(transmitters)
        return cls(zeros, zeros, zeros, zeros)

    def add(self, other: Self) -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)

    @property
    def value_share(self) -> float | None:
        """Summed value over summed optimum."""
        return self.value / self.optimum if self.optimum else None

    @property
    def rate_share(self) -> float | None:
        """Summed rate over that of the joint optimum."""
        best = self.optimum_rate_mbps
        return float(self.rate_mbps.sum() / best) if best else None

    @property
    def efficiency_share(self) -> float | None:
        """Summed rate over summed power, as a share of the same for the joint optimum."""
        if not (rate_share := self.rate_share):
            return rate_share
        return rate_share * self.optimum_power_w / float(self.power_w.sum() + self.unsent_w)

    @property
    def losses(self) -> Losses | None:
        if (rate_share := self.rate_share) is None:
            return None
        collided, failed = (
            lost / self.optimum_rate_mbps for lost in (self.collided_mbps, self.failed_mbps)
        )
        return Losses(collided, failed, max(1 - rate_share - collided - failed, 0.0))

    def outages(self, transmitters_by_ap: list[slice]) -> list[float | None]:
        """The share of each AP's N channels that delivered nothing while it was active."""
        return [
            float(1 - self.delivered[own].sum() / slots)
            if (slots := self.active_slots[own].sum())
            else None
            for own in transmitters_by_ap
        ]
