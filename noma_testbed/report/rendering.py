"""Turns a page into one HTML file that needs nothing else."""

from contextlib import suppress
from pathlib import Path

import msgspec
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from mbs_gateway.files.versioned import replace_file, writing
from noma_common.errors import InputError
from noma_common.text import printable
from noma_common.version import __version__
from noma_testbed.report.figures import export_charts, inline_svg
from noma_testbed.report.look import Look
from noma_testbed.report.page import Page

REPORT = "report.html"
FIGURES = "figures"
_LOOK = ".look.json"


def render(page: Page) -> str:
    environment = Environment(
        loader=PackageLoader("noma_testbed.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["svg"] = lambda chart: Markup(inline_svg(chart))
    template = environment.get_template("page.html.jinja")
    return printable(template.render(page=page, version=__version__))


def write_page(page: Page, folder: Path, look: Look | None) -> Path:
    """With a `look`, the figures are exported. An earlier report stays until the new is whole."""
    html = render(page)
    with writing(folder / REPORT):
        replace_file(folder / REPORT, html.encode())
    if look:
        with writing(folder / FIGURES):
            (folder / FIGURES).mkdir(exist_ok=True)
            export_charts(page.charts(), folder / FIGURES, look)
            (folder / FIGURES / _LOOK).unlink(missing_ok=True)
            if look != Look():
                replace_file(folder / FIGURES / _LOOK, msgspec.json.encode(look))
    return folder / REPORT


def earlier_look(folder: Path) -> Look | None:
    """That of the figures in `folder`, if it has any."""
    with suppress(OSError, msgspec.DecodeError, InputError):
        stored = msgspec.json.decode((folder / FIGURES / _LOOK).read_bytes(), type=Look)
        return Look.of(stored.width_in, stored.labels)
    return Look() if (folder / FIGURES).is_dir() else None
