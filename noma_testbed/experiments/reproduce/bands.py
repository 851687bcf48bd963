"""The claims that regret grows as log² t, and stays between two multiples of it."""

import math
from collections.abc import Callable, Iterator
from statistics import fmean
from typing import Literal, NamedTuple

import numpy as np

from noma_common.text import counted, percent
from noma_testbed.experiments.reproduce.judging import Claim, Verdict, all_of, judge, rounded
from noma_testbed.experiments.reproduce.records import (
    LONG_EPOCHS,
    Curves,
    Results,
    Trial,
    mid_exploitation,
)
from noma_testbed.experiments.statistics import Estimate, mean, ratio_of_means


class Band(NamedTuple):
    title: str
    variant: str
    stage: Literal["channel", "power"]
    low: int
    high: int

    def curves(self, trials: list[Trial]) -> list[Curves]:
        return [trial.channel if self.stage == "channel" else trial.power for trial in trials]


BANDS = (
    Band("Channel regret, constant exploration", "constant", "channel", 7_000, 22_000),
    Band("Channel regret, decreasing exploration", "decreasing", "channel", 4_000, 7_000),
    Band("Power regret", "constant", "power", 100, 400),
)


def band_claim(band: Band, results: Results) -> Claim:
    trials = results.trials[band.variant]
    curves = band.curves(trials)
    factors = _factors(curves, math.log)
    first, last = min(factors), max(factors)
    return Claim(
        band.title,
        f"{band.low:,} to {band.high:,} × log² t",
        f"{_range(factors)} × ln² t",
        _verdict(band, factors),
        reading=(
            "The lowest and the highest value of mean regret over ln² t, from the end of the first "
            f"epoch (t = {first:,}) to the end of the stage (t = {last:,}). It must stay in the "
            "band throughout."
        ),
        evidence=list(_evidence(band, trials, factors)),
    )


def growth_claim(results: Results) -> Claim:
    """Neither the rewards' scale nor the logarithm's base matters to this one."""
    trials, early = results.trials["long"], LONG_EPOCHS // 2
    growth = {
        stage: ratio_of_means(
            (_added(trial, stage, LONG_EPOCHS), _added(trial, stage, early)) for trial in trials
        )
        for stage in ("channel", "power")
    }
    return Claim(
        "Regret grows as log² t",
        f"epoch {LONG_EPOCHS} adds at most 2× epoch {early}",
        "; ".join(f"{s} {e.text('{:.1f}×'.format) if e else '–'}" for s, e in growth.items()),
        all_of(judge(each, high=2) if each else "inconclusive" for each in growth.values()),
        reading=(
            "Each epoch about doubles t, so under log² t the regret that epoch l adds grows at "
            f"most in proportion to l. This is the mean regret added in epoch {LONG_EPOCHS} over "
            f"that in epoch {early}, each from the middle of one exploitation phase to the middle "
            "of the next. Both stages must keep it at or below 2."
        ),
        evidence=[
            f"Measured on {counted(len(trials), 'drop')} with constant exploration, over "
            f"{trials[0].channel.slots[-1]:,} channel slots and {trials[0].power.slots[-1]:,} "
            "power slots.",
            *(_growth_evidence(trials, stage) for stage in growth),
        ],
    )


def _regret_at(trial: Trial, stage: str, epoch: int) -> float:
    """Regret is linear in t while APs exploit, so the windows' ends need not fall on the slot."""
    curves: Curves = getattr(trial, stage)
    regret = np.array(curves.regret, float)
    return float(np.interp(mid_exploitation(stage, epoch), curves.slots, regret))


def _added(trial: Trial, stage: str, epoch: int) -> float:
    return _regret_at(trial, stage, epoch) - _regret_at(trial, stage, epoch - 1)


def _growth_evidence(trials: list[Trial], stage: str) -> str:
    early, late = (
        fmean(_regret_at(trial, stage, epoch) for trial in trials)
        / math.log(mid_exploitation(stage, epoch)) ** 2
        for epoch in (LONG_EPOCHS // 2, LONG_EPOCHS)
    )
    return (
        f"Between those epochs, {stage} regret over ln² t goes from {rounded(early)} to "
        f"{rounded(late)}."
    )


def _factors(curves: list[Curves], log: Callable[[float], float]) -> dict[int, Estimate]:
    """Regret over log² t, by slot. No regret can keep above a log² curve right from the start."""
    by_slot = zip(curves[0].slots, *(curve.regret for curve in curves), strict=True)
    return {
        slot: mean(regret / log(slot) ** 2 for regret in regrets)
        for slot, *regrets in by_slot
        if slot >= curves[0].epochs[0].end
    }


def _range(factors: dict[int, Estimate]) -> str:
    ordered = sorted(factors.values(), key=lambda factor: factor.value)
    return f"from {ordered[0].text(rounded)} to {ordered[-1].text(rounded)}"


def _verdict(band: Band, factors: dict[int, Estimate]) -> Verdict:
    return all_of(judge(factor, band.low, band.high) for factor in factors.values())


def _whereabouts(band: Band, factors: dict[int, Estimate]) -> str:
    values = [factor.value for factor in factors.values()]
    shares = {
        "below": fmean(value < band.low for value in values),
        "inside": fmean(band.low <= value <= band.high for value in values),
        "above": fmean(value > band.high for value in values),
    }
    parts = [f"{side} the band for {percent(share)}" for side, share in shares.items() if share]
    return f"{' and '.join(parts)} of that time"


def _evidence(band: Band, trials: list[Trial], factors: dict[int, Estimate]) -> Iterator[str]:
    curves = band.curves(trials)
    yield f"Our mean is {_whereabouts(band, factors)}."
    decimal = _factors(curves, math.log10)
    yield (
        f"The paper names no base. With log₁₀ the factor runs {_range(decimal)}, which is "
        f"{_whereabouts(band, decimal)}: {_verdict(band, decimal)}."
    )
    optimum = fmean(trial.optimum for trial in trials)
    beyond = [slot for slot in factors if band.low * math.log(slot) ** 2 > optimum * slot]
    if band.stage == "channel" and beyond:
        yield (
            f"The optimum earns {optimum:.2f} a slot on average. Until t = {max(beyond):,}, even "
            "APs that sent nothing would lose less than the lower edge asks for, so the paper's "
            "rewards, logarithm or range of t must differ from ours."
        )
    exploring = sum(curve.exploring_regret for curve in curves)
    total = sum(curve.regret[-1] or 0.0 for curve in curves)
    loss = mean(curve.epochs[-1].loss for curve in curves)
    yield (
        f"Exploration causes {percent(exploring / total)} of the regret. The last exploitation "
        f"phase adds {loss.text(rounded)} a slot; log² growth needs that to fall to 0."
    )
