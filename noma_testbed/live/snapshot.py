"""What the page and the metrics show of a run at one moment."""

from typing import Literal, NamedTuple

import msgspec
import numpy as np

from mbs_gateway.optimum.joint import has_joint_optimum
from mbs_gateway.results.objective import Objective
from mbs_gateway.results.stored import Event, Losses
from mbs_gateway.results.wording import CONDITIONS, Figure, Tone
from mbs_gateway.scenario import schedule
from mbs_gateway.scenario.conditions import conditions_of
from mbs_gateway.scenario.model import Scenario
from noma_common.arrays import Floats
from noma_common.messages import Stage, Status
from noma_common.text import short_names

ApState = Literal["joining", "on", "off", "lost", "left"]
"""`off` is by the scenario's script. A `lost` AP fell silent, and one that `left` said goodbye."""
RunState = Literal["starting", "running"] | Status


class Layout(msgspec.Struct, frozen=True):
    """What stays the same throughout a run."""

    name: str
    title: str
    seed: str
    """As text, since JavaScript would round a large number."""
    aps: list[str]
    channels: list[str]
    labels: tuple[list[str], list[str]]
    """The names of both, short enough for the map."""
    measures: tuple[str, ...]
    """Those that lead."""
    conditions: dict[str, str]
    fades: bool
    max_per_channel: int
    levels_db: tuple[float, ...]
    stages: list[schedule.Span]
    gain_range_db: tuple[float, float]
    """The ends of the map's colour scale."""

    @classmethod
    def of(cls, scenario: Scenario) -> "Layout":
        gains = scenario.gain_db if scenario.snapshots_db is None else scenario.snapshots_db
        usable, spread = gains[np.isfinite(gains)], max(scenario.movement.drift_db, 0.5)
        # A few deep fades would otherwise take up half of the scale.
        weakest, strongest = np.percentile(usable, [1, 100])
        aps, stages = [ap.name for ap in scenario.aps], schedule.stages(scenario.run)
        can_judge = has_joint_optimum(scenario) or scenario.is_overloaded
        is_joint = stages[0].stage == "joint" and can_judge
        return cls(
            scenario.name,
            scenario.title or scenario.name,
            str(scenario.seed),
            aps,
            list(scenario.channels),
            (short_names(aps, 18), short_names(scenario.channels, 18)),
            Objective.of(is_joint=is_joint, gains_move=True).measures,
            {CONDITIONS.get(key, key): text for key, text in conditions_of(scenario).items()},
            scenario.fading is not None,
            scenario.max_per_channel,
            scenario.radio.sinr_levels_db,
            stages,
            (float(weakest - spread), float(strongest + spread)),
        )


class Sent(NamedTuple):
    """One signal of the last slot. `level` may also be `PILOT` or `SILENT`."""

    channel: int
    level: int
    decoded: bool


class Ap(msgspec.Struct, frozen=True):
    """One AP. A figure that does not apply, or is not known yet, is None."""

    state: ApState
    signals: list[Sent]
    rate_mbps: float | None = None
    power_w: float | None = None
    outage: float | None = None
    round_trip_ms: float | None = None
    """The median since the run began."""
    late_slots: int | None = None
    vacated: tuple[int, ...] = ()
    """The channels that it held before it went."""
    # These two are known once the run has ended.
    steady_rate_mbps: float | None = None
    is_starved: bool | None = None


class Figures(msgspec.Struct, frozen=True):
    """What the network achieves, beside the optimum. Rate and power need a stage with levels."""

    share: float | None = None
    rate_mbps: float | None = None
    power_w: float | None = None
    optimum_rate_mbps: float | None = None
    optimum_power_w: float | None = None
    rate_share: float | None = None
    efficiency_share: float | None = None


class Point(Figures, frozen=True, kw_only=True):
    """The means over slots `start` up to `end`: a row of the timeline."""

    start: int
    end: int


class Verdict(msgspec.Struct, frozen=True):
    """The answer so far, in the words of the terminal and the report."""

    headline: str
    tone: Tone = "plain"
    lines: list[str] = []
    tiles: list[Figure] = []
    shares: dict[str, float | None] = {}
    losses: Losses | None = None


class Result(msgspec.Struct, frozen=True):
    """What is known only once a run has ended."""

    digest: str
    folder: str
    report: str | None = None
    is_saved: bool = False
    """Whether the report is written, or will not be. No snapshot follows."""


class Now(msgspec.Struct, frozen=True, kw_only=True):
    """The part of a snapshot that a page is sent every time."""

    state: RunState = "starting"
    policy: str = ""
    stage: Stage | None = None
    slot: int = 0
    slots_per_s: float | None = None
    left_s: float | None = None
    waiting: str | None = None
    """Why the run stands still."""
    verdict: Verdict
    figures: Figures = Figures()
    aps: list[Ap]
    result: Result | None = None


class Snapshot(NamedTuple):
    """Everything there is to show. Parts that have not changed are those of the last snapshot."""

    layout: Layout
    now: Now
    gain_db: Floats
    timeline: tuple[Point, ...] = ()
    events: tuple[Event, ...] = ()
    report: bytes | None = None
