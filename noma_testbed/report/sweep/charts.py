"""The figures of a sweep's report."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter
from matplotlib.transforms import ScaledTranslation

from mbs_gateway.results.wording import MEASURES
from noma_testbed.experiments.statistics import bounds, mean
from noma_testbed.experiments.sweep.comparison import OPTIMUM, Comparison, Standing, is_numeric
from noma_testbed.experiments.sweep.records import Manifest
from noma_testbed.experiments.sweep.vary import value_text, variant_text
from noma_testbed.experiments.sweep.wording import Column
from noma_testbed.report import style
from noma_testbed.report.labels import legend_above, letters_across, panels, value_axis, wrapped
from noma_testbed.report.page import Chart

MOST_PANELS = 12
_HEIGHT_IN = 3.3
_HIGHEST_SHARE = 1.5
_MARKERS = "osD^vP*X"
_SHARE = "Share of the optimum"
_RADIO = {
    "rate_mbps": "Mean sum rate (Mbit/s)",
    "power_w": "Median transmit power (W)",
    "energy_efficiency_mbit_per_j": "Median energy efficiency (Mbit/J)",
}


@dataclass(frozen=True)
class Charts:
    """The first varied key runs along the x axis. Each combination of the others gets a panel."""

    manifest: Manifest
    comparisons: Sequence[Comparison]

    def share(self) -> Chart:
        caption = "The final allocation's mean share of the optimum, with its 95% interval."
        return self._panels("share", self._slices(), self._draw_share, _SHARE, caption)

    def spread(self) -> Chart:
        caption = "Every run's final share. A curve further to the right is better."
        y_label = "Runs at or below this share"
        return self._panels("spread", self._variants(), self._draw_spread, y_label, caption)

    def learning(self, measure: str) -> Chart:
        def draw_one(axes: Axes, comparison: Comparison) -> None:
            self._draw_curves(axes, comparison, measure)
            _mark_optimum(axes)
            axes.set_ylim(0, min(axes.get_ylim()[1], _HIGHEST_SHARE))

        name = f"learning-{measure}".replace("_", "-").removesuffix("-share")
        caption = "As the run goes: mean and 95% band."
        if measure != "share":
            caption += " Only a joint stage has this curve."
        return self._panels(name, self._variants(), draw_one, MEASURES[measure][0], caption)

    def has_curve(self, measure: str) -> bool:
        standings = (each for comparison in self.comparisons for each in comparison.standings)
        return any(getattr(curve, measure) for each in standings for curve in each.curves)

    def regret(self) -> Chart:
        caption = "The sum reward lost so far to the centralised optimum: mean and 95% band."
        y_label = "Channel regret (reward)"
        return self._panels("regret", self._variants(), self._draw_regret, y_label, caption)

    def steady(self, columns: Sequence[Column]) -> Chart:
        measures = {column.estimate: column.heading for column in columns}
        caption = "Over the second half of learning: means, with 95% intervals."
        return self._grid("steady", measures, caption, are_shares=True)

    def radio(self) -> Chart:
        caption = "Over the operate stage, with 95% intervals, for which a median needs six runs."
        return self._grid("radio", _RADIO, caption)

    def _grid(
        self, name: str, measures: dict[str, str], caption: str, are_shares: bool = False
    ) -> Chart:
        """A column for each measure, and a row for each combination of the other varied keys."""
        slices = dict(list(self._slices().items())[: MOST_PANELS // len(_RADIO)])

        def draw(figure: Figure) -> None:
            grid = iter(panels(figure, len(slices) * len(measures), len(measures)))
            for title, comparisons in slices.items():
                for (measure, y_label), axes in zip(measures.items(), grid, strict=False):
                    values = self._draw_estimates(axes, comparisons, measure)
                    is_wide = bool(values) and 0 < min(values) < max(values) / 20
                    axes.set_title(wrapped(title, letters_across(axes)))
                    axes.set_ylabel(y_label)
                    if are_shares:
                        _mark_optimum(axes)
                    elif is_wide:
                        axes.set_yscale("log")
            self._legend(figure, with_bound=are_shares)

        return Chart(name, draw, caption + _cut(slices, self._slices()), _HEIGHT_IN)

    def _variants(self) -> dict[str, Comparison]:
        return {variant_text(c.variant): c for c in self.comparisons if c.optimum.runs}

    def _slices(self) -> dict[str, list[Comparison]]:
        slices: dict[str, list[Comparison]] = {}
        for comparison in self.comparisons:
            others = dict(list(comparison.variant.items())[1:])
            slices.setdefault(variant_text(others), []).append(comparison)
        return slices

    def _panels(
        self, name: str, every: dict[str, Any], draw_one: Any, y_label: str, caption: str
    ) -> Chart:
        shown = dict(list(every.items())[:MOST_PANELS])

        def draw(figure: Figure) -> None:
            grid = panels(figure, len(shown), 2 if len(shown) == 4 else 3)
            for axes, (title, content) in zip(grid, shown.items(), strict=True):
                axes.set_title(wrapped(title, letters_across(axes)))
                axes.set_ylabel(y_label)
                draw_one(axes, content)
            self._legend(figure, with_bound=True)

        width_in = 7.0 if len(shown) == 1 else 10.0
        return Chart(name, draw, caption + _cut(shown, every), _HEIGHT_IN, width_in)

    def _draw_share(self, axes: Axes, comparisons: list[Comparison]) -> None:
        self._draw_estimates(axes, comparisons, "share")
        _mark_optimum(axes)

    def _draw_estimates(self, axes: Axes, comparisons: list[Comparison], name: str) -> list[float]:
        """Returns the values drawn."""
        policies, key = self.manifest.policies, next(iter(self.manifest.vary), None)
        values: list[Any] = [each.variant[key] for each in comparisons] if key else policies
        is_series = is_numeric(values)
        drawn = []
        for index, policy in enumerate(policies):
            found = [c.standings[index].estimates.get(name) for c in comparisons]
            centre, low, high = bounds(each and each.from_zero() for each in found)
            x = values if is_series else range(len(found)) if key else [index]
            look = self._look(policy)
            look |= {"linestyle": "-" if is_series else "none", "capsize": 2.5}
            bars = axes.errorbar(x, centre, np.abs([centre - low, high - centre]), **look)
            # A little aside, so that no policy's interval hides another's.
            aside_pt = (index - (len(policies) - 1) / 2) * (3 if is_series else 7 * bool(key))
            aside = ScaledTranslation(aside_pt / 72, 0, axes.figure.dpi_scale_trans)
            for part in bars.get_children():
                part.set_transform(axes.transData + aside)
            drawn += [estimate.value for estimate in found if estimate]
        axes.set_xlabel(wrapped(key or "", letters_across(axes)))
        if is_series:
            value_axis(axes, values)
            return drawn
        labels = [wrapped(value_text(value), 24) for value in values]
        is_crowded = len(labels) * max(map(len, labels)) > letters_across(axes)
        tilt: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_crowded else {}
        step = math.ceil(len(labels) / 12)
        axes.set_xticks(range(0, len(labels), step), labels[::step], **tilt)
        axes.set_xlim(-0.5, len(labels) - 0.5)
        return drawn

    def _draw_spread(self, axes: Axes, comparison: Comparison) -> None:
        for standing, colour in self._played(comparison):
            axes.ecdf([run.share or 0 for run in standing.runs], color=colour)
        axes.axvline(1, **style.OPTIMUM)
        axes.set(xlabel=_SHARE, ylim=(-0.02, 1.02))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(1))

    def _draw_regret(self, axes: Axes, comparison: Comparison) -> None:
        self._draw_curves(axes, comparison, "regret")
        axes.axhline(0, **style.OPTIMUM)
        axes.set_yscale("symlog", linthresh=10, linscale=0.5)
        axes.yaxis.set_major_formatter(lambda value, _: style.compact(value))
        lowest = min(np.min(np.asarray(line.get_ydata())) for line in axes.lines)
        axes.set_ylim(bottom=min(1.5 * lowest, -3))

    def _draw_curves(self, axes: Axes, comparison: Comparison, name: str) -> None:
        for standing, colour in self._played(comparison):
            if not (curves := [curve for curve in standing.curves if getattr(curve, name)]):
                continue
            by_slot = zip(*(getattr(curve, name) for curve in curves), strict=True)
            centre, low, high = bounds(mean(values).from_zero() for values in by_slot)
            slots = curves[0].slots
            axes.plot(slots, centre, color=colour)
            axes.fill_between(slots, low, high, color=colour, alpha=0.18, linewidth=0)
        axes.set(xscale="log", xlabel="Slot")

    def _played(self, comparison: Comparison) -> Iterator[tuple[Standing, str]]:
        return ((s, self._look(s.policy)["color"]) for s in comparison.standings if s.runs)

    def _look(self, policy: str) -> dict[str, Any]:
        policies = self.manifest.policies
        marker = _MARKERS[policies.index(policy) % len(_MARKERS)]
        return {"color": style.policy_colours(policies)[policy], "marker": marker, "markersize": 5}

    def _legend(self, figure: Figure, with_bound: bool) -> None:
        policies = self.manifest.policies
        lines = [Line2D([], [], label=wrapped(name, 45), **self._look(name)) for name in policies]
        lines += [Line2D([], [], label=OPTIMUM, **style.OPTIMUM)] * with_bound
        legend_above(figure, lines)


def _mark_optimum(axes: Axes) -> None:
    axes.axhline(1, **style.OPTIMUM)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    # The intervals of very few runs must not squeeze the means into a corner.
    means = (line.get_ydata() for line in axes.lines if line.get_marker() != "_")
    highest = np.nanmax(np.concatenate([np.asarray(each, float) for each in means]))
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, 0.98), min(max(high, 1.002), 1.3 * highest))


def _cut(shown: dict[str, Any], panels: dict[str, Any]) -> str:
    return f" Only the first {len(shown)} of {len(panels)} are drawn." if shown != panels else ""
