"""A decoder of one's own: an outside transmitter is busy on one channel part of the time.

noma simulate street --set radio.model=examples/interferer.py:Interfered
"""

from noma_testbed import Decoder

CHANNEL = 0
BURST_SLOTS = 500
BUSY_SHARE = 0.3
OVER_NOISE = 100  # 20 dB


class Interfered(Decoder):
    def __init__(self, radio, rng):
        super().__init__(radio, rng)
        # Drawn once, since the gateway may ask about a slot more than once.
        self.is_busy = rng.random(100_000) < BUSY_SHARE

    def decode(self, arrivals):
        burst = arrivals.slot // BURST_SLOTS % len(self.is_busy)
        is_hit = (arrivals.channel == CHANNEL) & self.is_busy[burst]
        return self.sic(arrivals, self.noise_w * (1 + OVER_NOISE * is_hit))
