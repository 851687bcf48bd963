"""One run of a reproduction, boiled down to the curves and figures that the claims need."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from mbs_gateway.optimum.levels import LevelOptimum
from mbs_gateway.radio.rewards import Links, channel_means, power_gains
from mbs_gateway.results.summary import Summary
from mbs_gateway.results.timeline import Window
from mbs_gateway.scenario import Scenario
from noma_common.errors import RunError
from noma_testbed.drivers.in_process import Collector, simulate_observed
from noma_testbed.experiments.reproduce.records import VARIANTS, Curves, Design, Epoch, Trial


@dataclass(frozen=True)
class TrialJob:
    design: Design
    variant: str
    seed: int

    @property
    def key(self) -> tuple[str, int]:
        return self.variant, self.seed

    def failed(self, reason: str) -> Trial:
        """A claim must not be judged without the drops on which a policy failed."""
        raise RunError(f"{VARIANTS[self.variant].label} failed on seed {self.seed}: {reason}")

    def perform(self) -> Trial:
        scenario, collector = self.design.scenario(*self.key), Collector()
        summary = simulate_observed(scenario, collector)
        channel = [window for window in collector.windows if window.stage == "channel"]
        power = [window for window in collector.windows if window.stage in ("power", "joint")]
        level_curves = curves(power, [window.power_regret or 0.0 for window in power])
        explored = sum(w.end - w.start for w in channel if w.phase == "explore")
        optimal_rate_mbps, optimal_power_w = central_rate_and_power(scenario, summary)
        is_paper = summary.policy == "paper"
        return Trial(
            variant=self.variant,
            seed=self.seed,
            channel=curves(channel, [window.channel_regret or 0.0 for window in channel]),
            power=level_curves,
            share=summary.ratio or 0.0,
            rate_mbps=level_curves.late_mean(level_curves.rate_mbps),
            power_w=level_curves.late_mean(level_curves.power_w),
            optimum=summary.optimum or 0.0,
            optimal_rate_mbps=optimal_rate_mbps,
            optimal_power_w=optimal_power_w,
            sampling_error=sampling_error(scenario, explored) if is_paper else None,
        )


def curves(windows: list[Window], regret: list[float]) -> Curves:
    added = np.diff(regret, prepend=0).tolist()
    return Curves(
        slots=[window.end - windows[0].start for window in windows],
        regret=_rounded(regret),
        estimate_error=_rounded(window.estimate_error for window in windows),
        aps_error=_rounded(map(_aps_error, windows)),
        rate_mbps=_rounded(window.rate_mbps for window in windows),
        power_w=_rounded(window.power_w for window in windows),
        epochs=list(_epochs(windows, added)),
        exploring_regret=sum(
            lost for window, lost in zip(windows, added, strict=True) if window.phase == "explore"
        ),
    )


def _aps_error(window: Window) -> float | None:
    estimate = window.aps_estimate
    return None if estimate is None else abs(estimate / window.aps_present - 1)


def _rounded(values: Iterable[float | None]) -> list[float | None]:
    return [None if value is None else float(f"{value:.6g}") for value in values]


def _epochs(windows: list[Window], added_regret: list[float]) -> Iterator[Epoch]:
    """A window bears the phase in which it ends, so the first of a phase may begin in another."""
    pairs = zip(windows, added_regret, strict=True)
    for _, group in itertools.groupby(pairs, lambda pair: pair[0].epoch):
        epoch = list(group)
        exploiting = [pair for pair in epoch if pair[0].phase == "exploit"][1:]
        matched = [window.allocation for window, _ in epoch if window.phase == "match"]
        if exploiting:
            last, lost = exploiting[-1]
            yield Epoch(
                end=last.end - windows[0].start,
                loss=lost / (last.end - last.start),
                estimate_error=last.estimate_error,
                rate_mbps=last.rate_mbps,
                kept_first_match=matched[:1] == [last.allocation],
            )


def sampling_error(scenario: Scenario, explored_slots: int) -> float:
    """The estimation error that reward noise alone leaves after so many slots of exploration.

    An AP is alone on a given channel in `(1/M)·(1 − 1/M)^(K−1)` of them. The mean of n rewards,
    uniform on `μ ± w`, misses μ by `√(2/π)·w/√(3n)` on average.
    """
    means = channel_means(scenario)
    aps, channels = means.shape
    samples = explored_slots / channels * (1 - 1 / channels) ** (aps - 1)
    misses = np.minimum(means, 1 - means) * math.sqrt(2 / (3 * math.pi * samples))
    return float((misses.sum(axis=1) / means.sum(axis=1)).mean())


def central_rate_and_power(scenario: Scenario, summary: Summary) -> tuple[float, float]:
    """With the optimal channels, and the best levels on them for the scenario's power reward."""
    allocation = tuple(map(tuple, summary.optimal_allocation or []))
    _, levels = LevelOptimum(Links(scenario)).levels(allocation)
    radio, gains = scenario.radio, power_gains(scenario)
    signals = [
        (radio.rate_mbps[level], radio.received_power_w[level] / float(gains[ap, channel]))
        for ap, held in enumerate(allocation)
        for channel, level in zip(held, levels[ap], strict=True)
        if level is not None
    ]
    return sum(rate for rate, _ in signals), sum(power_w for _, power_w in signals)
