"""A resolved scenario: every default filled in, every gain known, every value checked."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta

from mbs_gateway.gains.curves import Curve
from mbs_gateway.gains.settings import Slots
from noma_common.arrays import Floats, Ints
from noma_common.levels import received_power_w, spectral_efficiency
from noma_common.limits import MAX_DELAY_SLOTS, MAX_STAGE_SLOTS
from noma_common.seeds import derive_seed

GAIN_DECIMALS = 9
"""Gains in dB are rounded so. Logarithms differ in their last bit between hosts."""

Fraction = Annotated[float, Meta(ge=0, le=1)]
Seconds = Annotated[float, Meta(gt=0, le=1_000_000)]


@dataclass(frozen=True)
class AccessPoint:
    """One AP of a scenario."""

    name: str
    channel_count: int
    """N: how many channels it may use in a slot."""
    power_budget_w: float
    """The most that it may send on one channel."""
    sinr_weight: float
    """`w¹` of the `paper` power reward."""
    policy: str
    """A built-in name, an entry point's name, `FILE.py:Class` with an absolute path, or a key of
    `Scenario.policy_classes`."""
    policy_parameters: dict[str, Any]
    noise_seed: int
    """Seeds all that the gateway draws for this AP: noise, drift, wrong feedback and its clock."""
    switches: tuple[tuple[int, bool], ...] = ()
    """Its scripted events as (slot, is on), in order."""
    lateness: tuple[tuple[str, int, int], ...] = ()
    """What befell it in a real-time run that is to be repeated: see `Lateness`."""


@dataclass(frozen=True)
class Radio:
    """The `[radio]` section. Level 0 is the highest."""

    channel_bandwidth_mhz: float
    noise_density_dbm_hz: float
    sinr_levels_db: tuple[float, ...]
    sic: Literal["ideal", "sinr", "bler"]
    margin_db: float
    sic_residual: float = 0.0
    """The share of a cancelled signal's power that stays as interference."""
    block_symbols: int | None = None
    """None follows the bandwidth: see `symbols`."""
    coding_gap_db: float = 2.0
    bler_curves: tuple[Curve, ...] | None = None
    """For each level, its (SINR in dB, block error rate) points. They replace the formula."""
    model: str | None = None
    """A decoder of the user's own: `FILE.py:Class` with an absolute path, or a key of
    `Scenario.policy_classes`. `sic` is then `bler`."""

    @property
    def symbols(self) -> int:
        """The length of a block. By default it fills a slot of 62.5 µs."""
        return self.block_symbols or max(round(self.channel_bandwidth_mhz * 62.5), 1)

    @property
    def noise_w(self) -> float:
        """Noise power in one channel."""
        watts_per_hz = float(10 ** ((self.noise_density_dbm_hz - 30) / 10))
        return watts_per_hz * self.channel_bandwidth_mhz * 1e6

    @property
    def received_power_w(self) -> tuple[float, ...]:
        """`v_l` for each level."""
        return received_power_w(self.sinr_levels_db, self.noise_w, self.margin_db)

    @property
    def rate_mbps(self) -> tuple[float, ...]:
        """The rate of a decoded signal at each level."""
        bandwidth = self.channel_bandwidth_mhz
        return tuple(bandwidth * spectral_efficiency(level) for level in self.sinr_levels_db)


@dataclass(frozen=True)
class Movement:
    """How the gains change during a run."""

    drift_db: float = 0.0
    """The standard deviation of each link's Gauss–Markov drift."""
    drift_slots: int = 200_000
    """Its correlation time."""
    replay_slots: int | None = None
    """How long each snapshot is played; None without a replay."""


@dataclass(frozen=True)
class Fading:
    """Block fading of mean power 1 on each link."""

    rician_k_db: float | None = 10.0
    """None for Rayleigh fading."""
    slots: int = 2000
    """The length of a block."""


@dataclass(frozen=True)
class FeedbackErrors:
    """How feedback falls short: two chances for each signal and slot, its delay, and its counts."""

    occupancy_error: Fraction = 0.0
    ack_loss: Fraction = 0.0
    delay_slots: Annotated[int, Meta(ge=0, le=MAX_DELAY_SLOTS)] = 0
    counts: bool = True


@dataclass(frozen=True)
class RunSettings:
    """The `[run]` section: the length of each stage in slots, the deadlines and the clocks."""

    channel_slots: Slots = 2_000_000
    power_slots: Annotated[int, Meta(ge=0, le=MAX_STAGE_SLOTS)] = 200_000
    operate_slots: Slots = 1_000
    joint: bool = False
    """One `joint` stage, as long as both, stands in for the channel and power stages."""
    on_ap_loss: Literal["continue", "wait", "abort"] = "continue"
    ap_timeout_s: Seconds = 10.0
    """How long an AP may stay silent before it counts as lost."""
    join_timeout_s: Seconds = 300.0
    """How long the gateway waits for an AP to join, or to come back under `wait`."""
    clock: Literal["common", "own"] = "common"

    @property
    def slots(self) -> int:
        """The length of the whole run."""
        return self.channel_slots + self.power_slots + self.operate_slots


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that fixes a run of K APs on M channels. Build one with `load_scenario`.

    It cannot be changed. The fields mirror the keys of `docs/scenario.md`.
    """

    name: str
    seed: int
    aps: tuple[AccessPoint, ...]
    channels: tuple[str, ...]
    gain_db: Floats
    """`20·log₁₀ h`, shape (K, M); `-inf` where a link is unusable. Without drift, and in a
    replay those of the first snapshot."""
    reference_db: float
    """`20·log₁₀ h_ref`, no lower than any gain."""
    max_per_channel: int
    radio: Radio
    reward_noise: Literal["uniform", "bernoulli", "none", "measured"]
    power_reward: Literal["efficient", "paper"]
    run: RunSettings
    snapshots_db: Floats | None = None
    """The gains that a replay plays in turn, shape (T, K, M)."""
    movement: Movement = Movement()
    feedback: FeedbackErrors = FeedbackErrors()
    policy_classes: dict[str, type] = field(default_factory=dict, repr=False)
    """The classes that `load_scenario` was given, by the names that stand for them."""
    fading: Fading | None = None
    reward_error_db: float = 1.0
    """The standard deviation of a `measured` reward."""
    title: str | None = None
    """What the views call it, if not by its name."""

    @property
    def moves(self) -> bool:
        """Whether the gains drift or are replayed. Fading comes on top of that."""
        return bool(self.movement.drift_db or self.movement.replay_slots)

    @cached_property
    def is_overloaded(self) -> bool:
        """Whether the APs want more places than the channels have."""
        return int(self.channel_counts.sum()) > self.max_per_channel * len(self.channels)

    @cached_property
    def mean_reward(self) -> Floats:
        """`μ(k, m, 1) = h / h_ref`, capped at 1, shape (K, M)."""
        means: Floats = np.power(10.0, np.minimum(self.gain_db - self.reference_db, 0) / 20)
        return means

    @cached_property
    def channel_counts(self) -> Ints:
        """N for each AP, shape (K,)."""
        return np.array([ap.channel_count for ap in self.aps])

    @cached_property
    def budgets_w(self) -> Floats:
        """Each AP's power budget on a channel, shape (K,)."""
        return np.array([ap.power_budget_w for ap in self.aps])

    @cached_property
    def owners(self) -> Ints:
        """The AP of each transmitter. Transmitters are in AP order, N for each AP."""
        return np.repeat(np.arange(len(self.aps)), self.channel_counts)

    @cached_property
    def transmitters(self) -> list[slice]:
        """The transmitters of each AP."""
        ends = np.cumsum(self.channel_counts).tolist()
        return list(map(slice, [0, *ends], ends))

    def ap_seeds(self) -> dict[str, int]:
        """The seed that a launcher gives each AP, by name."""
        return {ap.name: derive_seed(self.seed, "ap", ap.name) for ap in self.aps}


def changed_fields(section: Any) -> dict[str, Any]:
    """The fields of one of these dataclasses that have no default, or differ from it."""
    values = ((each, getattr(section, each.name)) for each in fields(section))
    return {each.name: value for each, value in values if value != each.default}
