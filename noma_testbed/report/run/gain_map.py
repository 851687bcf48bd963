"""The gain of every link, with the learned and the optimal allocation on it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mbs_gateway.optimum.allocation import channel_loads
from mbs_gateway.results.objective import objective_of, optimal_choices
from mbs_gateway.results.summary import Summary
from mbs_gateway.scenario import Scenario
from noma_testbed.report.labels import legend_above
from noma_testbed.report.page import Chart
from noma_testbed.report.run.axes import name_columns, name_rows
from noma_testbed.report.run.record import Record
from noma_testbed.report.style import INK, VERMILION, is_narrow, text_scale

_GAINS = LinearSegmentedColormap.from_list("gains", ["#f4f9fd", "#b5d8f0", "#4a9ad0"])
_UNUSABLE = "#b4b4b4"


def gain_map(record: Record) -> Chart:
    summary = record.summary
    height_in = min(max(0.27 * len(summary.aps), 2.2), 6.4)

    has_rewards = bool(record.scenario and summary.slots) and not objective_of(summary).is_joint

    def draw(figure: Figure) -> None:
        if record.scenario and has_rewards and not is_narrow():
            links, rewards = figure.subplots(1, 2, width_ratios=(4, 1))
            _draw_rewards(rewards, summary, record.scenario)
        else:
            links = figure.subplots()
        _draw_links(figure, links, summary, height_in * text_scale())

    caption = "Darker links are stronger. A dot in a frame is a choice that the optimum makes too."
    if summary.gains_move:
        caption = f"The gains moved: these, and both allocations, are the last slot's. {caption}"
    if summary.fades:
        caption += " The gains are without their fading."
    if has_rewards:
        caption += " Bars show what each AP earns, and ticks what it would in the optimum."
    if any(None in row for row in summary.gain_db):
        caption += " Grey links are unusable."
    return Chart("allocation", draw, caption, height_in + 1.2)


def _draw_links(figure: Figure, axes: Axes, summary: Summary, height_in: float) -> None:
    gain_db = np.array(summary.gain_db, float)
    colours = _GAINS.with_extremes(bad=_UNUSABLE)
    image = axes.imshow(gain_db, colours, aspect="auto", interpolation="none")
    name = "Last slot's gain (dB)" if summary.gains_move else "Gain (dB)"
    bar = figure.colorbar(image, ax=axes, label=name, pad=0.02, aspect=9 * height_in)
    bar.ax.spines[:].set_visible(False)
    axes.set(xlabel="Channel", ylabel="AP")
    axes.spines[:].set_visible(False)
    width_in = 0.6 * figure.get_figwidth()
    name_columns(axes.xaxis, summary.channels, width_in)
    name_rows(axes.yaxis, summary.aps, height_in)

    column_pt, row_pt = 72 * width_in / len(summary.channels), 72 * height_in / len(summary.aps)
    cell_pt = min(column_pt, row_pt)
    has_numbers = column_pt > 50 and row_pt > 15
    if has_numbers:
        for ap, channel in np.argwhere(np.isfinite(gain_db)):
            text = f"{gain_db[ap, channel]:.1f}".replace("-", "−")
            axes.text(channel + 0.1, ap, text, ha="center", va="center")
    # Marks keep a size that can be seen, even where a cell is smaller than that.
    reach = [max(0.5 - min(2.5, cell_pt / 12) / size, 2.2 / size) for size in (column_pt, row_pt)]
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * reach
    frames = [corners + cell for cell in _cells(optimal_choices(summary)[0] or [])]
    line_pt = min(max(cell_pt / 12, 0.5), 1.5)
    axes.add_collection(
        PolyCollection(frames, facecolor="none", edgecolor=INK, linewidth=line_pt), autolim=False
    )
    dots = _cells(summary.allocation) - (0.3 * has_numbers, 0)
    dot_pt = min(max(0.55 * cell_pt, 2.6), 10)
    axes.scatter(dots[:, 0], dots[:, 1], dot_pt**2, color=VERMILION, linewidth=0)
    keys = [
        Line2D([], [], linestyle="", marker="o", color=VERMILION, label="learned"),
        Line2D([], [], linestyle="", marker="s", color=INK, fillstyle="none", label="optimal"),
    ]
    legend_above(figure, keys)


def _cells(allocation: list[list[int]]) -> np.ndarray:
    """(channel, AP) for each link in use."""
    pairs = [(channel, ap) for ap, held in enumerate(allocation) for channel in held]
    return np.array(pairs, float).reshape(-1, 2)


def _draw_rewards(axes: Axes, summary: Summary, scenario: Scenario) -> None:
    rows = np.arange(len(summary.aps))
    axes.barh(rows, [ap.value for ap in summary.per_ap], 0.55, color=VERMILION, alpha=0.75)
    if best := summary.optimal_allocation:
        loads = channel_loads(tuple(map(tuple, best)), len(summary.channels))
        means = scenario.mean_reward / np.maximum(loads, 1)
        worth = [means[ap, held].sum() for ap, held in enumerate(best)]
        axes.vlines(worth, rows - 0.42, rows + 0.42, INK, linewidth=1.6)
    axes.set(xlabel="Reward per slot", yticks=[], ylim=(len(rows) - 0.5, -0.5))
    axes.locator_params("x", nbins=3)
