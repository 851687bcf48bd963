"""Every message between an AP and the gateway. `docs/protocol.md` is the specification."""

from typing import Annotated, Any, Literal, TypeAlias

from msgspec import Meta, Struct

from noma_common.levels import received_power_w
from noma_common.limits import (
    MAX_CHANNELS,
    MAX_CHANNELS_PER_AP,
    MAX_DELAY_SLOTS,
    MAX_LEVELS,
    MAX_NAME_LENGTH,
    MAX_PLAN_SLOTS,
    MAX_STAGE_SLOTS,
)

MAX_TEXT_LENGTH = 8000
REPEAT_S = 0.25
"""How soon an AP repeats its request: after sending it, and after each `Wait`."""

Stage: TypeAlias = Literal["channel", "power", "joint", "operate", "end"]
Status: TypeAlias = Literal["finished", "interrupted", "failed"]

_Slot = Annotated[int, Meta(ge=0, le=3 * MAX_STAGE_SLOTS)]
_PlanSlots = Annotated[int, Meta(ge=1, le=MAX_PLAN_SLOTS)]
_Token = Annotated[bytes, Meta(min_length=16, max_length=16)]
_Label = Annotated[str, Meta(max_length=MAX_NAME_LENGTH)]
_Text = Annotated[str, Meta(max_length=MAX_TEXT_LENGTH)]
_Positive = Annotated[float, Meta(gt=0, le=1e300)]
_Bounded = Annotated[float, Meta(ge=-1e6, le=1e6)]
_Decibels = Annotated[float, Meta(ge=-300, le=300)]
_Occupancy = Annotated[int, Meta(ge=0, le=2**16 - 1)]
_Count = Annotated[int, Meta(ge=0, le=MAX_PLAN_SLOTS)]

Expectation: TypeAlias = tuple[tuple[_Occupancy, bool], ...]
Streak: TypeAlias = tuple[_Count, bool, _PlanSlots, _Count]
"""(signal, decoded, length, so far): a wait for `length` slots in a row in which a signal is
decoded, or is not. It had `so far` such slots just before the plan."""

FEATURES = ("streaks",)
"""What this gateway offers beyond the first release of the protocol."""
AP_FEATURES = ("late feedback", "no counts", "real time")
"""What this AP can bear beyond the first release of the protocol."""


class Knowledge(Struct, frozen=True):
    """All that an AP is told about the network."""

    channels: Annotated[int, Meta(ge=1, le=MAX_CHANNELS)]
    """M."""
    channel_count: Annotated[int, Meta(ge=1, le=MAX_CHANNELS_PER_AP)]
    """This AP's N."""
    max_per_channel: Annotated[int, Meta(ge=1, le=MAX_LEVELS)]
    """β."""
    sinr_levels_db: Annotated[tuple[_Decibels, ...], Meta(min_length=1, max_length=MAX_LEVELS)]
    margin_db: _Decibels
    noise_w: _Positive
    power_budget_w: _Positive
    """This AP's budget on each channel."""
    reference_gain: _Positive
    """`h_ref`, the amplitude gain that earns a mean reward of 1."""
    power_reward: Literal["efficient", "paper"] | None = None
    """Which reward a level earns. None if the gateway does not say."""
    delay_slots: Annotated[int, Meta(ge=0, le=MAX_DELAY_SLOTS)] = 0
    """D: how many slots late each outcome is heard."""
    counts: bool = True
    """If False, every occupancy is told as 0."""
    sic: Literal["ideal", "sinr", "bler", "own"] | None = None
    """The receiver's model. None if the gateway does not say."""
    block_symbols: Annotated[int, Meta(ge=1)] | None = None
    coding_gap_db: _Decibels | None = None
    """These two are None unless block errors follow the formula."""

    @property
    def received_power_w(self) -> tuple[float, ...]:
        """`v_l` for each level."""
        return received_power_w(self.sinr_levels_db, self.noise_w, self.margin_db)


class Position(Struct, frozen=True):
    """Where the run stands: the next slot to be planned."""

    slot: _Slot
    stage: Stage
    stage_start: _Slot
    learning_stage: Stage
    """`stage`, or during `operate` the stage before it: where a newcomer starts learning."""


class Telemetry(Struct, frozen=True, omit_defaults=True):
    """A policy's view of itself, for plots. It never comes back to any AP."""

    phase: _Label
    epoch: Annotated[int, Meta(ge=0, le=10**6)] | None = None
    mean_reward: Annotated[tuple[_Bounded, ...], Meta(max_length=MAX_CHANNELS)] | None = None
    """`μ̂(m, 1)` for every channel."""
    aps: _Bounded | None = None
    """K̂."""


class _Message(Struct, frozen=True, omit_defaults=True, tag_field="type", tag=str.lower):
    pass


class Hello(_Message, frozen=True):
    """Asks to join as the AP called `name`. The token marks every later message of this process."""

    protocol: int
    name: _Label
    token: _Token
    policy: _Text | None = None
    """The policy that the AP brings itself, for the record."""
    features: Annotated[tuple[_Label, ...], Meta(max_length=64)] = ()


class Plan(_Message, frozen=True):
    """Choices for `slots` slots from `slot`: one row of `width` signals to hold, or one a slot."""

    token: _Token
    slot: _Slot
    slots: _PlanSlots
    width: Annotated[int, Meta(ge=0, le=MAX_CHANNELS_PER_AP)]
    signals: bytes
    expect: Expectation | None = None
    """Per signal (occupancy, decoded). The plan ends after the first slot that differs."""
    telemetry: Telemetry | None = None
    streaks: Annotated[tuple[Streak, ...], Meta(max_length=2 * MAX_CHANNELS_PER_AP)] = ()
    """In place of `expect`. The plan ends after the slot that completes one of them."""
    unwatched: _Count = 0
    """How many of the first outcomes that it hears cannot wake it."""


class Goodbye(_Message, frozen=True):
    """The AP leaves. With an error, it has failed, and so has the run."""

    token: _Token
    error: _Text | None = None


class Welcome(_Message, frozen=True):
    protocol: int
    knowledge: Knowledge
    policy: _Text
    parameters: dict[str, Any]
    position: Position
    features: tuple[_Label, ...] = ()


class Feedback(_Message, frozen=True):
    """One outcome per signal for the `slots` slots of the plan that began at `slot`.

    With a delay D, they are those of D slots earlier, and for all N transmitters.
    """

    slot: _Slot
    slots: _PlanSlots
    outcomes: bytes
    stage: Stage
    """The stage of the next slot."""
    late: _Slot = 0
    """How many slots after `slot` the plan began, if it came late. The AP hears none of them."""


class Resume(_Message, frozen=True):
    """The run went on while this AP was lost, late or off, so its plan for `slot` is void."""

    slot: _Slot
    position: Position


class Wait(_Message, frozen=True):
    """The gateway is alive, and has no answer yet."""


class Refused(_Message, frozen=True):
    """The message was not accepted, and repeating it will not help."""

    reason: _Text


class End(_Message, frozen=True):
    status: Status
    reason: _Text = ""


FromAp: TypeAlias = Hello | Plan | Goodbye
FromGateway: TypeAlias = Welcome | Feedback | Resume | Wait | Refused | End
