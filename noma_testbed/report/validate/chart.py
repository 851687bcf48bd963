"""A policy's ratios to `central`: condition by condition, or along one key."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from noma_common.arrays import Floats
from noma_testbed.experiments.statistics import bounds
from noma_testbed.experiments.sweep.comparison import OPTIMUM, is_numeric
from noma_testbed.experiments.sweep.vary import value_text
from noma_testbed.experiments.validate.records import SELFISH
from noma_testbed.experiments.validate.verdicts import MEASURES, Findings
from noma_testbed.report import style
from noma_testbed.report.labels import legend_above, panels, value_axis, wrapped
from noma_testbed.report.page import Chart

# An AP that drops its dearest links can be many times as efficient, which would dwarf all else.
_CEILING = 2.0
_TITLES = {"rate": "Rate", "efficiency": "Energy efficiency"}
_RATIO = "Ratio to central"
_TOLERANCE: dict[str, Any] = {"color": style.GREEN, "alpha": 0.13, "linewidth": 0}
_OWN: dict[str, Any] = {"marker": "o", "color": style.BLUE, "markersize": 5.5, "zorder": 5}
_OVERRULED: dict[str, Any] = _OWN | {"markerfacecolor": "white", "linestyle": "none", "zorder": 6}
_FOR_SCALE: dict[str, dict[str, Any]] = {
    SELFISH: {"marker": "s", "color": style.VERMILION, "markersize": 4.5},
    OPTIMUM: {"marker": "D", "color": style.INK, "markerfacecolor": "white", "markersize": 4},
}
_NAMES = {SELFISH: "selfish", OPTIMUM: "optimum"}


def ratios(findings: Findings) -> Chart:
    caption = (
        "Steady figures as ratios to central's, with 95% intervals; a dotted one is unbounded. "
        "The optimum knows every gain: the further it is from 1, the weaker a rival central is. "
        f"Sending less can raise efficiency. Ratios above {_CEILING:g} are drawn at {_CEILING:g}."
    )
    height_in = 3.2 if _is_curve(findings) else 1.3 + 0.27 * min(len(findings.setup.cases), 30)
    return Chart("price", partial(_draw, findings), caption, height_in)


def _is_curve(findings: Findings) -> bool:
    return is_numeric(findings.setup.cases.values())


def _is_overruled(findings: Findings) -> list[bool]:
    """For each case, whether its place in the chart could give a wrong verdict."""
    return [findings.reason(case) is not None for case in findings.setup.cases]


def _draw(findings: Findings, figure: Figure) -> None:
    setup = findings.setup
    rivals = [name for name in _FOR_SCALE if name in (*setup.sweep.policies[1:], OPTIMUM)]
    for axes, measure in zip(panels(figure, len(MEASURES)), MEASURES, strict=True):
        axes.set_title(_TITLES[measure])
        _draw_measure(axes, findings, measure, rivals)
    handles: list[Artist] = [Line2D([], [], label=wrapped(setup.policy, 40), **_OWN)]
    if any(_is_overruled(findings)):
        reasons = dict.fromkeys(filter(None, map(findings.reason, setup.cases)))
        handles.append(Line2D([], [], label=wrapped(", or ".join(reasons), 40), **_OVERRULED))
    for rival in rivals:
        handles.append(Line2D([], [], linestyle="none", label=_NAMES[rival], **_FOR_SCALE[rival]))
    legend_above(figure, [*handles, Patch(label="within the tolerance", **_TOLERANCE)])


def _draw_measure(axes: Axes, findings: Findings, measure: str, rivals: list[str]) -> None:
    """A curve has its ratios upright. Named cases stand in rows, where their names have room."""
    setup, is_curve = findings.setup, _is_curve(findings)
    values = list(setup.cases.values())
    places = np.array(values if is_curve else range(len(values)), float)

    def found(policy: str) -> Floats:
        each = bounds(findings.ratio(policy, case, measure) for case in setup.cases)
        return np.minimum(each, _CEILING)

    def plot(ratio: Floats, **look: Any) -> None:
        axes.plot(*((places, ratio) if is_curve else (ratio, places)), **look)

    own, low, high = found(setup.policy)
    for rival in rivals:
        plot(found(rival)[0], linestyle="none", zorder=4, **_FOR_SCALE[rival])
    plot(own, linestyle="-" if is_curve else "none", **_OWN)
    plot(np.where(_is_overruled(findings), own, np.nan), **_OVERRULED)

    least = setup.least(measure)
    shown = np.hstack([least, 1, own, low, high, *(found(rival)[0] for rival in rivals)])
    start, end = np.nanmin(shown), np.nanmax(shown)
    start, end = start - 0.08 * (end - start) - 0.005, end + 0.08 * (end - start) + 0.005
    lines, band, level = (
        (axes.vlines, axes.axhspan, axes.axhline)
        if is_curve
        else (axes.hlines, axes.axvspan, axes.axvline)
    )
    lines(places, low, high, color=style.BLUE, zorder=3)
    lines(places[np.isnan(low) & ~np.isnan(own)], 0, end, color=style.BLUE, linestyles=":")
    band(least, end, zorder=1, **_TOLERANCE)
    level(1, color=style.INK, linewidth=0.8)
    if is_curve:
        axes.set(ylim=(start, end), ylabel=_RATIO, xlabel=style.label(setup.varied or "", 40))
        value_axis(axes, values)
    else:
        axes.set(xlim=(start, end), xlabel=_RATIO, ylim=(len(values) - 0.5, -0.5))
        axes.set_yticks(places, style.labels([value_text(value) for value in values]))
        axes.set_ylabel(style.label(setup.varied or ""))
        axes.tick_params(axis="y", length=0, labelcolor=style.INK)
