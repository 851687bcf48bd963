"""Axes that several of a run's figures share: labelled rows and columns, and time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike
from rich.cells import cell_len

from mbs_gateway.results.stored import INCIDENTS, SWITCHES, Event
from mbs_gateway.results.timeline import Window
from noma_testbed.report import style
from noma_testbed.report.labels import legend_above, letters_across
from noma_testbed.report.run.record import Record
from noma_testbed.report.style import BLUE, INK, MUTED

_MOST_EVENT_LINES = 30
# For each entry of the legend: the kinds of event, their marker and its fill.
_EVENT_MARKS = {
    "AP lost or left": (("lost", "left"), "X", INK),
    "AP back": (("returned", "restarted"), "o", "white"),
    "AP switched off": (("off",), "v", INK),
    "AP switched on": (("on",), "^", "white"),
}


def name_rows(axis: Axis, names: Sequence[str], length_in: float) -> None:
    """Label positions 0, 1, 2 … with as many of `names` as fit."""
    step = math.ceil(len(names) * 0.17 * style.text_scale() / length_in)
    axis.set_ticks(
        range(0, len(names), step), style.labels(names, 14 if style.is_narrow() else 24)[::step]
    )
    axis.set_tick_params(length=0 if step == 1 else 2)
    axis.grid(False)


def name_columns(axis: Axis, names: Sequence[str], length_in: float) -> None:
    name_rows(axis, names, length_in)
    width_in = style.letter_in() * (max(cell_len(t.get_text()) for t in axis.get_ticklabels()) + 1)
    if width_in * len(axis.get_ticklocs()) > length_in:
        axis.set_tick_params(labelrotation=90)


def edges(windows: Sequence[Window]) -> list[int]:
    return [windows[0].start, *(window.end for window in windows)]


def time_panels(figure: Figure, record: Record) -> list[Axes]:
    """The whole run on a linear scale, and before it, given room, its first tenth on a log one."""
    first, last = record.windows[0].end / 2, record.windows[-1].end
    if style.is_narrow():
        panels = [figure.subplots()]
    else:
        layout = {"width_ratios": (2, 5), "wspace": 0.05}
        early, whole = panels = list(figure.subplots(1, 2, sharey=True, gridspec_kw=layout))
        early.set(xscale="log", xlabel="Slot (log scale)")
        early.set_xlim(first, min(max(last / 10, 50 * first), last))
        early.xaxis.set_minor_locator(NullLocator())
        _caption(early, 0.5, "the start")
        whole.tick_params(left=False)
    panels[-1].set(xlim=(0, last), xlabel="Slot")
    style.compact_ticks(panels[-1].xaxis)
    _mark_stages(panels[-1], record)
    for axes in panels:
        mark_events(axes, record, with_names=axes is panels[-1])
    return panels


def over_time(
    axes: Axes, windows: Sequence[Window], achieved: ArrayLike, optimum: ArrayLike
) -> None:
    """A value for each window, with its optimum. An optimum that is all NaN is left out."""
    steps(axes, windows, achieved, color=BLUE, linewidth=1.4, label="achieved")
    if not np.isnan(optimum).all():
        steps(axes, windows, optimum, color=INK, linewidth=1, label="optimum")


def steps(axes: Axes, windows: Sequence[Window], values: ArrayLike, **look: Any) -> None:
    axes.stairs(values, edges(windows), baseline=None, zorder=3, **look)


def mark_events(axes: Axes, record: Record, *, with_names: bool) -> None:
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
        look: dict[str, Any] = {
            "color": INK,
            "markerfacecolor": fill,
            "markersize": 5,
            "markeredgewidth": 0.8,
        }
        tops = [1] * len(slots)
        axes.plot(
            slots, tops, marker, transform=height, clip_on=False, label=name, zorder=5, **look
        )
    if with_names:
        _name_events(axes, record, [e for e in events if e.kind in (*INCIDENTS, *SWITCHES)])


def _name_events(axes: Axes, record: Record, events: list[Event]) -> None:
    """Each mark that has room gets the name of its AP, and a count of any others."""
    first, last = axes.get_xlim()
    names = dict(zip(record.summary.aps, style.labels(record.summary.aps, 16), strict=True))
    room, free = 2.5 * (last - first) / letters_across(axes), -math.inf
    for slot in sorted({event.slot for event in events}):
        if slot < free:
            continue
        near = (event for event in events if slot <= event.slot < slot + room)
        ap, *others = dict.fromkeys(names.get(event.ap or "", "") for event in near)
        axes.annotate(
            ap + f" +{len(others)}" * bool(others),
            (slot, 0),
            (2, 3),
            xycoords=axes.get_xaxis_transform(),
            textcoords="offset points",
            rotation=90,
            va="bottom",
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.5},
            zorder=6,
            in_layout=False,
        )
        free = slot + room


def legend_of(figure: Figure, axes: Axes, first: Sequence[Artist] = ()) -> None:
    """The legend of `axes`, above all panels, with the events last."""
    handles = axes.get_legend_handles_labels()[0]
    legend_above(figure, [*first, *sorted(handles, key=lambda h: h.get_label() in _EVENT_MARKS)])


def _mark_stages(axes: Axes, record: Record) -> None:
    last = record.windows[-1].end
    for stage in record.summary.stages:
        width = (min(stage.end, last) - stage.start) / last
        if (letters := width * letters_across(axes)) > len(stage.stage) - 1:
            name = f"{stage.stage} stage" if letters > 13 else stage.stage
            _caption(axes, stage.start / last + width / 2, name)
        if stage.start and width > 0.02:
            axes.axvline(stage.start, color=INK, linewidth=0.8, zorder=4)


def _caption(axes: Axes, across: float, text: str) -> None:
    """Clear of the markers of events, which sit on the top edge."""
    place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    axes.annotate(text, (across, 1), (0, 4), ha="center", va="bottom", color=MUTED, **place)
