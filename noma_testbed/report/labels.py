"""Labels, legends and panels that fit a figure of any width."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from rich.cells import cell_len

from noma_testbed.report import style

_MOST_LINES = 5
_KEY_LETTERS = 5
_NARROWEST_PANEL_IN = 2.2
_WIDEST_LINEAR_RANGE = 16


def wrapped(text: str, width: int) -> str:
    """`text` on lines of `width` characters. Only what would fill a panel is shortened."""
    whole = style.label(text, width * _MOST_LINES)
    parts = whole.replace(".py:", ".py:\n").splitlines() if len(whole) > width else [whole]
    return "\n".join(textwrap.fill(part, width, break_on_hyphens=False) for part in parts)


def letters_across(axes: Axes) -> int:
    """About how many characters of a title fit above `axes`."""
    assert isinstance(axes.figure, Figure)
    return int(axes.get_position().width * axes.figure.get_figwidth() / style.letter_in())


def legend_above(figure: Figure, handles: Sequence[Artist]) -> None:
    """A legend above all panels, in as few even rows as fit. The figure grows by those rows."""
    texts = [str(handle.get_label()).splitlines() or [""] for handle in handles]
    letters = np.array([max(map(cell_len, lines)) + _KEY_LETTERS for lines in texts])
    for rows in range(1, len(handles) + 1):
        columns = np.array_split(letters, math.ceil(len(handles) / rows))
        if sum(map(max, columns)) * style.letter_in() <= figure.get_figwidth():
            break
    figure.legend(handles=handles, loc="outside upper left", ncols=len(columns))
    lines = rows - 2 + max(map(len, texts))
    figure.set_figheight(figure.get_figheight() + lines * 2.3 * style.letter_in())


def panels(figure: Figure, count: int, most_across: int = 3, **shared: Any) -> list[Axes]:
    """Panels side by side, or in as many rows as the width asks for. The figure grows by those."""
    columns = min(count, most_across, int(figure.get_figwidth() / _NARROWEST_PANEL_IN))
    columns = columns if columns in (count, most_across) else 1
    rows = math.ceil(count / columns)
    figure.set_figheight(figure.get_figheight() * (1 + 0.85 * (rows - 1)))
    grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in grid[count:]:
        spare.remove()
    return grid[:count]


def value_axis(axes: Axes, values: Sequence[float]) -> None:
    """An x axis for these numbers: a log scale if they span a wide range, and a tick at each."""
    least = min((value for value in values if value > 0), default=0)
    if min(values) >= 0 and max(values) >= _WIDEST_LINEAR_RANGE * least > 0:
        with_zero: dict[str, Any] = {"value": "symlog", "linthresh": least, "linscale": 0.4}
        axes.set_xscale(**with_zero if 0 in values else {"value": "log"})
    scale, ordered = axes.xaxis.get_transform(), sorted(values)
    places = scale.transform(np.array(ordered, float))
    span = np.ptp(places) or 1
    axes.set_xlim(*scale.inverted().transform(places[[0, -1]] + span * np.array([-0.08, 0.08])))
    ticks, free = {}, -math.inf
    for value, place in zip(ordered, places, strict=True):
        half = 0.65 * span * (len(style.compact(value)) + 1) / letters_across(axes)
        if place - half >= free:
            ticks[value], free = style.compact(value), place + half
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xticks([], minor=True)
