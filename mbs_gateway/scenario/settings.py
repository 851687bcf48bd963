"""The keys of a scenario file, with their types, ranges and defaults.

`[run]` and `[feedback]` are read straight into their classes in `model.py`.
"""

import math
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from mbs_gateway.gains.settings import GainsSettings
from mbs_gateway.scenario.model import FeedbackErrors, Fraction, RunSettings
from noma_common import limits

Budget = Annotated[float, Meta(gt=0, le=1e12)]
ChannelCount = Annotated[int, Meta(ge=1, le=limits.MAX_CHANNELS_PER_AP)]
Level = Annotated[float, Meta(ge=-100, le=100)]
Levels = Annotated[tuple[Level, ...], Meta(min_length=1, max_length=limits.MAX_LEVELS)]

# The paper's 4e-18 mW/Hz, unrounded: 1e-14 W in a 2.5 MHz channel.
NOISE_DENSITY_DBM_HZ = 10 * math.log10(4e-18)


class NetworkSection(Struct, frozen=True):
    aps: Annotated[int, Meta(ge=1, le=limits.MAX_APS)] | None = None
    channels: Annotated[int, Meta(ge=1, le=limits.MAX_CHANNELS)] | None = None
    channels_per_ap: ChannelCount | tuple[ChannelCount, ...] = 2
    max_per_channel: Annotated[int, Meta(ge=1, le=limits.MAX_LEVELS)] = 2


class RadioSection(Struct, frozen=True):
    channel_bandwidth_mhz: Annotated[float, Meta(ge=1e-6, le=100_000)] = 2.5
    noise_density_dbm_hz: Annotated[float, Meta(ge=-300, le=100)] = NOISE_DENSITY_DBM_HZ
    sinr_levels_db: Levels | None = None
    power_budget_w: Budget | tuple[Budget, ...] | None = None
    sic: Literal["ideal", "sinr", "bler"] = "ideal"
    margin_db: Annotated[float, Meta(ge=0, le=30)] | None = None
    sic_residual: Fraction = 0.0
    block_symbols: Annotated[int, Meta(ge=1, le=10**9)] | None = None
    coding_gap_db: Annotated[float, Meta(ge=0, le=30)] | None = None
    bler_file: str | None = None
    model: str | None = None


class RewardSection(Struct, frozen=True):
    noise: Literal["uniform", "bernoulli", "none", "measured"] = "uniform"
    error_db: Annotated[float, Meta(ge=0, le=30)] | None = None
    power: Literal["efficient", "paper"] = "efficient"
    sinr_weight: Fraction | tuple[Fraction, ...] = 0.5


class EventEntry(Struct, frozen=True):
    slot: Annotated[int, Meta(ge=0, le=3 * limits.MAX_STAGE_SLOTS)]
    ap: str
    action: Literal["off", "on"]


class Settings(Struct, frozen=True):
    """A scenario as written. `None` marks a default that depends on other keys."""

    name: str | None = None
    title: str | None = None
    seed: Annotated[int, Meta(ge=0, le=limits.MAX_SEED)] = 1
    network: NetworkSection = NetworkSection()
    gains: GainsSettings = GainsSettings()
    radio: RadioSection = RadioSection()
    reward: RewardSection = RewardSection()
    policy: dict[str, Any] = {}
    run: RunSettings = RunSettings()
    feedback: FeedbackErrors = FeedbackErrors()
    events: tuple[EventEntry, ...] = ()
