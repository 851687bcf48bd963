"""Block fading: a factor of mean 1 on each link's power gain, drawn anew for each block."""

import math
from typing import Any

import numpy as np

from mbs_gateway.radio.draws import QUANTILES, normal_quantiles, random_bits
from mbs_gateway.scenario.model import Fading, Scenario
from noma_common.arrays import Floats, Ints
from noma_common.levels import from_db
from noma_common.seeds import derive_seed


class Fades:
    """The fades of a run. They depend on no AP's choices, and none is stored.

    All links of one AP change together, at an offset of its own.
    """

    def __init__(self, scenario: Scenario, fading: Fading) -> None:
        self.slots = fading.slots
        k_factor = 0.0 if fading.rician_k_db is None else from_db(fading.rician_k_db)
        # Rounded, since hosts differ in the last bit of `pow`.
        self._direct = round(math.sqrt(k_factor / (k_factor + 1)), 9)
        self._scattered = normal_quantiles() * round(math.sqrt(0.5 / (k_factor + 1)), 9)
        seeds = [ap.noise_seed for ap in scenario.aps]
        self._keys = [derive_seed(seed, "fading") for seed in seeds]
        self._offsets = [derive_seed(seed, "fading offset") % self.slots for seed in seeds]
        self._by_transmitter = np.array([self._keys, self._offsets], np.uint64)[:, scenario.owners]

    def of_link(self, ap: int, channel: int, slot: int) -> float:
        return float(self._power(self._keys[ap], self._offsets[ap], channel, slot))

    def of_transmitters(self, channel: Ints, slots: Ints) -> Floats:
        """On the `channel` of each, shape (transmitters, len(slots))."""
        keys, offsets = self._by_transmitter[:, :, None]
        return np.asarray(self._power(keys, offsets, channel.astype("u8"), slots.astype("u8")))

    def block_end(self, ap: int, slot: int) -> int:
        """The first slot after `slot` in which the AP has new fades."""
        return slot + self.slots - (slot + self._offsets[ap]) % self.slots

    def changes(self, start: int, end: int) -> Ints:
        """The slots between `start` and `end` in which any AP has new fades, in no order."""
        firsts = np.unique([self.block_end(ap, start) for ap in range(len(self._keys))])
        slots: Ints = (firsts + np.arange(0, end - start, self.slots)[:, None]).ravel()
        return slots[slots < end]

    def _power(self, key: Any, offset: Any, channel: Any, slot: Any) -> Any:
        """`|√(K/(K+1)) + w/√(K+1)|²` for a complex normal `w`."""
        bits = random_bits(key, (slot + offset) // self.slots * 2**16 + channel)
        in_phase = self._direct + self._scattered[bits & (QUANTILES - 1)]
        quadrature = self._scattered[bits >> 48]
        return in_phase * in_phase + quadrature * quadrature
