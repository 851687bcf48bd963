"""Which AP held which channel, window by window."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgb, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mbs_gateway.optimum.levels import sharers
from mbs_gateway.results.objective import optimal_choices
from mbs_gateway.results.timeline import Window
from noma_common.arrays import Bools, Floats, Ints
from noma_testbed.report.labels import letters_across
from noma_testbed.report.page import Chart
from noma_testbed.report.run.axes import edges, legend_of, name_rows, time_panels
from noma_testbed.report.run.record import Record
from noma_testbed.report.style import INK, PALETTE, VERMILION, labels, text_scale

# In place of an AP's index. They index the two colours that follow those of the APs.
FREE, OVERLOADED = -2, -1
_FADED = 0.25
_MOST_TOLD_APART = 16
# Without its darkest end, which could be taken for an overloaded channel.
_MANY_APS = ListedColormap(colormaps["viridis"](np.linspace(0.15, 0.97, 256)))


def holdings(record: Record) -> Iterator[Chart]:
    if not (record.windows and record.scenario):
        return
    summary = record.summary
    grid = lanes(record.windows, len(summary.channels), record.scenario.max_per_channel)
    height_in = min(max(0.16 * len(grid), 1.9), 5.2)
    caption = (
        "Each channel has a lane for each AP that it can carry; white lanes are free. A column "
        "shows the allocation held longest in its window, and is pale where that kept changing."
    )
    yield Chart("holdings", partial(_draw_aps, record, grid, height_in), caption, height_in + 1)
    # Among many colours, the eye no longer sees whether the APs are getting anywhere.
    if len(summary.aps) > _MOST_TOLD_APART and optimal_choices(summary)[0]:
        best = _optimum_name(record)
        caption = f"The same lanes, coloured by whether {best} puts that AP on that channel."
        draw = partial(_draw_agreement, record, grid, 0.75 * height_in)
        yield Chart("holdings-against-optimum", draw, caption, 0.75 * height_in + 1)


def lanes(windows: Sequence[Window], channels: int, capacity: int) -> Ints:
    """The AP in each lane, shape (channels × capacity, windows). One that stays keeps its lane."""
    grid = np.full((len(windows), channels, capacity), FREE)
    latest: list[list[int]] = [[FREE] * capacity for _ in range(channels)]
    for index, window in enumerate(windows):
        if index and window.allocation == windows[index - 1].allocation:
            grid[index] = grid[index - 1]
            continue
        for channel, aps in sharers(window.allocation).items():
            if len(aps) > capacity:
                grid[index, channel] = OVERLOADED
                continue
            newcomers = (ap for ap in aps if ap not in latest[channel])
            row = [ap if ap in aps else next(newcomers, FREE) for ap in latest[channel]]
            grid[index, channel] = latest[channel] = row
    return grid.reshape(len(windows), -1).T


def _is_steady(windows: Sequence[Window]) -> Bools:
    """Whether most APs hold what they do in a neighbouring window."""
    alike = [
        np.mean([a == b for a, b in zip(one.allocation, other.allocation, strict=True)]) > 0.75
        for one, other in itertools.pairwise(windows)
    ]
    steady: Bools = np.array([not alike, *alike]) | np.array([*alike, False])
    return steady


def _draw_aps(record: Record, grid: Ints, height_in: float, figure: Figure) -> None:
    aps = record.summary.aps
    is_few = len(aps) <= len(PALETTE)
    scale = ScalarMappable(Normalize(-0.5, len(aps) - 0.5), _MANY_APS)
    colours = to_rgba_array(PALETTE) if is_few else scale.to_rgba(np.arange(len(aps)))
    axes = _draw_lanes(figure, record, grid, colours[:, :3], height_in)
    _legend(figure, axes, dict(zip(labels(aps), PALETTE, strict=False)) if is_few else {})
    if height_in / len(grid) > 0.14:
        _name_stretches(axes, record, grid, colours[:, :3])
    if not is_few:
        bar = figure.colorbar(scale, ax=axes, label="AP", pad=0.02, aspect=9 * height_in)
        bar.ax.invert_yaxis()
        bar.ax.spines[:].set_visible(False)
        name_rows(bar.ax.yaxis, aps, height_in * text_scale() / 2)


def _draw_agreement(record: Record, grid: Ints, height_in: float, figure: Figure) -> None:
    summary = record.summary
    differs = np.ones((len(summary.channels), len(summary.aps)), int)
    for ap, held in enumerate(optimal_choices(summary)[0] or []):
        differs[held, ap] = 0
    channels = np.arange(len(grid))[:, None] * len(summary.channels) // len(grid)
    kinds = np.where(grid >= 0, differs[channels, np.maximum(grid, 0)], grid)
    keys = {f"as in {_optimum_name(record)}": "#b5d8f0", "another AP": VERMILION}
    axes = _draw_lanes(figure, record, kinds, to_rgba_array(list(keys.values()))[:, :3], height_in)
    _legend(figure, axes, keys)


def _optimum_name(record: Record) -> str:
    return "the last slot's optimum" if record.optimum_moves else "the optimum"


def _draw_lanes(
    figure: Figure, record: Record, grid: Ints, colours: Floats, height_in: float
) -> Axes:
    """`grid` indexes `colours`. Returns the panel of the whole run."""
    channels = record.summary.channels
    capacity = len(grid) // len(channels)
    colours = np.vstack([colours, to_rgb("white"), to_rgb("black")])
    strength = np.where(_is_steady(record.windows), 1.0, _FADED)[:, None]
    pixels = 1 - (1 - colours[grid]) * strength
    slots = np.maximum(edges(record.windows), 0.1)
    rows = np.arange(len(grid) + 1) / capacity - 0.5
    gap_pt = min(72 * height_in / len(channels) / 8, 4)
    panels = time_panels(figure, record)
    for axes in panels:
        shown = int(np.searchsorted(slots, axes.get_xlim()[1]))
        axes.grid(False)
        axes.pcolormesh(slots[: shown + 1], rows, pixels[:, :shown], rasterized=True)
        if gap_pt > 1:
            across = axes.get_yaxis_transform()
            axes.hlines(rows[::capacity], 0, 1, "white", linewidth=gap_pt, transform=across)
    panels[0].set(ylim=(len(channels) - 0.5, -0.5), ylabel="Channel")
    name_rows(panels[0].yaxis, channels, height_in * text_scale())
    return panels[-1]


def _legend(figure: Figure, axes: Axes, colours: dict[str, str]) -> None:
    entries = [*colours.items(), ("overloaded", "black")]
    legend_of(figure, axes, [Patch(color=colour, label=name) for name, colour in entries])


def _name_stretches(axes: Axes, record: Record, grid: Ints, colours: Floats) -> None:
    """Write an AP's name on the longest stretch that it spends in a lane, if that has room."""
    aps, slots = labels(record.summary.aps), edges(record.windows)
    letter = slots[-1] / letters_across(axes)
    capacity = len(grid) // len(record.summary.channels)
    for lane, holders in enumerate(grid):
        cuts = [0, *(np.flatnonzero(np.diff(holders)) + 1), len(holders)]
        stretches = sorted(itertools.pairwise(cuts), key=lambda cut: slots[cut[1]] - slots[cut[0]])
        for ap, (first, end) in {holders[cut[0]]: cut for cut in stretches}.items():
            if ap >= 0 and slots[end] - slots[first] > letter * (len(aps[ap]) + 1):
                ink = INK if colours[ap] @ (0.3, 0.6, 0.1) > 0.55 else "white"
                place = (slots[first] + slots[end]) / 2, (lane + 0.5) / capacity - 0.5
                axes.text(
                    *place,
                    aps[ap],
                    color=ink,
                    fontsize=8 * text_scale(),
                    ha="center",
                    va="center_baseline",
                    in_layout=False,
                )
