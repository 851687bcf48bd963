"""Share of the optimum and regret over time, with the policy's phases behind them."""

import itertools
from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mbs_gateway.files.csv_text import plain_text
from mbs_gateway.results.timeline import Window
from mbs_gateway.results.wording import MEASURES, PAST_THE_OPTIMUM
from noma_testbed.report import style
from noma_testbed.report.page import Chart
from noma_testbed.report.run.axes import edges, legend_of, over_time, time_panels
from noma_testbed.report.run.record import Record

# The phases in which APs play what they have chosen get no tint.
_UNMARKED = (None, "hold", "exploit", "operate")
_HIGHEST_SHARE = 2
_CAPTIONS = {
    "share": "The true mean reward of the channels held, against the optimum for the APs present.",
    "rate_share": "The delivered rate, against that of the joint optimum for the APs present.",
    "efficiency_share": "The same for rate over transmit power.",
}
_TINTS = (style.ORANGE, style.PURPLE, style.GREEN, style.SKY, style.MUTED)


def reward(record: Record) -> Chart:
    """For a timeline that has the optimum of each window."""

    def draw(figure: Figure) -> None:
        windows = record.windows
        best = [window.optimum or 0.0 for window in windows]
        achieved = [(window.share or 0) * (window.optimum or 0) for window in windows]
        panels = time_panels(figure, record)
        for axes in panels:
            over_time(axes, windows, achieved, best)
        panels[0].set(ylim=(0, 1.08 * max(*best, *achieved) or 1), ylabel="Sum reward per slot")
        legend_of(figure, panels[-1])

    caption = (
        "The true mean reward of the channels held, and the most that the gains and the APs of "
        "that moment allow."
    )
    return Chart("reward", draw, caption, 3.1)


def share(record: Record, measure: str) -> Chart:
    shares = np.array([getattr(window, measure) for window in record.windows], float)

    def draw(figure: Figure) -> None:
        windows = record.windows
        panels = time_panels(figure, record)
        for axes in panels:
            axes.axhline(100, label="optimum", **style.OPTIMUM)
            axes.stairs(
                100 * shares,
                edges(windows),
                baseline=None,
                color=style.BLUE,
                linewidth=1.6,
                label="mean in each window",
                zorder=3,
            )
            _mark_phases(axes, windows)
        top = min(np.nanmax(shares, initial=1), _HIGHEST_SHARE)
        panels[0].set(ylim=(0, 100 * top + 6), ylabel=f"{MEASURES[measure][0]} (%)")
        legend_of(figure, panels[-1])

    caption = _CAPTIONS[measure]
    if record.summary.gains_move:
        caption += " The optimum follows the gains."
    if (shares > 1.001).any():
        caption += f" {PAST_THE_OPTIMUM.get(measure, '')}"
    return Chart(measure.replace("_", "-"), draw, caption, 3.1)


def regret(record: Record) -> Chart:
    def draw(figure: Figure) -> None:
        windows = record.windows
        with_power = [window for window in windows if window.power_regret is not None]
        panels = time_panels(figure, record)
        for axes in panels:
            values = [0, *(window.channel_regret or 0 for window in windows)]
            axes.plot(edges(windows), values, color=style.BLUE, label="channel regret")
            if with_power:
                values = [0, *(window.power_regret or 0 for window in with_power)]
                axes.plot(edges(with_power), values, color=style.VERMILION, label="power regret")
            _mark_phases(axes, windows)
        panels[0].set_ylabel("Regret (reward × slots)")
        style.compact_ticks(panels[0].yaxis, 5)
        legend_of(figure, panels[-1])

    caption = (
        "Reward lost so far against a central planner who knows every gain. Power regret is "
        "against the best levels on the channels held."
    )
    if record.summary.gains_move:
        caption += " The planner chooses anew whenever the gains move."
    return Chart("regret", draw, caption, 3.1)


def _mark_phases(axes: Axes, windows: list[Window]) -> None:
    spans: dict[str, list[tuple[int, int]]] = {}
    for phase, group in itertools.groupby(windows, lambda window: window.phase):
        if phase not in _UNMARKED:
            run = list(group)
            spans.setdefault(str(phase), []).append((run[0].start, run[-1].end - run[0].start))
    counts = Counter(window.phase for window in windows if window.phase in spans)
    commonest = dict(counts.most_common(len(_TINTS)))
    for phase, tint in zip(filter(commonest.__contains__, spans), _TINTS, strict=False):
        axes.broken_barh(
            spans[phase],
            (0, 1),
            transform=axes.get_xaxis_transform(),
            facecolor=tint,
            alpha=0.2,
            label=style.label(f"phase: {plain_text(phase)}"),
        )
