"""The `[gains]` section of a scenario."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from mbs_gateway.gains.path_loss import MIN_DISTANCE_M

Unit = Literal["db", "path_loss_db", "rssi_dbm", "amplitude"]
Labels = Annotated[tuple[str, ...], Meta(min_length=1)]


class Columns(Struct, frozen=True):
    """The headings of a long table's columns."""

    ap: str = "ap"
    channel: str = "channel"
    value: str = "value"


class GainsSettings(Struct, frozen=True):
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
