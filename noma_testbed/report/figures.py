"""Turns a chart into SVG for the page, or into files for a paper."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from noma_common.errors import InputError
from noma_common.text import shown
from noma_testbed.report.backend import Figure, Text, rc_context
from noma_testbed.report.fonts import settings_for
from noma_testbed.report.look import Look
from noma_testbed.report.page import Chart
from noma_testbed.report.style import plain_log_ticks, shared_style, text_scale

_EXPORT_DPI, _LEAST_EXPORT_PIXELS = 200, 1400
_PAGE_DPI = 150


def inline_svg(chart: Chart) -> str:
    """An `<svg>` element whose text is text, and whose ids clash with no other chart's."""
    file = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with _drawn(chart, Look(), {}) as figure, rc_context({"svg.hashsalt": chart.name}):
        figure.savefig(file, format="svg", dpi=_PAGE_DPI, metadata=no_metadata)
    document = file.getvalue()
    return re.sub(r'<g id="[^"]*"', "<g", document[document.index("<svg") :])


def export_charts(charts: list[Chart], folder: Path, look: Look) -> None:
    """Save each as `NAME.png` and `NAME.pdf` in `folder`."""
    for name, figure in _finished(charts, look):
        dpi = max(_EXPORT_DPI, _LEAST_EXPORT_PIXELS / figure.get_figwidth())
        figure.savefig(folder / f"{name}.png", dpi=dpi)
        figure.savefig(folder / f"{name}.pdf", dpi=dpi, metadata={"CreationDate": None})


class ChartFigure(Figure):
    """A figure that a notebook can show, whether or not pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()


def standalone_figures(charts: list[Chart], look: Look) -> dict[str, Figure]:
    """The charts for a Python caller to show, change or save."""
    figures = {}
    for name, figure in _finished(charts, look):
        figure.draw_without_rendering()  # Ticks take the style in force when they are made.
        figures[name] = figure
    return figures


def check_labels(charts: list[Chart], look: Look) -> None:
    """A label that changes no figure is a typing error."""
    marks = {name: chr(0xF0000 + place) for place, name in enumerate(look.labels)}
    for chart in charts:
        if marks:
            with _drawn(chart, Look(None, marks), {}) as figure:
                text = _text_of(figure)
            marks = {name: mark for name, mark in marks.items() if mark not in text}
    if marks:
        raise InputError(f"no figure shows {shown(next(iter(marks)))}, so it cannot be relabelled")


def _finished(charts: list[Chart], look: Look) -> Iterator[tuple[str, Figure]]:
    """Each under its style, and with fonts for its text. On the page, the browser has those."""
    for chart in charts:
        with _drawn(chart, look, {}) as figure:
            if not (fonts := settings_for(_text_of(figure))):
                yield chart.name, figure
                continue
        with _drawn(chart, look, fonts) as figure:
            yield chart.name, figure


def _text_of(figure: Figure) -> str:
    return "".join(text.get_text() for text in figure.findobj(Text))


@contextmanager
def _drawn(chart: Chart, look: Look, fonts: dict[Any, Any]) -> Iterator[Figure]:
    """Never through pyplot, so that no window opens and a notebook shows nothing."""
    width_in = look.width_in or chart.width_in
    with shared_style(width_in, look.labels), rc_context(fonts), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = ChartFigure((width_in, chart.height_in * text_scale()), layout="constrained")
        chart.draw(figure)
        for axes in figure.axes:
            plain_log_ticks(axes.xaxis)
            plain_log_ticks(axes.yaxis)
        for text in figure.findobj(Text) if look.labels else ():
            text.set_text(look.labels.get(text.get_text(), text.get_text()))
        yield figure
