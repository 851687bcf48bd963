"""Which measures a run is judged by, and over which slots. Every view reads this one decision.

A measure's name is that of its field in `Window` and in `Steady`.
"""

from collections.abc import Sequence
from typing import NamedTuple

from mbs_gateway.results.stored import StoredSummary
from mbs_gateway.results.timeline import Window
from mbs_gateway.scenario.schedule import Span

SUM_REWARD = ("share",)
RATE_THEN_EFFICIENCY = ("rate_share", "efficiency_share")
LAST_SLOT = "in the last slot"
STEADY = "over the second half of learning"


class Objective(NamedTuple):
    """What a run aims at.

    Attributes:
        measures: The most important first.
        is_steady: Whether they count over the second half of learning, and not in the last slot.
    """

    measures: tuple[str, ...]
    is_steady: bool

    @classmethod
    def of(cls, *, is_joint: bool, gains_move: bool) -> "Objective":
        """A joint stage aims at rate and power. Where the gains move, one slot says little."""
        return cls(RATE_THEN_EFFICIENCY if is_joint else SUM_REWARD, is_joint or gains_move)

    @property
    def is_joint(self) -> bool:
        return self.measures == RATE_THEN_EFFICIENCY


class Score(NamedTuple):
    """The leading measures, as shares of their optimum. One that has no value is None."""

    shares: dict[str, float | None]
    period: str

    @classmethod
    def in_window(cls, window: Window, stages: Sequence[Span]) -> "Score":
        """How a run stands that has come as far as `window`."""
        can_judge = window.optimum_rate_mbps is not None or window.share is None
        is_joint = stages[0].stage == "joint" and can_judge
        measures = Objective.of(is_joint=is_joint, gains_move=True).measures
        period = f"over slots {window.start:,} to {window.end:,}"
        return cls({name: getattr(window, name) for name in measures}, period)

    @classmethod
    def of(cls, summary: StoredSummary) -> "Score":
        """A run that was cut short has no result, so it is judged as it last stood."""
        if summary.last_window:
            return cls.in_window(summary.last_window, summary.stages)
        objective = objective_of(summary)
        if objective.is_steady:
            return cls({name: getattr(summary.steady, name) for name in objective.measures}, STEADY)
        return cls({"share": summary.ratio}, LAST_SLOT)


def objective_of(summary: StoredSummary) -> Objective:
    """Without a joint optimum, as in a very large network, a known sum reward leads instead."""
    can_judge = summary.joint_optimum is not None or summary.optimum is None
    is_joint = summary.stages[0].stage == "joint" and can_judge
    return Objective.of(is_joint=is_joint, gains_move=summary.gains_move)


def optimal_choices(
    summary: StoredSummary,
) -> tuple[list[list[int]] | None, list[list[int]] | None]:
    """Each AP's channels and levels in the optimum that the run aims at, as far as known."""
    if (joint := summary.joint_optimum) and objective_of(summary).is_joint:
        return joint.allocation, joint.levels
    return summary.optimal_allocation, None
