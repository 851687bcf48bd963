"""One row of `timeline.csv`, and the part of it that comes from the APs' telemetry."""

from collections import Counter
from typing import Any

import numpy as np

from mbs_gateway.results.rows import Row
from noma_common.arrays import Floats
from noma_common.messages import Stage, Telemetry


class Window(Row, frozen=True, kw_only=True):
    """Slots `start` up to `end`. `docs/run-folder.md` defines each field."""

    stage: Stage
    start: int
    end: int
    # Means over the window.
    share: float | None
    overloaded: float
    rate_mbps: float | None
    power_w: float | None
    # As they stood at its end.
    channel_regret: float | None
    power_regret: float | None
    aps_present: int
    phase: str | None
    epoch: int | None
    estimate_error: float | None
    aps_estimate: float | None
    allocation: tuple[tuple[int, ...], ...]
    """The one held longest in the window."""
    # The optima as means over the window, and the shares of the joint one. An older timeline
    # has none of these.
    optimum: float | None = None
    optimum_rate_mbps: float | None = None
    optimum_power_w: float | None = None
    rate_share: float | None = None
    efficiency_share: float | None = None


class TelemetryBoard:
    """The latest that each AP has said about itself."""

    true_means: Floats

    def __init__(self) -> None:
        self._phases: dict[int, tuple[str, int | None]] = {}
        self._errors: dict[int, float] = {}
        self._ap_counts: dict[int, float] = {}

    def note(self, ap: int, telemetry: Telemetry) -> None:
        self._phases[ap] = telemetry.phase, telemetry.epoch
        truth, estimate = self.true_means[ap], telemetry.mean_reward or ()
        if len(estimate) == len(truth) and truth.any():
            self._errors[ap] = float(np.abs(truth - estimate).sum() / truth.sum())
        if telemetry.aps is not None:
            self._ap_counts[ap] = telemetry.aps

    def fields(self) -> dict[str, Any]:
        """The commonest phase, and the mean estimates, as `Window` fields."""
        phases = Counter(self._phases[ap] for ap in sorted(self._phases))
        phase, epoch = phases.most_common(1)[0][0] if phases else (None, None)
        return {
            "phase": phase,
            "epoch": epoch,
            "estimate_error": _mean(self._errors),
            "aps_estimate": _mean(self._ap_counts),
        }


def _mean(by_ap: dict[int, float]) -> float | None:
    return sum(sorted(by_ap.values())) / len(by_ap) if by_ap else None
