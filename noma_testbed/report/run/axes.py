"""Axes that several of a run's figures share: labelled rows and columns, and time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

from mbs_gateway.results.stored import INCIDENTS
from mbs_gateway.results.timeline import Window
from noma_testbed.report.run.record import Record
from noma_testbed.report.style import BLUE, INK, MUTED, compact_ticks, label

_CHARACTER_IN = 0.08
_LEGEND_KEY_IN = 0.45
_MOST_EVENT_LINES = 30
# For each entry of the legend: the kinds of event, their marker and its fill.
_EVENT_MARKS = {
    "incident": (INCIDENTS, "X", INK),
    "AP switched off": (("off",), "v", INK),
    "AP switched on": (("on",), "^", "white"),
}


def name_rows(axis: Axis, names: Sequence[str], length_in: float) -> None:
    """Label positions 0, 1, 2 … with as many of `names` as fit."""
    step = math.ceil(len(names) * 0.17 / length_in)
    axis.set_ticks(range(0, len(names), step), [label(name) for name in names[::step]])
    axis.set_tick_params(length=0 if step == 1 else 2)
    axis.grid(False)


def name_columns(axis: Axis, names: Sequence[str], length_in: float) -> None:
    name_rows(axis, names, length_in)
    width_in = _CHARACTER_IN * (max(len(label(name)) for name in names) + 0.5)
    if width_in * len(axis.get_ticklocs()) > length_in:
        axis.set_tick_params(labelrotation=90)


def edges(windows: Sequence[Window]) -> list[int]:
    return [windows[0].start, *(window.end for window in windows)]


def time_panels(figure: Figure, record: Record) -> tuple[Axes, Axes]:
    """The first tenth of the run on a log scale, and the whole of it on a linear one."""
    windows = record.windows
    early, whole = figure.subplots(
        1, 2, sharey=True, width_ratios=(2, 5), gridspec_kw={"wspace": 0.05}
    )
    first, last = windows[0].end / 2, windows[-1].end
    early.set(xscale="log", xlabel="Slot (log scale)")
    early.set_xlim(first, min(max(last / 10, 50 * first), last))
    _caption(early, 0.5, "the start")
    early.xaxis.set_minor_locator(NullLocator())
    whole.set(xlim=(0, last), xlabel="Slot")
    whole.tick_params(left=False)
    compact_ticks(whole.xaxis)
    _mark_stages(whole, record)
    mark_events(early, record)
    mark_events(whole, record)
    return early, whole


def over_time(
    axes: Axes, windows: Sequence[Window], achieved: ArrayLike, optimum: ArrayLike
) -> None:
    """A value for each window, with its optimum. An optimum that is all NaN is left out."""
    slots = edges(windows)
    axes.stairs(
        achieved, slots, baseline=None, color=BLUE, linewidth=1.4, label="achieved", zorder=3
    )
    if not np.isnan(optimum).all():
        axes.stairs(
            optimum, slots, baseline=None, color=INK, linewidth=1, label="optimum", zorder=3
        )


def mark_events(axes: Axes, record: Record) -> None:
    """Mark the incidents and scripted events that lie within the x limits, which must be set."""
    first, last = axes.get_xlim()
    height = axes.get_xaxis_transform()
    events = [e for e in (*record.summary.incidents, *record.events) if first <= e.slot <= last]
    for name, (kinds, marker, fill) in _EVENT_MARKS.items():
        slots = sorted({event.slot for event in events if event.kind in kinds})
        if not slots:
            continue
        if len(slots) <= _MOST_EVENT_LINES:
            axes.vlines(slots, 0, 1, INK, ":", linewidth=1, transform=height, zorder=4)
        style: dict[str, Any] = {
            "color": INK,
            "markerfacecolor": fill,
            "markersize": 5,
            "markeredgewidth": 0.8,
        }
        tops = [1] * len(slots)
        axes.plot(
            slots, tops, marker, transform=height, clip_on=False, label=name, zorder=5, **style
        )


def legend_above(figure: Figure, axes: Axes) -> None:
    """The legend of `axes`, above all panels, in rows that fit the figure's width."""
    entries = zip(*axes.get_legend_handles_labels(), strict=True)
    handles, names = zip(*sorted(entries, key=lambda entry: entry[1] in _EVENT_MARKS), strict=True)
    widths_in = [_CHARACTER_IN * len(name) + _LEGEND_KEY_IN for name in names]
    fits = sum(widths_in) <= figure.get_figwidth()
    columns = len(names) if fits else int(figure.get_figwidth() / max(widths_in))
    figure.legend(handles, names, loc="outside upper left", ncols=columns)


def _mark_stages(axes: Axes, record: Record) -> None:
    last = record.windows[-1].end
    for stage in record.summary.stages:
        width = (min(stage.end, last) - stage.start) / last
        if width > 0.06:
            name = f"{stage.stage} stage" if width > 0.16 else stage.stage
            _caption(axes, stage.start / last + width / 2, name)
            if stage.start:
                axes.axvline(stage.start, color=INK, linewidth=0.8, zorder=4)


def _caption(axes: Axes, across: float, text: str) -> None:
    """Clear of the markers of events, which sit on the top edge."""
    place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    axes.annotate(text, (across, 1), (0, 4), ha="center", va="bottom", color=MUTED, **place)
