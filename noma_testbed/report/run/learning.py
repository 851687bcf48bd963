"""Share of the optimum and regret over time, with the policy's phases behind them."""

import itertools
from collections import Counter
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mbs_gateway.files.csv_text import plain_text
from mbs_gateway.results.objective import RATE_THEN_EFFICIENCY
from mbs_gateway.results.timeline import Window
from mbs_gateway.results.wording import MEASURES, PAST_THE_OPTIMUM
from noma_testbed.report import style
from noma_testbed.report.page import Chart
from noma_testbed.report.run.axes import edges, legend_of, over_time, steps, time_panels
from noma_testbed.report.run.record import Record
from noma_testbed.report.style import BLUE

# The phases in which APs play what they have chosen get no tint.
_UNMARKED = (None, "hold", "exploit", "operate")
_HIGHEST_SHARE = 2
_CAPTIONS = {
    "share": "The true mean reward of the channels held, against the optimum for the APs present.",
    "rate_share": "The delivered rate, against that of the joint optimum for the APs present.",
    "efficiency_share": "The same for rate over transmit power.",
}
_TINTS = (style.ORANGE, style.PURPLE, style.GREEN, style.SKY, style.MUTED)


def sum_reward(record: Record) -> list[Chart]:
    if not record.windows or record.summary.optimum is None:
        return []
    has_moved = record.optimum_moves and record.windows[0].optimum is not None
    return ([_reward(record)] if has_moved else []) + [_share(record, "share"), _regret(record)]


def joint_shares(record: Record) -> list[Chart]:
    return [_share(record, measure) for measure in RATE_THEN_EFFICIENCY] if record.windows else []


def _chart(
    record: Record, name: str, draw_one: Callable[[Axes], None], y_label: str, caption: str
) -> Chart:
    def draw(figure: Figure) -> None:
        panels = time_panels(figure, record)
        for axes in panels:
            draw_one(axes)
        panels[0].set_ylabel(y_label)
        legend_of(figure, panels[-1])

    return Chart(name, draw, caption, 3.1)


def _reward(record: Record) -> Chart:
    best = [window.optimum or 0.0 for window in record.windows]
    achieved = [(window.share or 0) * (window.optimum or 0) for window in record.windows]

    def draw(axes: Axes) -> None:
        over_time(axes, record.windows, achieved, best)
        axes.set_ylim(0, 1.08 * max(*best, *achieved) or 1)

    caption = (
        "The true mean reward of the channels held, and the most that the gains and the APs of "
        "that moment allow."
    )
    return _chart(record, "reward", draw, "Sum reward per slot", caption)


def _share(record: Record, measure: str) -> Chart:
    windows = record.windows
    shares = np.array([getattr(window, measure) for window in windows], float)

    def draw(axes: Axes) -> None:
        axes.axhline(100, label="optimum", **style.OPTIMUM)
        steps(axes, windows, 100 * shares, color=BLUE, linewidth=1.6, label="mean in each window")
        _mark_phases(axes, windows)
        axes.set_ylim(0, 100 * min(np.nanmax(shares, initial=1), _HIGHEST_SHARE) + 6)

    caption = _CAPTIONS[measure]
    if record.summary.gains_move:
        caption += " The optimum follows the gains."
    if (shares > 1.001).any():
        caption += f" {PAST_THE_OPTIMUM.get(measure, '')}"
    return _chart(record, measure.replace("_", "-"), draw, f"{MEASURES[measure][0]} (%)", caption)


def _regret(record: Record) -> Chart:
    windows = record.windows

    def draw(axes: Axes) -> None:
        values = [0, *(window.channel_regret or 0 for window in windows)]
        axes.plot(edges(windows), values, color=BLUE, label="channel regret")
        if with_power := [window for window in windows if window.power_regret is not None]:
            values = [0, *(window.power_regret or 0 for window in with_power)]
            axes.plot(edges(with_power), values, color=style.VERMILION, label="power regret")
        _mark_phases(axes, windows)
        style.compact_ticks(axes.yaxis, 5)

    caption = (
        "Reward lost so far against a central planner who knows every gain. Power regret is "
        "against the best levels on the channels held."
    )
    if record.summary.gains_move:
        caption += " The planner chooses anew whenever the gains move."
    return _chart(record, "regret", draw, "Regret (reward × slots)", caption)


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
