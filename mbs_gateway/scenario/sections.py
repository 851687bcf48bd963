"""The parts of a scenario that describe its radio, from their keys as written."""

import logging
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from mbs_gateway.gains.curves import read_curves
from mbs_gateway.gains.settings import GainsSettings
from mbs_gateway.scenario.model import Fading, Movement, Radio, Scenario
from mbs_gateway.scenario.settings import RadioSection, RewardSection
from noma_common.errors import InputError
from noma_common.levels import first_unstable_level
from noma_common.text import counted

log = logging.getLogger(__name__)

DEFAULT_MARGIN_DB = {"ideal": 0.0, "sinr": 1.0, "bler": 3.0}
_PAPER_LEVELS_DB = (24.0, 4.77)
_FADING_HEADROOM_DB = 6
_FORMULA_KEYS = ("block_symbols", "coding_gap_db")


def radio_of(section: RadioSection, beta: int) -> Radio:
    # Any level of 0 dB or more is stable. Equal ratios in dB keep the top one within a budget.
    usual = tuple(round(level, 2) for level in np.geomspace(*_PAPER_LEVELS_DB, beta).tolist())
    levels_db = section.sinr_levels_db or usual
    if len(levels_db) < beta:
        raise InputError(
            f"radio.sinr_levels_db has {counted(len(levels_db), 'level')}, but the {beta} APs "
            "that may share a channel need one each. Add levels, or leave the key out."
        )
    if any(higher < lower for higher, lower in pairwise(levels_db)):
        ordered = sorted(levels_db, reverse=True)
        raise InputError(f"radio.sinr_levels_db must be in descending order: {ordered}.")
    sic = "bler" if section.model else section.sic
    if section.sic_residual and sic == "ideal":
        raise InputError(
            'radio.sic_residual needs radio.sic = "sinr" or "bler": ideal SIC computes no '
            "interference."
        )
    if section.bler_file and sic != "bler":
        raise InputError(f'radio.bler_file needs radio.sic = "bler", not "{sic}".')
    if section.bler_file:
        _unused("radio", section, _FORMULA_KEYS, "the error rates come from radio.bler_file")
    elif sic != "bler":
        _unused("radio", section, _FORMULA_KEYS, 'radio.sic is not "bler"')
    has_formula = sic == "bler" and not section.bler_file
    radio = Radio(
        section.channel_bandwidth_mhz,
        section.noise_density_dbm_hz,
        levels_db,
        sic,
        DEFAULT_MARGIN_DB[sic] if section.margin_db is None else section.margin_db,
        section.sic_residual,
        bler_curves=read_curves(Path(section.bler_file), len(levels_db))
        if section.bler_file
        else None,
        model=section.model,
        **(_given(section, _FORMULA_KEYS) if has_formula else {}),
    )
    powers_w = radio.received_power_w
    if (level := first_unstable_level(powers_w)) is not None:
        raise InputError(
            f"radio.sinr_levels_db makes SIC unstable: the level of {levels_db[level]:g} dB is "
            f"received at {powers_w[level]:.4g} W, which is not above the "
            f"{sum(powers_w[level + 1 :]):.4g} W of the levels below it. Raise it."
        )
    return radio


def movement_of(section: GainsSettings) -> Movement:
    if section.drift_db is None:
        _unused("gains", section, ("drift_slots",), "gains.drift_db is not set")
    drift_slots = section.drift_slots or Movement.drift_slots
    return Movement(section.drift_db or 0.0, drift_slots, section.replay_slots)


def fading_of(section: GainsSettings) -> Fading | None:
    if section.fading != "rician":
        _unused("gains", section, ("rician_k_db",), 'gains.fading is not "rician"')
    if section.fading in (None, "none"):
        _unused("gains", section, ("fading_slots",), "nothing fades")
        return None
    k_db = Fading.rician_k_db if section.rician_k_db is None else section.rician_k_db
    return Fading(
        k_db if section.fading == "rician" else None, section.fading_slots or Fading.slots
    )


def headroom_db(movement: Movement, fading: Fading | None) -> float:
    """How far the default reference gain lies above the largest gain."""
    return 2 * movement.drift_db + (_FADING_HEADROOM_DB if fading else 0)


def reward_error_db(section: RewardSection) -> float:
    if section.noise == "measured" and section.error_db is not None:
        return section.error_db
    _unused("reward", section, ("error_db",), 'reward.noise is not "measured"')
    return Scenario.reward_error_db


def _given(section: object, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key in keys if (value := getattr(section, key)) is not None}


def _unused(name: str, section: object, keys: tuple[str, ...], reason: str) -> None:
    for key in _given(section, keys):
        log.warning("%s.%s has no effect, since %s.", name, key, reason)
