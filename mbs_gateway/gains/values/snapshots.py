"""Gains measured several times: kept for a replay, or averaged."""

import numpy as np

from mbs_gateway.gains.matrix import Gains
from mbs_gateway.gains.values.units import UNUSABLE
from noma_common.arrays import Floats
from noma_common.errors import InputError
from noma_common.limits import MAX_GAINS_BYTES

MAX_VALUES = MAX_GAINS_BYTES // 8


def check_values(where: str, count: int) -> None:
    """Refuse more gains than fit in `MAX_GAINS_BYTES`."""
    if count > MAX_VALUES:
        raise InputError(
            f"{where} makes {count:,} gains, over the limit of {MAX_VALUES:,} "
            f"({MAX_GAINS_BYTES // 2**20} MiB once unpacked). Keep fewer snapshots."
        )


def no_time_error(where: str, advice: str) -> InputError:
    return InputError(f"gains.replay_slots is set, but {where} has no time to replay. {advice}")


def from_snapshots(
    aps: tuple[str, ...], channels: tuple[str, ...], snapshots_db: Floats, *, replay: bool
) -> Gains:
    """`snapshots_db` has shape (T, K, M), with NaN where a link was not measured. It is used up."""
    if not replay and len(snapshots_db) > 1:
        return Gains(aps, channels, _mean_db(snapshots_db))
    _fill_gaps(snapshots_db)
    return Gains(aps, channels, snapshots_db[0].copy(), snapshots_db if replay else None)


def _mean_db(snapshots_db: Floats) -> Floats:
    """Each link's mean in linear power, over the snapshots that have it."""
    counts = np.count_nonzero(~np.isnan(snapshots_db), axis=0)
    snapshots_db /= 10
    total = np.nansum(np.power(10, snapshots_db, out=snapshots_db), axis=0)
    with np.errstate(divide="ignore"):
        mean_db: Floats = 10 * np.log10(total / np.maximum(counts, 1))
    return mean_db


def _fill_gaps(snapshots_db: Floats) -> None:
    """A link keeps its last value, or at the start its first. One never measured is unusable."""
    times = np.arange(len(snapshots_db))[:, None]
    for links_db in snapshots_db.swapaxes(0, 1):  # an AP at a time, to bound the memory
        measured = ~np.isnan(links_db)
        if not measured.all():
            latest = np.maximum.accumulate(np.where(measured, times, measured.argmax(axis=0)))
            links_db[:] = np.take_along_axis(links_db, latest, axis=0)
            links_db[:, ~measured.any(axis=0)] = UNUSABLE
