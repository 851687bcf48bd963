"""`noma report`."""

from pathlib import Path
from typing import Annotated

import typer

from noma_common.errors import InputError
from noma_common.text import printable, shown
from noma_testbed.report import write_report


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a run or an experiment.")
    ],
    export: Annotated[
        bool, typer.Option("--figures/--no-figures", help="Save each figure as PNG and PDF.")
    ] = True,
    width: Annotated[
        str | None,
        typer.Option(
            metavar="LENGTH", help="Of the saved figures: `column`, `page`, or as `89mm`."
        ),
    ] = None,
    renamings: Annotated[
        list[str] | None,
        typer.Option(
            "--label", metavar="NAME=TEXT", help="Show TEXT for NAME in them. Repeatable."
        ),
    ] = None,
) -> None:
    """Rebuild a folder's `report.html`, and export its figures."""
    from noma_testbed.report.rendering import FIGURES

    if (width or renamings) and not export:
        raise InputError("--width and --label change the saved figures, so drop --no-figures")
    labels = {}
    for renaming in renamings or ():
        name, equals, text = renaming.partition("=")
        labels[name] = text
        if not (name and equals):
            raise InputError(f"--label takes NAME=TEXT, not {shown(renaming)}")
    report = write_report(folder, export=export, width=width, labels=labels)
    print(printable(f"Report: {report}"))
    if export:
        print(printable(f"Figures: {folder / FIGURES}"))
