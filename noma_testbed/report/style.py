"""The look that all figures share. The colours are Okabe and Ito's, safe for colour-blind eyes."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib.style
from matplotlib.axis import Axis
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogFormatter, MaxNLocator, NullFormatter

from noma_common.text import printable, short_names

BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, YELLOW = "#E69F00", "#56B4E9", "#F0E442"
INK, MUTED, FAINT = "#1c2430", "#5f6b7a", "#e4e8ed"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, YELLOW, MUTED)
OPTIMUM: dict[str, Any] = {"color": INK, "linestyle": (0, (4, 3)), "linewidth": 1.0}
"""The line of the centralised optimum, or of any other bound."""

_POLICY_COLOURS = {
    "courtesy": PURPLE,
    "patience": BLUE,
    "paper": VERMILION,
    "ucb2d": GREEN,
    "random": MUTED,
}
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_NARROW_IN = 6
_FONT_PT, _NARROW_FONT_PT = 9, 7
_NEW_NAMES: ContextVar[Mapping[str, str]] = ContextVar("new names")
_SETTINGS = {
    "text.parse_math": False,  # A name such as `$a_b^$` is no formula.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    # Matplotlib ships the first. A browser that lacks it takes one that is no wider.
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.color": INK,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.edgecolor": "#9aa4b1",
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": "medium",
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # Spares a costly search for the title's place.
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "grid.linewidth": 0.7,
    "lines.linewidth": 1.6,
    "legend.frameon": False,
    "legend.handlelength": 1.5,
    "legend.columnspacing": 1.2,
    **{f"{axis}tick.color": "#9aa4b1" for axis in "xy"},
    **{f"{axis}tick.labelcolor": MUTED for axis in "xy"},
}


@contextmanager
def shared_style(
    width_in: float = 10, new_names: Mapping[str, str] | None = None
) -> Iterator[None]:
    """Sets the user's own Matplotlib settings aside, and restores them afterwards.

    Meanwhile `label` replaces the names that are keys of `new_names`.
    """
    size = {"font.size": _FONT_PT if width_in >= _NARROW_IN else _NARROW_FONT_PT}
    token = _NEW_NAMES.set(new_names or {})
    try:
        with matplotlib.style.context(_SETTINGS | size, after_reset=True):
            yield
    finally:
        _NEW_NAMES.reset(token)


def text_scale() -> float:
    """The size of text, beside that of a figure on the page. A narrow figure has smaller text."""
    return float(matplotlib.rcParams["font.size"] / _FONT_PT)


def is_narrow() -> bool:
    return text_scale() < 1


def letter_in() -> float:
    """The width of an average character."""
    return 0.074 * text_scale()


def policy_colours(policies: Iterable[str]) -> dict[str, str]:
    """A built-in policy has one colour in every report. Others take those that are left."""
    names = list(dict.fromkeys(policies))
    taken = {_POLICY_COLOURS[name] for name in names if name in _POLICY_COLOURS}
    choices = (PURPLE, ORANGE, SKY, BLUE, VERMILION, GREEN, MUTED, YELLOW)
    spare = itertools.cycle(colour for colour in choices if colour not in taken)
    return {name: _POLICY_COLOURS.get(name) or next(spare) for name in names}


def label(text: str, width: int = 24) -> str:
    return labels([text], width)[0]


def labels(names: Sequence[str], width: int = 24) -> list[str]:
    """Users' names, fit for a figure: short lines that differ, and that a legend will not drop."""
    lines = short_names([printable(" ".join(_renamed(name).split())) for name in names], width)
    return [f"\N{ZERO WIDTH SPACE}{line}" if line.startswith("_") else line for line in lines]


def _renamed(text: str) -> str:
    """A name may also stand in a title such as `network.aps=4, radio.sic=sinr`."""
    new = _NEW_NAMES.get({})
    names = "|".join(map(re.escape, sorted(new, key=len, reverse=True)))
    return (
        re.sub(f"(?<![^ =])({names})(?![^ ,=])", lambda name: new[name[0]], text) if new else text
    )


def compact(value: float) -> str:
    """`1500000` as `1.5M`."""
    units = ((1e9, "G"), (1e6, "M"), (1e3, "k"))
    scale, suffix = next((unit for unit in units if abs(value) >= unit[0]), (1, ""))
    return f"{value / scale:.5g}{suffix}".replace("-", "−")


def compact_ticks(axis: Axis, most: int = 6) -> None:
    """For a linear axis of slots, regret or other large counts."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: compact(value)))


def plain_log_ticks(axis: Axis) -> None:
    """Matplotlib writes the ticks of a log axis as formulas, and formulas are switched off."""
    if not isinstance(axis.get_major_formatter(), LogFormatter):
        return
    low, high = sorted(axis.get_view_interval())
    axis.set_major_formatter(FuncFormatter(lambda value, _: _power_of_ten(value)))
    axis.set_minor_formatter(NullFormatter())
    if low > 0 and high < 20 * low:  # Powers of ten alone would be too few.
        axis.set_minor_formatter(FuncFormatter(lambda value, _: _minor_tick(value, high / low)))


def _minor_tick(value: float, span: float) -> str:
    return _power_of_ten(value) if span < 3 or f"{value:e}"[0] in "25" else ""


def _power_of_ten(value: float) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e12:
        return compact(value)
    exponent = math.floor(math.log10(abs(value)) + 1e-9)
    factor = f"{value / 10.0**exponent:.3g}×".removeprefix("1×")
    return f"{factor}10{str(exponent).translate(_SUPERSCRIPT)}"
