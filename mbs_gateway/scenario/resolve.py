"""From a scenario as written to a `Scenario`: gains, dependent defaults, and checks across keys."""

import logging
import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from msgspec.structs import asdict
from numpy.typing import ArrayLike

from mbs_gateway.gains.arrays.array import read_given
from mbs_gateway.gains.files import read_gains
from mbs_gateway.gains.matrix import Gains, numbered
from mbs_gateway.gains.path_loss import draw_gain_db
from mbs_gateway.gains.settings import MOVEMENT_KEYS, GainsSettings
from mbs_gateway.gains.values.units import Scale
from mbs_gateway.scenario.document import Document
from mbs_gateway.scenario.events import switches_by_ap
from mbs_gateway.scenario.feasibility import check_feasible
from mbs_gateway.scenario.model import GAIN_DECIMALS, AccessPoint, Scenario
from mbs_gateway.scenario.policies import PolicyChoice
from mbs_gateway.scenario.sections import (
    fading_of,
    headroom_db,
    movement_of,
    radio_of,
    reward_error_db,
)
from mbs_gateway.scenario.settings import NetworkSection, Settings
from mbs_gateway.scenario.values import check_settings
from noma_common.arrays import Floats
from noma_common.builtin import JOINT_POLICIES
from noma_common.errors import InputError
from noma_common.limits import MAX_NAME_LENGTH
from noma_common.seeds import derive_seed
from noma_common.text import counted

log = logging.getLogger(__name__)

T = TypeVar("T", int, float)

_DEFAULT_APS = _DEFAULT_CHANNELS = 4
_DEFAULT_CELL_RADIUS_M = 150.0
_DEFAULT_BUDGET_W = 1.0


def resolve(
    document: Document,
    name: str,
    policies: PolicyChoice,
    bundled: Settings | None,
    given_db: ArrayLike | None,
) -> Scenario:
    """`bundled` holds the values that give way when an override changes the number of APs.

    `given_db` holds gains that are neither drawn nor read.
    """
    settings = check_settings(document)
    radio = radio_of(settings.radio, settings.network.max_per_channel)
    gains, scale = _gains(settings, bundled, given_db)
    gain_db = _frozen(gains.gain_db)
    snapshots_db = None if gains.snapshots_db is None else _frozen(gains.snapshots_db)
    largest_db = float((gain_db if snapshots_db is None else snapshots_db).max())
    movement, fading = movement_of(settings.gains), fading_of(settings.gains)
    room_db = headroom_db(movement, fading)
    aps = _access_points(settings, gains.aps, policies, bundled)
    run = settings.run
    if "joint" not in document.get("run", {}):
        joint = default_joint(aps) or policies.need_joint_stage([ap.policy for ap in aps])
        run = replace(run, joint=joint)
    scenario = Scenario(
        name=_folder_safe(settings.name or name),
        title=settings.title and _folder_safe(settings.title),
        seed=settings.seed,
        aps=aps,
        channels=gains.channels,
        gain_db=gain_db,
        reference_db=_reference_db(settings.gains.reference, scale, largest_db, room_db),
        max_per_channel=settings.network.max_per_channel,
        radio=radio,
        reward_noise=settings.reward.noise,
        power_reward=settings.reward.power,
        run=run,
        snapshots_db=snapshots_db,
        movement=movement,
        feedback=settings.feedback,
        fading=fading,
        reward_error_db=reward_error_db(settings.reward),
    )
    check_feasible(scenario)
    return scenario


def default_joint(aps: Iterable[AccessPoint]) -> bool:
    return any(ap.policy in JOINT_POLICIES for ap in aps)


def _frozen(gain_db: Floats) -> Floats:
    rounded = np.round(gain_db, GAIN_DECIMALS)
    rounded.flags.writeable = False
    return rounded


def _folder_safe(name: str) -> str:
    """Run folders are named after their scenario."""
    safe = (letter if letter.isprintable() and letter not in "/\\" else "_" for letter in name)
    return "".join(safe).strip()[:MAX_NAME_LENGTH] or "scenario"


def _gains(
    settings: Settings, bundled: Settings | None, given_db: ArrayLike | None
) -> tuple[Gains, Scale]:
    section, network = settings.gains, settings.network
    scale = Scale("db", reference=section.reference)
    if given_db is not None:
        _check_keys(section, "replay_slots", "does not apply, since the gains come from gain_db")
        gains = read_given(given_db, section)
    elif section.file is not None:
        if section.cell_radius_m is not None:
            log.warning("gains.cell_radius_m has no effect, since the gains come from gains.file.")
        gains, scale = read_gains(Path(section.file), section)
    else:
        _check_keys(section, "cell_radius_m", "describes a file, but gains.file is not set")
        aps = network.aps or _DEFAULT_APS
        channels = network.channels or _enough_channels(network, aps, bundled)
        radius_m = section.cell_radius_m or _DEFAULT_CELL_RADIUS_M
        gain_db = draw_gain_db(aps, channels, radius_m, derive_seed(settings.seed, "gains"))
        drawn = Gains(numbered("ap", aps), numbered("ch", channels), gain_db)
        return drawn.select(section.aps, section.channels), scale
    for key in ("aps", "channels"):
        stated, found = getattr(network, key), len(getattr(gains, key))
        if stated not in (None, found):
            raise InputError(
                f"network.{key} is {stated}, but {section.file or 'gain_db'} gives {found}. Leave "
                f"network.{key} out; gains.{key} selects from the gains."
            )
    return gains, scale


def _check_keys(section: GainsSettings, own_key: str, problem: str) -> None:
    """Without a file, the gains take the keys of any source and one of their own."""
    allowed = (own_key, "aps", "channels", "reference", *MOVEMENT_KEYS)
    for key, value in asdict(section).items():
        if value is not None and key not in allowed:
            raise InputError(f"gains.{key} {problem}.")


def _enough_channels(network: NetworkSection, aps: int, bundled: Settings | None) -> int:
    """The usual number, or as many more as the load needs, up to one for each AP."""
    usual = (bundled and bundled.network.channels) or _DEFAULT_CHANNELS
    load = sum(_per_ap("network.channels_per_ap", network.channels_per_ap, aps))
    return max(usual, min(aps, math.ceil(load / network.max_per_channel)))


def _reference_db(
    reference: float | None, scale: Scale, largest_db: float, room_db: float
) -> float:
    if reference is None:
        return float(np.round(largest_db + room_db, GAIN_DECIMALS))
    try:
        reference_db = float(np.round(scale.gain_db(reference), GAIN_DECIMALS))
    except InputError as error:
        raise InputError(f"gains.reference: {error}") from None
    if reference_db < largest_db:
        raise InputError(
            f"gains.reference ({reference:g}, a gain of {reference_db:g} dB) is below the largest "
            f"gain, {largest_db:.12g} dB, so a reward would exceed 1. Raise it or leave it out."
        )
    return reference_db


def _access_points(
    settings: Settings, names: tuple[str, ...], policies: PolicyChoice, bundled: Settings | None
) -> tuple[AccessPoint, ...]:
    policies.check_names(names)
    switches = switches_by_ap(settings.events, names, settings.run.slots)
    budgets = settings.radio.power_budget_w
    if budgets is None:
        usual = (bundled and bundled.radio.power_budget_w) or _DEFAULT_BUDGET_W
        budgets = tuple(np.resize(usual, len(names)).tolist())  # a list repeats
    columns = zip(
        names,
        _per_ap("network.channels_per_ap", settings.network.channels_per_ap, len(names)),
        _per_ap("radio.power_budget_w", budgets, len(names)),
        _per_ap("reward.sinr_weight", settings.reward.sinr_weight, len(names)),
        strict=True,
    )
    return tuple(
        AccessPoint(
            name,
            channel_count,
            budget_w,
            weight,
            *policies.of(name),
            noise_seed=derive_seed(settings.seed, "noise", name),
            switches=switches[name],
        )
        for name, channel_count, budget_w, weight in columns
    )


def _per_ap(key: str, value: T | tuple[T, ...], aps: int) -> tuple[T, ...]:
    if not isinstance(value, tuple):
        return (value,) * aps
    if len(value) != aps:
        raise InputError(
            f"{key} lists {counted(len(value), 'value')} for {counted(aps, 'AP')}. "
            "Give one number for all, or a list with one for each."
        )
    return value
