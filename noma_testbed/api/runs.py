"""Runs, and the charts of reports, from Python. Matplotlib is loaded only for charts."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from mbs_gateway.results.run_folder import TIMELINE, new_folder
from mbs_gateway.results.summary import History, Summary, at_last_slot
from mbs_gateway.run import Run
from mbs_gateway.scenario.model import Scenario
from noma_common.errors import InputError, RunError
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.paths import user_path
from noma_common.text import shown
from noma_testbed.drivers.in_process import Collector, check_runnable, drive
from noma_testbed.report.folders import read_page, try_report
from noma_testbed.report.look import Look
from noma_testbed.report.run.record import Record, read_record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from noma_testbed.api.sweeps import Sweep
    from noma_testbed.api.validations import Validation


def simulate(
    scenario: Scenario, *, out: str | os.PathLike[str] | None = None, max_plan: int = MAX_PLAN_SLOTS
) -> Summary:
    """Run a scenario in this process. It gives the same slots as separate processes would.

    Args:
        scenario: From `load_scenario`.
        out: A new or empty folder for the run's files and its report. Without it, none is written.
        max_plan: The most slots that an AP may plan at once. It changes the speed alone.

    Returns:
        The run's summary, with its `timeline`.

    Raises:
        InputError: If the run cannot start.
        RunError: If it fails, as when a policy raises an error.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"simulate takes what load_scenario returns, not {shown(scenario)}.")
    if not 1 <= max_plan <= MAX_PLAN_SLOTS:
        raise InputError(f"max_plan must be from 1 to {MAX_PLAN_SLOTS}, not {max_plan}")
    check_runnable(scenario)
    folder, kept = None if out is None else new_folder(Path(out), scenario.name), Collector()
    summary = drive(Run(scenario, folder, kept), max_plan=max_plan)
    if folder:
        try_report(folder)
    if summary.status == "failed":
        raise RunError(summary.reason)
    return summary.with_history(History(kept.windows, kept.events, at_last_slot(scenario, summary)))


def load_run(folder: str | os.PathLike[str]) -> Summary:
    """Read a run folder. No policy is loaded.

    Args:
        folder: That of a run which has ended in any way, or is still going.

    Returns:
        Its summary, with its `timeline`.

    Raises:
        InputError: If the folder holds no run, or its summary or timeline is damaged.
    """
    path = user_path(folder)
    record = read_record(path)
    for problem in record.problems:
        if TIMELINE in problem:
            raise InputError(f"{path}: {problem}")
    return record.summary.with_history(History(record.windows, record.events, record.scenario))


def figures(
    source: "Summary | Sweep | Validation | str | os.PathLike[str]",
    *,
    width: float | str | None = None,
    labels: Mapping[str, str] | None = None,
) -> dict[str, "Figure"]:
    """Draw the charts of a report as Matplotlib figures. Pyplot is not used, and nothing is shown.

    Args:
        source: A `Summary`, a `Sweep`, a `Validation`, or any folder that `noma report` takes.
        width: In inches, or as `"89mm"`, `"column"` (3.5 inches) or `"page"` (7.16).
        labels: What to show for a name or an axis title, as in `{"ql.py:QL": "Q-learning"}`.

    Returns:
        Each figure, in the report's order, under the name that `noma report` gives its files.

    Raises:
        InputError: If the folder holds no results, or the width or a label is wrong.
    """
    # In this order: the first imports Matplotlib whatever `MPLBACKEND` says.
    from noma_testbed.report.figures import check_labels, standalone_figures
    from noma_testbed.report.run.page import page_of

    look = Look.of(width, labels)
    if isinstance(source, Summary):
        past = source.history
        page = page_of(Record(source, past.scenario, past.timeline, past.events, None, []))
    elif isinstance(folder := getattr(source, "folder", source), str | os.PathLike):
        page = read_page(user_path(folder))
    else:
        raise InputError(f"figures takes a result or its folder, not {shown(source)}.")
    check_labels(page.charts(), look)
    return standalone_figures(page.charts(), look)
