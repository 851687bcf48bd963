"""The SIC ladder of the last slot."""

import math
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mbs_gateway.radio.uplink import Uplink
from mbs_gateway.results.summary import Summary
from mbs_gateway.scenario.model import Movement, Scenario
from noma_testbed.report import style
from noma_testbed.report.labels import legend_above, letters_across
from noma_testbed.report.page import Chart
from noma_testbed.report.run.axes import name_columns
from noma_testbed.report.run.record import Record

_LEVEL_KEY: dict[str, Any] = {"linewidth": 6, "solid_capstyle": "butt"}


class Rung(NamedTuple):
    """One signal on the air in the last slot."""

    ap: int
    channel: int
    level: int
    sent_dbm: float
    received_dbm: float
    is_decoded: bool


def rungs(summary: Summary, scenario: Scenario) -> list[Rung]:
    """By channel, and on each in the order of decoding."""
    found = []
    for ap, (own, levels) in enumerate(zip(summary.per_ap, summary.levels or [], strict=False)):
        decoded = own.decoded or [False] * len(levels)
        sent = zip(summary.allocation[ap], levels, own.transmit_power_w, decoded, strict=True)
        for channel, level, power_w, is_decoded in sent:
            if level is not None and power_w:
                received_dbm = _dbm(power_w) + float(scenario.gain_db[ap, channel])
                found.append(Rung(ap, channel, level, _dbm(power_w), received_dbm, is_decoded))
    found.sort(key=lambda rung: (rung.channel, -rung.received_dbm))
    return _migrated(found, scenario) if summary.per_ap[0].decoded is None else found


def _migrated(signals: list[Rung], scenario: Scenario) -> list[Rung]:
    """0.1.0 and 0.2.0 did not store what was decoded, but their radios were deterministic."""
    released = replace(scenario.radio, model=None)  # No folder's code is run.
    radio, found = Uplink(replace(scenario, radio=released, movement=Movement())), list[Rung]()
    for channel, group in groupby(signals, lambda rung: rung.channel):
        sent = {r: (r.ap, r.level, 10 ** (r.sent_dbm / 10 - 3)) for r in group}
        truths = zip(sent, radio.receive_channel(channel, sent.values()), strict=True)
        found += [rung._replace(is_decoded=truth[1]) for rung, truth in truths]
    return found


def ladder(record: Record) -> list[Chart]:
    summary, scenario = record.summary, record.scenario
    if not (scenario and (signals := rungs(summary, scenario))):
        return []

    def draw(figure: Figure) -> None:
        received, sent = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        places, width = _places(signals)
        _draw_received(received, signals, places, width, scenario)
        colours = [_colour(rung.level) for rung in signals]
        size = min(max(6000 / len(signals), 9), 30)
        sent.scatter(places, [rung.sent_dbm for rung in signals], size, colours, linewidth=0)
        sent.set(xlabel="Channel", ylabel="Sent (dBm)", xlim=(-0.5, len(summary.channels) - 0.5))
        sent.margins(y=0.15)
        name_columns(sent.xaxis, summary.channels, 0.8 * figure.get_figwidth())
        if len(summary.channels) / width <= letters_across(received) / 2:
            _name_bars(received, signals, places, summary.aps)
        _legend(figure, signals, scenario)

    caption = (
        "The last slot. The MBS decodes the strongest signal on a channel, subtracts it, and goes "
        "on down. Dashed lines are the received powers that the levels ask for. The lower panel "
        "shows what each AP had to send to get there."
    )
    if summary.fades:
        caption += " The received powers are without that slot's fading."
    return [Chart("sic-ladder", draw, caption, 4.4)]


def _places(signals: list[Rung]) -> tuple[list[float], float]:
    """Where each bar stands, and the width of one."""
    channels = np.array([rung.channel for rung in signals])
    counts = np.bincount(channels)[channels]
    ranks = np.arange(len(channels)) - np.searchsorted(channels, channels)
    width = 0.8 / max(int(counts.max()), 2)
    return (channels + (ranks - (counts - 1) / 2) * width).tolist(), width


def _draw_received(
    axes: Axes, signals: list[Rung], places: list[float], width: float, scenario: Scenario
) -> None:
    noise_dbm = _dbm(scenario.radio.noise_w)
    tops = np.array([max(rung.received_dbm, noise_dbm - 60) for rung in signals])
    colours = [_colour(rung.level) for rung in signals]
    axes.bar(places, tops - noise_dbm, 0.92 * width, noise_dbm, color=colours)
    for level, power_w in enumerate(scenario.radio.received_power_w):
        axes.axhline(_dbm(power_w), **{**style.OPTIMUM, "color": _colour(level)}, zorder=0.9)
    axes.axhline(noise_dbm, color=style.INK, linewidth=1)
    lost = [not rung.is_decoded for rung in signals]
    axes.plot(np.array(places)[lost], tops[lost], "x", color=style.INK, markeredgewidth=1.6)
    axes.use_sticky_edges = False
    axes.margins(y=0.08)
    axes.set_ylabel("Received (dBm)")
    axes.grid(False)
    axes.tick_params(bottom=False)


def _name_bars(axes: Axes, signals: list[Rung], places: list[float], aps: list[str]) -> None:
    """Inside a bar that has room, or else above it."""
    low, high = axes.get_ylim()
    aps = style.labels(aps, 14)
    is_upright = len(signals) * (max(map(len, aps)) + 2) > 0.8 * letters_across(axes)
    for rung, place in zip(signals, places, strict=True):
        is_tall = rung.received_dbm > (low + high) / 2
        axes.annotate(
            aps[rung.ap],
            (place, rung.received_dbm),
            (0, -6 if is_tall else 6),
            textcoords="offset points",
            ha="center",
            va="top" if is_tall else "bottom",
            color="white" if is_tall else style.INK,
            rotation=90 * is_upright,
            fontsize=8 * style.text_scale(),
            in_layout=False,
        )


def _legend(figure: Figure, signals: list[Rung], scenario: Scenario) -> None:
    radio, keys = scenario.radio, []
    for level in sorted({rung.level for rung in signals}):
        sinr_db, rate_mbps = radio.sinr_levels_db[level], radio.rate_mbps[level]
        name = f"level {level}: SINR {sinr_db:.3g} dB, {rate_mbps:.1f} Mbit/s"
        keys.append(Line2D([], [], color=_colour(level), label=name, **_LEVEL_KEY))
    keys.append(Line2D([], [], color=style.INK, linewidth=1, label="noise floor"))
    if not all(rung.is_decoded for rung in signals):
        keys.append(Line2D([], [], linestyle="", marker="x", color=style.INK, label="not decoded"))
    legend_above(figure, keys)


def _colour(level: int) -> str:
    return style.PALETTE[level % len(style.PALETTE)]


def _dbm(power_w: float) -> float:
    return 10 * math.log10(power_w) + 30
