"""The paper's nine panels, and two that it lacks: the growth of regret, and convergence."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noma_common.arrays import Floats
from noma_testbed.experiments.reproduce.bands import BANDS, Band
from noma_testbed.experiments.reproduce.claims import CLAIMED_ERROR_PERCENT, optimal_by_epoch
from noma_testbed.experiments.reproduce.records import EXPLORATIONS, VARIANTS, Results
from noma_testbed.experiments.statistics import Estimate, bounds, mean
from noma_testbed.report import style
from noma_testbed.report.labels import legend_above, panels
from noma_testbed.report.page import Chart, Sections

_COLOURS = style.policy_colours(variant.policy for variant in VARIANTS.values())
_COLOURS |= dict.fromkeys(("constant", "long"), _COLOURS["paper"])
_COLOURS |= {"decreasing": style.ORANGE, "efficient": style.SKY}
_CAPTIONS = {
    "estimation": "Means over the drops in the channel stage, with 95% intervals. patience spends "
    "far fewer slots on exploration.",
    "regret": "Means over the drops, with 95% intervals. The grey area is the paper's band with "
    "natural logarithms, and the dotted lines are the same band with log₁₀.",
    "growth": "The paper's policy over ten epochs: means over the drops, with 95% intervals. Under "
    "growth as log² t these curves would level off.",
    "radio": "On the drops where ucb2d ran. "
    "Slots count from the start of the power stage, or for ucb2d from the start of the "
    "run. Rate is the mean over the drops. Power and energy efficiency span decades from drop to "
    "drop, so they are medians. The optimum is that of the paper's rewards, which do not maximise "
    "energy efficiency.",
    "convergence": "The share of drops in which the paper's policy exploits an optimum, with 95% "
    "intervals. A policy that converges would climb toward 100%.",
}


def sections(results: Results) -> Sections:
    def chart(name: str, draw: Callable[[Results, Figure], None], height_in: float) -> list[Chart]:
        return [Chart(name, partial(draw, results), _CAPTIONS[name], height_in)]

    return {
        "Estimation": chart("estimation", _draw_estimation, 3.3),
        "Regret": chart("regret", _draw_regret, 3.5),
        "Growth of regret": chart("growth", _draw_growth, 2.9) if results.trials["long"] else [],
        "Rate and power": chart("radio", _draw_radio, 3.3),
        "Convergence": chart("convergence", _draw_convergence, 2.9),
    }


def _draw_growth(results: Results, figure: Figure) -> None:
    trials = results.trials["long"]
    stages = {"Channel": [t.channel for t in trials], "Power": [t.power for t in trials]}
    for axes, (name, curves) in zip(panels(figure, 2), stages.items(), strict=True):
        slots = curves[0].slots
        factors = [np.array(curve.regret, float) / np.log(slots) ** 2 for curve in curves]
        _plot(axes, "long", slots, _means([each.tolist() for each in factors]))
        axes.set(title=f"{name} stage", xscale="log", xlim=(1000, None), ylim=(0, None))
        axes.set(xlabel="Slot of the stage", ylabel="Regret / ln² t")
        style.compact_ticks(axes.yaxis)


def _draw_estimation(results: Results, figure: Figure) -> None:
    rewards, aps, epochs = panels(figure, 3)
    # Both kinds of exploration begin alike, so the constant one goes on top.
    for name in ("decreasing", "constant", "patience"):
        curves = [trial.channel for trial in results.trials[name]]
        slots = curves[0].slots
        _plot(rewards, name, slots, _means([c.estimate_error for c in curves], 100))
        _plot(aps, name, slots, _means([c.aps_error for c in curves], 100))
    for name in EXPLORATIONS:
        by_drop = [[e.estimate_error for e in t.channel.epochs] for t in results.trials[name]]
        errors = _means(by_drop, 100)
        _plot(epochs, name, range(1, len(errors) + 1), errors, marker="o", markersize=4)
    for axes in (rewards, epochs):
        axes.axhline(CLAIMED_ERROR_PERCENT, label="the paper's bound", **style.OPTIMUM)
    rewards.set(title="(a) Estimated rewards", xscale="log", yscale="log")
    aps.set(title="(b) Estimated number of APs", xscale="log")
    epochs.set(title="(c) Estimated rewards, by epoch", xlabel="Epoch", ylabel="Error (%)")
    epochs.set_ylim(bottom=0)
    epochs.locator_params("x", integer=True)
    for axes in (rewards, aps):
        axes.set(xlabel="Slot", ylabel="Error (%)")
    _legend(figure, rewards)


def _draw_regret(results: Results, figure: Figure) -> None:
    titles = ("(d) Channels, constant", "(e) Channels, decreasing", "(f) Power")
    for axes, band, title in zip(panels(figure, 3), BANDS, titles, strict=True):
        for name in (band.variant, "patience"):
            curves = band.curves(results.trials[name])
            _plot(axes, name, curves[0].slots, _means([curve.regret for curve in curves]))
        _draw_band(axes, band, np.array(curves[0].slots))
        axes.set(title=title, xlabel=f"Slot of the {band.stage} stage", xlim=(0, None))
        axes.set_ylabel("Regret (reward × slots)")
        style.compact_ticks(axes.xaxis, 5)
        style.compact_ticks(axes.yaxis)
    _legend(figure, *figure.axes)


def _draw_band(axes: Axes, band: Band, slots: Floats) -> None:
    low, high = (factor * np.log(slots) ** 2 for factor in (band.low, band.high))
    axes.fill_between(
        slots, low, high, color=style.MUTED, alpha=0.16, linewidth=0, label="the paper's band (ln)"
    )
    for factor, edge in ((band.low, low), (band.high, high)):
        axes.plot(
            slots,
            edge / np.log(10) ** 2,
            ":",
            color=style.MUTED,
            linewidth=1.1,
            label="the paper's band (log₁₀)",
        )
        axes.annotate(
            f"{factor:,} ln² t",
            (slots[-1], edge[-1]),
            (0, 2),
            ha="right",
            textcoords="offset points",
            color=style.MUTED,
        )
    axes.margins(x=0, y=0.06)


def _draw_radio(results: Results, figure: Figure) -> None:
    rate, power, efficiency = panels(figure, 3)
    results = results.on_drops_of("ucb2d")
    for name in ("ucb2d", "constant", "patience", "efficient"):
        curves = [trial.power for trial in results.trials[name]]
        rate_mbps = np.array([curve.rate_mbps for curve in curves], float)
        power_w = np.array([curve.power_w for curve in curves], float)
        ratio = np.divide(rate_mbps, power_w, out=np.zeros_like(power_w), where=power_w > 0)
        look: dict[str, Any] = {"color": _COLOURS[name], "linewidth": 1.3}
        rate.plot(curves[0].slots, rate_mbps.mean(axis=0), label=VARIANTS[name].label, **look)
        power.plot(curves[0].slots, 1e3 * np.median(power_w, axis=0), **look)
        efficiency.plot(curves[0].slots, np.median(ratio, axis=0), **look)
    drops = results.trials["constant"]
    best_mbps = float(np.mean([drop.optimal_rate_mbps for drop in drops]))
    rate.axhline(best_mbps, label="central optimum", **style.OPTIMUM)
    power.axhline(1e3 * float(np.median([c.optimal_power_w for c in drops])), **style.OPTIMUM)
    efficiency.axhline(float(np.median([c.optimal_efficiency for c in drops])), **style.OPTIMUM)
    rate.set(title="(g) Rate", ylabel="Sum rate (Mbit/s)")
    power.set(title="(h) Power", ylabel="Transmit power (mW)")
    efficiency.set(title="(i) Energy efficiency", ylabel="Energy efficiency (Mbit/J)")
    for axes in figure.axes:
        axes.margins(x=0)
        axes.set(xlabel="Slot", xscale="log", xlim=(1000, None), ylim=(0, None))
        style.compact_ticks(axes.yaxis)
    _legend(figure, rate)


def _draw_convergence(results: Results, figure: Figure) -> None:
    channels, levels = panels(figure, 2, sharey=True)
    for name in EXPLORATIONS:
        trials = results.trials[name]
        stages = {channels: [t.channel for t in trials], levels: [t.power for t in trials]}
        for axes, curves in stages.items():
            shares = optimal_by_epoch(curves)
            _plot(axes, name, range(1, len(shares) + 1), shares, marker="o", markersize=4)
            axes.set(xlabel="Epoch", xticks=range(1, len(shares) + 1))
    channels.set(title="Channels", ylabel="Drops at an optimum", ylim=(0, 1))
    channels.yaxis.set_major_formatter("{x:.0%}")
    levels.set_title("Power levels")
    _legend(figure, channels)


def _means(by_drop: list[list[float | None]], scale: float = 1) -> list[Estimate | None]:
    """Across the drops, wherever all of them have a value."""
    by_slot = scale * np.array(by_drop, float).T
    return [None if np.isnan(column).any() else mean(column, (0, np.inf)) for column in by_slot]


def _plot(
    axes: Axes, name: str, x: Sequence[int], estimates: Sequence[Estimate | None], **look: Any
) -> None:
    value, low, high = bounds(estimates)
    axes.plot(x, value, color=_COLOURS[name], label=VARIANTS[name].label, **look)
    axes.fill_between(x, low, high, color=_COLOURS[name], alpha=0.18, linewidth=0)


def _legend(figure: Figure, *sources: Axes) -> None:
    keys = {
        label: handle
        for axes in sources
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    labels = sorted(keys, key=lambda label: label.startswith(("the ", "central")))
    legend_above(figure, [keys[label] for label in labels])
