"""The `[gains]` section of a scenario."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from mbs_gateway.gains.path_loss import MIN_DISTANCE_M
from noma_common.limits import MAX_STAGE_SLOTS

MOVEMENT_KEYS = ("drift_db", "drift_slots", "fading", "rician_k_db", "fading_slots")
"""Gains from any source can move so."""

Unit = Literal["db", "path_loss_db", "rssi_dbm", "amplitude", "power"]
Axis = Literal["time", "ap", "channel"]
Labels = Annotated[tuple[str, ...], Meta(min_length=1)]
Slots = Annotated[int, Meta(ge=1, le=MAX_STAGE_SLOTS)]


class Columns(Struct, frozen=True):
    """The headings of a long table's columns."""

    ap: str = "ap"
    channel: str = "channel"
    value: str = "value"
    time: str | None = None


class GainsSettings(Struct, frozen=True):
    """Where the gains come from, and how they move. `docs/gains.md` describes each key."""

    cell_radius_m: Annotated[float, Meta(ge=MIN_DISTANCE_M, le=100_000)] | None = None
    file: str | None = None
    unit: Unit | None = None
    tx_power_dbm: Annotated[float, Meta(ge=-100, le=100)] | None = None
    receiver: str | None = None
    aps: Labels | None = None
    channels: Labels | None = None
    reference: float | None = None
    columns: Columns | None = None
    header: bool | None = None
    row_labels: bool | None = None
    sheet: str | None = None
    encoding: str | None = None
    where: dict[str, Any] | None = None
    missing: Annotated[tuple[float, ...], Meta(max_length=100)] | None = None
    variable: str | None = None
    axes: Annotated[tuple[Axis, ...], Meta(min_length=1, max_length=3)] | None = None
    drift_db: Annotated[float, Meta(ge=0, le=30)] | None = None
    drift_slots: Slots | None = None
    replay_slots: Slots | None = None
    fading: Literal["none", "rician", "rayleigh"] | None = None
    rician_k_db: Annotated[float, Meta(ge=-50, le=50)] | None = None
    fading_slots: Slots | None = None
