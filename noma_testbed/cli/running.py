"""What `run`, `simulate` and `gateway` do before and after their driver."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from mbs_gateway.results.run_folder import new_folder
from mbs_gateway.results.summary import Summary
from mbs_gateway.run import Observer, Run
from mbs_gateway.scenario import parse_override
from mbs_gateway.scenario.lateness import without_lateness
from mbs_gateway.scenario.model import Scenario
from noma_common.errors import RunError
from noma_common.text import printable
from noma_testbed.cli.output import print_json
from noma_testbed.cli.signals import StopRequest, stop_request
from noma_testbed.cli.watching import Both, Watch, linger, live_page
from noma_testbed.report import try_report
from noma_testbed.scenarios.loading import load_scenario
from noma_testbed.terminal.progress import progress_view
from noma_testbed.terminal.summary import print_summary

if TYPE_CHECKING:
    from noma_testbed.live.watcher import Watcher

Driver = Callable[[Run, Path, StopRequest], Summary]


def scenario_from(
    source: str,
    seed: int | None,
    policy: str | None,
    settings: list[str] | None,
    real_time: bool = False,
) -> Scenario:
    """The scenario that the shared options describe. In real time it is late in its own way."""
    overrides = dict(map(parse_override, settings or []))
    scenario = load_scenario(source, seed=seed, policy=policy, overrides=overrides)
    return without_lateness(scenario) if real_time else scenario


def run_and_show(
    scenario: Scenario, out: Path | None, as_json: bool, watch: Watch, driver: Driver
) -> None:
    """Make the run folder, let `driver` drive the run, show the result, and exit accordingly."""
    follow_and_show(scenario, out, as_json, watch, partial(drive, scenario, driver))


def drive(
    scenario: Scenario,
    driver: Driver,
    folder: Path,
    view: Observer,
    page: "Watcher | None",
    stop: StopRequest,
) -> Summary:
    """A run whose gateway is in this process."""
    run = Run(scenario, folder, Both(view, page) if page else view)
    summary = driver(run, folder, stop)
    if page:
        page.show_result(run, summary, folder)
    return summary


def follow_and_show(
    scenario: Scenario,
    out: Path | None,
    as_json: bool,
    watch: Watch,
    conduct: Callable[[Path, Observer, "Watcher | None", StopRequest], Summary],
) -> None:
    """The same for any run, here or elsewhere, that `conduct` brings to its end."""
    with live_page(scenario, watch) as page:  # First, so that a busy port leaves no folder.
        folder = new_folder(out, scenario.name)
        with stop_request() as stop, progress_view(scenario) as view:
            summary = conduct(folder, view, page, stop)
        try:
            _print_result(summary, folder, as_json)
        finally:  # Last, so that the summary never waits for it; and even if nobody read that.
            if report := try_report(folder):
                print(printable(f"Report: {report}"), file=sys.stderr)
        if page and summary.status == "interrupted":
            page.show_report(report)
        elif page:
            linger(watch, summary.reason, partial(page.show_report, report))
    if summary.status == "failed":
        raise RunError(summary.reason)
    if summary.status == "interrupted":
        raise typer.Exit(stop.exit_code)


def _print_result(summary: Summary, folder: Path, as_json: bool) -> None:
    if as_json:
        print_json(summary.to_json())
    else:
        print_summary(summary, folder)
    sys.stdout.flush()
