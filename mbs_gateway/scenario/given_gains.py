"""Gains that a Python caller passes as an array, in place of the scenario's own."""

import numpy as np
from msgspec.structs import asdict
from numpy.typing import ArrayLike

from mbs_gateway.gains.arrays.array import gains_from_db
from mbs_gateway.gains.matrix import Gains
from mbs_gateway.gains.settings import FADING_KEYS, GainsSettings
from mbs_gateway.gains.values.snapshots import from_snapshots, no_time_error
from noma_common.errors import InputError

MOVEMENT_KEYS = ("drift_db", "drift_slots", "replay_slots", *FADING_KEYS)
_KEYS = (*MOVEMENT_KEYS, "aps", "channels", "reference")


def given_gains(gain_db: ArrayLike, section: GainsSettings) -> Gains:
    """The gains in `gain_db`, of shape (K, M) or (T, K, M), by the rules for a file."""
    for key, value in asdict(section).items():
        if value is not None and key not in _KEYS:
            raise InputError(f"gains.{key} does not apply, since the gains come from gain_db.")
    if isinstance(gain_db, np.ma.MaskedArray) and gain_db.dtype.kind in "fiu":
        gain_db = np.ma.filled(gain_db.astype(float), np.nan)
    gains = gains_from_db(gain_db, "gain_db")
    values_db = np.array(gain_db, float)
    if (values_db > 0).any() and (section.reference or 0) <= 0:
        raise InputError(
            f"gain_db holds {np.nanmax(values_db):g}, but gains in dB are negative. Pass "
            "20·log10(abs(h)) for amplitudes, and minus the loss for path losses. If the value is "
            "right, set gains.reference to that of the strongest link."
        )
    if section.replay_slots and gains.snapshots_db is None:
        raise no_time_error("gain_db", "Give it the shape (time, APs, channels).")
    if not section.replay_slots and gains.snapshots_db is not None:
        gains = from_snapshots(gains.aps, gains.channels, values_db, replay=False)
    return gains.select(section.aps, section.channels)
