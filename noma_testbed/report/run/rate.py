"""Rate, power and energy efficiency over time, beside those of the joint optimum."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noma_common.arrays import Floats
from noma_testbed.report import style
from noma_testbed.report.page import Chart
from noma_testbed.report.run.axes import legend_of, mark_events, over_time
from noma_testbed.report.run.record import Record

_WIDEST_LINEAR_RANGE = 30


def rate_and_power(record: Record) -> list[Chart]:
    if not (windows := [window for window in record.windows if window.rate_mbps is not None]):
        return []
    # Each has a row for what was achieved and one for the optimum. None becomes NaN.
    rate_mbps = np.array([(w.rate_mbps, w.optimum_rate_mbps) for w in windows], float).T
    power_w = np.array([(w.power_w or None, w.optimum_power_w or None) for w in windows], float).T

    def draw(figure: Figure) -> None:
        rate, power, efficiency = figure.subplots(3, sharex=True)
        rate.set_xlim(windows[0].start, windows[-1].end)
        for axes, name, values in (
            (rate, "Sum rate (Mbit/s)", rate_mbps),
            (power, "Transmit power (mW)", 1e3 * power_w),
            (efficiency, "Efficiency (Mbit/J)", rate_mbps / power_w),
        ):
            over_time(axes, windows, *values)
            _scale(axes, values, may_be_log=axes is not rate)
            axes.set_ylabel(name)
            mark_events(axes, record, with_names=axes is rate)
        efficiency.set_xlabel("Slot")
        style.compact_ticks(efficiency.xaxis)
        figure.align_ylabels()
        legend_of(figure, rate)

    caption = "Totals over all APs, as means in each window in which they choose power levels."
    if not np.isnan(rate_mbps[1]).all():
        caption += (
            " The joint optimum is the most rate that the budgets allow at that moment, at the "
            "least power. Sending less can lift efficiency above it, so read that with the rate."
        )
    return [Chart("radio", draw, caption, 5.2)]


def _scale(axes: Axes, values: Floats, *, may_be_log: bool) -> None:
    """From 0, or on a log scale where that would flatten one of the curves."""
    positive = values[values > 0]
    if may_be_log and positive.size and positive.max() > _WIDEST_LINEAR_RANGE * positive.min():
        axes.set(yscale="log", ylim=(positive.min() / 1.5, positive.max() * 1.5))
    else:
        axes.set_ylim(0, 1.12 * positive.max(initial=0) or 1)
        style.compact_ticks(axes.yaxis, 4)
