"""From an array of numbers to gains."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mbs_gateway.gains.arrays.axes import ORDER, find_axes
from mbs_gateway.gains.arrays.variables import Unpacked
from mbs_gateway.gains.matrix import Gains, check_label, numbered, positions, tidy_label
from mbs_gateway.gains.settings import GainsSettings
from mbs_gateway.gains.values.placeholders import Readings
from mbs_gateway.gains.values.snapshots import from_snapshots, no_time_error
from mbs_gateway.gains.values.units import NEEDS_AMPLITUDE, Scale
from noma_common.errors import InputError
from noma_common.limits import MAX_GAIN_DB
from noma_common.text import counted, shown


def read_given(gain_db: ArrayLike, settings: GainsSettings) -> Gains:
    """The selected gains in a Python caller's array, which is copied.

    Its shape is (K, M) or (T, K, M). `-inf` is an unusable link, and NaN one that was not measured.
    """
    if isinstance(gain_db, np.ma.MaskedArray) and gain_db.dtype.kind in "fiu":
        gain_db = np.ma.filled(gain_db.astype(float), np.nan)
    try:
        array = np.asarray(gain_db)
    except ValueError:
        raise InputError("gain_db has rows of unequal length.") from None
    if array.dtype.kind not in "fiu":
        raise InputError("gain_db must hold real numbers: gains in dB, 20·log10(abs(h)).")
    if array.ndim not in (2, 3):
        raise InputError(
            f"gain_db has shape {array.shape}, but must have shape (APs, channels) or "
            "(time, APs, channels)."
        )
    find_axes("gain_db", array.shape, ORDER[-array.ndim :])
    snapshots_db = array.astype(float).reshape(-1, *array.shape[-2:])
    if ((np.abs(snapshots_db) > MAX_GAIN_DB) & (snapshots_db != -np.inf)).any():
        raise InputError(f"gain_db holds a gain beyond the limit of ±{MAX_GAIN_DB} dB.")
    if (snapshots_db > 0).any() and (settings.reference or 0) <= 0:
        raise InputError(
            f"gain_db holds {np.nanmax(snapshots_db):g}, but gains in dB are negative. Pass "
            "20·log10(abs(h)) for amplitudes, and minus the loss for path losses. If the value is "
            "right, set gains.reference to that of the strongest link."
        )
    if settings.replay_slots and array.ndim == 2:
        raise no_time_error("gain_db", "Give it the shape (time, APs, channels).")
    aps, channels = numbered("ap", array.shape[-2]), numbered("ch", array.shape[-1])
    gains = from_snapshots(aps, channels, snapshots_db, replay=bool(settings.replay_slots))
    return gains.select(settings.aps, settings.channels)


def read_array(path: Path, unpacked: Unpacked, settings: GainsSettings, scale: Scale) -> Gains:
    """The selected gains in an array from `path`."""
    where = f"{path}, variable {unpacked.name}" if unpacked.name else str(path)
    array = unpacked.array
    if array.dtype.kind == "c" and scale.unit != "amplitude":
        raise InputError(f"{where} is complex. {NEEDS_AMPLITUDE}")
    axes = find_axes(where, array.shape, unpacked.axes or settings.axes)
    if settings.replay_slots and "time" not in axes:
        raise no_time_error(where, 'Save snapshots, and name their axis "time" in gains.axes.')
    shape = [array.shape[axes[name]] if name in axes else 1 for name in ORDER]
    aps = _names(where, "aps", unpacked.aps, numbered("ap", shape[1]))
    channels = _names(where, "channels", unpacked.channels, numbered("ch", shape[2]))
    rows = positions("gains.aps", settings.aps, aps)
    columns = positions("gains.channels", settings.channels, channels)

    present = [axes[name] for name in ORDER if name in axes]
    ordered = np.moveaxis(array, present, range(len(present))).reshape(shape)
    chosen = ordered[np.ix_(range(shape[0]), rows, columns)]

    def place(flat: int) -> str:
        time, row, column = np.unravel_index(flat, chosen.shape)
        index = [unpacked.first_index] * array.ndim
        for name, at in zip(ORDER, (int(time), rows[row], columns[column]), strict=True):
            if name in axes:
                index[axes[name]] += at
        return f"{where}, element {tuple(index) if unpacked.first_index else index}"

    with np.errstate(all="ignore"):
        values = (np.abs(chosen) if chosen.dtype.kind == "c" else chosen).astype(float, order="C")
        for placeholder in scale.missing or ():
            values[chosen == placeholder] = np.nan
    snapshots_db, refused = scale.gains_db(values)
    # A run folder's replay was checked when it was first read.
    is_stored = (settings.variable, settings.unit, settings.axes) == ("gain_db", "db", ORDER)
    if is_stored and unpacked.aps and unpacked.channels:
        refused &= np.abs(snapshots_db) > MAX_GAIN_DB
    elif not refused.any():
        readings = Readings(scale)
        readings.add_array(values, snapshots_db, place)
        readings.check()
    for flat in np.flatnonzero(refused)[:1].tolist():
        try:
            scale.gain_db(float(values.flat[flat]))
        except InputError as error:
            raise InputError(f"{place(flat)}: {error}") from None
    return from_snapshots(
        tuple(aps[row] for row in rows),
        tuple(channels[column] for column in columns),
        snapshots_db,
        replay=settings.replay_slots is not None,
    )


def _names(
    where: str, variable: str, stored: list[str] | None, default: tuple[str, ...]
) -> tuple[str, ...]:
    if stored is None:
        return default
    if len(stored) != len(default):
        raise InputError(
            f"{where} gives {len(default)} {variable}, but the variable {variable} has "
            f"{counted(len(stored), 'name')}. Check the order in gains.axes."
        )
    names = tuple(check_label(tidy_label(name), f"{where}, {variable}") for name in stored)
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{where}: the variable {variable} lists {shown(twice[0])} twice.")
    return names
