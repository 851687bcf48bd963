"""The paper's channel model: distance-dependent path loss, and Rayleigh fading held for a run."""

import numpy as np

from noma_common.arrays import Floats

MIN_DISTANCE_M = 10.0


def draw_gain_db(aps: int, channels: int, cell_radius_m: float, seed: int) -> Floats:
    """Gains of APs spread evenly over the cell's area, shape (aps, channels).

    An AP's place does not depend on how many APs or channels there are.
    """
    places, fading = np.random.default_rng(seed).spawn(2)
    distance_m = np.sqrt(places.uniform(MIN_DISTANCE_M**2, cell_radius_m**2, (aps, 1)))
    path_loss_db: Floats = 128.1 + 37.6 * np.log10(distance_m / 1000)
    fading_db: Floats = 10 * np.log10(fading.exponential(size=(aps, channels)))
    return fading_db - path_loss_db
