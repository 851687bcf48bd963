"""Tells the kinds of results folder apart, and writes the report of each."""

import importlib
import os
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path

from noma_common.errors import InputError, NomaError
from noma_common.paths import user_path
from noma_common.text import printable
from noma_testbed.report.look import Look
from noma_testbed.report.page import Page

# The file that marks each kind of folder, and the module whose `build_page` describes it.
# These modules load Matplotlib, so they are imported only when a report is written.
_KINDS = {
    "summary.json": "noma_testbed.report.run.page",
    "checkpoint.json": "noma_testbed.report.run.page",
    "sweep.json": "noma_testbed.report.sweep.page",
    "reproduce.json": "noma_testbed.report.reproduce.page",
    "validate.json": "noma_testbed.report.validate.page",
}


def write_report(
    folder: str | os.PathLike[str],
    *,
    export: bool | None = None,
    width: float | str | None = None,
    labels: Mapping[str, str] | None = None,
) -> Path:
    """Write `report.html` from what `folder` holds, and return its path. No policy is loaded.

    Args:
        folder: That of a run or an experiment.
        export: Whether to save each figure under `figures/`, as PNG and PDF. By default, only if
            it has figures already, which would go stale.
        width: That of the saved figures, as in `figures`.
        labels: Likewise. Without either, the figures keep the width and labels that they had.
    """
    asked, path = Look.of(width, labels), user_path(folder)
    from noma_testbed.report.figures import check_labels
    from noma_testbed.report.rendering import earlier_look, write_page

    page = read_page(path)
    check_labels(page.charts(), asked)
    look = asked if asked != Look() else earlier_look(path) or (asked if export else None)
    return write_page(page, path, None if export is False else look)


def try_report(folder: Path) -> Path | None:
    """For the end of a run, whose results must stand even if no report can be made of them."""
    if os.environ.get("NOMA_NO_REPORT", "0") not in ("", "0"):
        return None
    try:
        return write_report(folder)
    except Exception as error:
        cause = str(error) if isinstance(error, NomaError) else repr(error)
        again = shlex.join(["noma", "report", str(folder)])
        print(printable(f"warning: no report ({cause}); to try again: {again}"), file=sys.stderr)
        return None


def read_page(folder: Path) -> Page:
    # Unlike Path's methods, these never raise.
    for marker, module in _KINDS.items():
        if os.path.isfile(folder / marker):  # noqa: PTH113
            page: Page = importlib.import_module(module).build_page(folder)
            return page
    if not os.path.isdir(folder):  # noqa: PTH112
        raise InputError(f"{folder} is not a folder")
    inside = sorted({path.parent for marker in _KINDS for path in folder.glob(f"*/{marker}")})
    hint = f". Did you mean {inside[-1]}?" if inside else ""
    raise InputError(f"{folder} holds no run, sweep or reproduction{hint}")
