"""The result of a run, as `summary.json` holds it. `docs/run-folder.md` defines each field."""

import math
from typing import Any

import msgspec

from mbs_gateway.results.rows import Row
from mbs_gateway.results.timeline import Window
from mbs_gateway.scenario.schedule import Span
from noma_common.messages import Status

FORMAT = 1
NOT_ENDED = "the gateway was killed, or is still running"
"""How the `reason` of an interim summary begins."""
INCIDENTS = ("lost", "left", "returned", "restarted")
"""The kinds of event that the summary repeats."""
SWITCHES = ("off", "on")
"""The kinds of event that the scenario scripts."""


class Event(Row, frozen=True, omit_defaults=True):
    """One line of `events.jsonl`."""

    kind: str
    slot: int
    time_s: float
    text: str
    ap: str | None = None


class Traffic(msgspec.Struct, frozen=True):
    """One AP's messages, as the gateway saw them."""

    messages_in: int
    messages_out: int
    bytes_in: int
    bytes_out: int
    rejected: int
    round_trip_mean_ms: float | None
    round_trip_median_ms: float | None
    round_trip_p99_ms: float | None


class ApSummary(Row, frozen=True, kw_only=True):
    """One AP's part of a `Summary`. Rate, power and outage are means over `operate`."""

    name: str
    host: str | None = None
    policy: str
    channel_count: int
    present: bool
    value: float
    rate_mbps: float | None
    power_w: float | None
    outage: float | None
    transmit_power_w: list[float | None]
    digest: str
    traffic: Traffic | None
    decoded: list[bool] | None = None
    """Of each signal in the last slot, as for `transmit_power_w`. An older summary has none."""
    steady_rate_mbps: float | None = None
    """Its mean rate while it was on, over the slots of `Steady`."""
    late_slots: int | None = None
    """In real time: the slots in which it kept to its last signals, since its plan was late."""


class Regret(msgspec.Struct, frozen=True):
    """The best mean reward less the one earned, summed over the slots of each stage."""

    channel: float | None
    power: float | None


class JointOptimumSummary(msgspec.Struct, frozen=True):
    """The most rate that the true budgets allow in the last slot, at the least transmit power."""

    rate_mbps: float
    power_w: float
    allocation: list[list[int]] | None = None
    levels: list[list[int]] | None = None


class Steady(msgspec.Struct, frozen=True):
    """Over the second half of a learning stage, against the optimum of each moment.

    A measure that does not apply is None.
    """

    share: float | None
    """Summed value over summed optimum, in the `channel` or `joint` stage."""
    rate_share: float | None
    """Delivered rate as a share of the joint optimum's, in the `power` or `joint` stage."""
    efficiency_share: float | None
    """The same for rate over power. Sending less can raise it, so read it beside the rate."""
    worst_outage: float | None
    """The largest share of any one AP's N channels that delivered nothing in that time."""


class Losses(msgspec.Struct, frozen=True):
    """Shares of the joint optimum's rate, which add up to what `Steady.rate_share` lacks."""

    collisions: float
    """Data that was lost on a channel with more than β signals, or with two on one level."""
    block_errors: float
    """All other data that was lost."""
    pilots_and_silence: float
    """Data that was never sent, or sent at a lower level."""


class StoredSummary(msgspec.Struct, frozen=True, kw_only=True):
    """The fields of a `Summary`."""

    format: int = FORMAT
    status: Status
    reason: str | None
    scenario: str
    seed: int
    policy: str
    aps: list[str]
    channels: list[str]
    gain_db: list[list[float | None]]
    allocation: list[list[int]]
    levels: list[list[int | None]] | None
    feasible: bool
    value: float
    optimum: float | None
    optimum_exact: bool
    optimal_allocation: list[list[int]] | None
    ratio: float | None
    power_value: float | None
    power_optimum: float | None
    regret: Regret
    rate_mbps: float | None
    power_w: float | None
    energy_efficiency_mbit_per_j: float | None
    jain_fairness: float | None
    joint_optimum: JointOptimumSummary | None = None
    rate_share: float | None = None
    efficiency_share: float | None = None
    steady: Steady | None = None
    losses: Losses | None = None
    starved: list[str] = []
    late_slots: int | None = None
    settled_slot: int | None
    slots: int
    stages: list[Span]
    wall_s: float
    digest: str
    per_ap: list[ApSummary]
    warnings: list[str]
    incidents: list[Event]
    rejected_messages: int
    versions: dict[str, str]
    conditions: dict[str, str] = {}
    switched_off: list[str] = []
    title: str | None = None
    last_window: Window | None = None

    @property
    def is_interim(self) -> bool:
        """Whether the run had not ended. Its `status` is then `failed`, as if it never will."""
        return (self.reason or "").startswith(NOT_ENDED)

    @property
    def share(self) -> float:
        """The last slot's share of the optimum: `ratio`, or 0 if the allocation is infeasible."""
        return self.ratio or 0.0

    @property
    def fades(self) -> bool:
        """Whether the links faded. The fixed signals of `operate` then say little of a policy."""
        return "fading" in self.conditions

    @property
    def gains_move(self) -> bool:
        """Whether the gains drifted, faded or were replayed. `gain_db` is the last, unfaded."""
        return not self.conditions.keys().isdisjoint({"drift", "replay", "fading"})

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as in `summary.json`."""
        plain: dict[str, Any] = msgspec.json.decode(self.to_json())
        return plain

    def to_json(self) -> str:
        """One key a line, so that it reads and diffs well."""
        encode = msgspec.json.encode
        fields = msgspec.structs.asdict(self).items()
        lines = (f'  "{key}": {encode(value).decode()}' for key, value in fields)
        return "{\n" + ",\n".join(lines) + "\n}\n"


def gain_table(gain_db: list[list[float]]) -> list[list[float | None]]:
    """JSON has no infinity, so an unusable link is null."""
    return [[gain if math.isfinite(gain) else None for gain in row] for row in gain_db]
