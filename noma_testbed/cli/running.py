"""What `run`, `simulate` and `gateway` do before and after their driver."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import typer

from mbs_gateway.results.run_folder import new_folder
from mbs_gateway.results.summary import Summary
from mbs_gateway.run import Observer, Run
from mbs_gateway.scenario import parse_override
from mbs_gateway.scenario.lateness import without_lateness
from mbs_gateway.scenario.model import Scenario
from noma_common.errors import RunError
from noma_common.text import printable
from noma_testbed.cli import options
from noma_testbed.cli.output import print_json
from noma_testbed.cli.signals import StopRequest, stop_request
from noma_testbed.cli.watching import linger, live_page
from noma_testbed.live.watcher import Watcher
from noma_testbed.report import try_report
from noma_testbed.scenarios.loading import load_scenario
from noma_testbed.terminal.progress import progress_view
from noma_testbed.terminal.summary import print_summary


@dataclass(frozen=True)
class Choice:
    """The options that describe a scenario."""

    source: options.ScenarioArgument = "paper"
    seed: options.Seed = None
    policy: options.PolicyName = None
    settings: options.Settings = None

    @property
    def overrides(self) -> dict[str, Any]:
        return dict(map(parse_override, self.settings or []))

    def load(self, real_time: bool = False) -> Scenario:
        """In real time, a run is late in its own way."""
        scenario = load_scenario(
            self.source, seed=self.seed, policy=self.policy, overrides=self.overrides
        )
        return without_lateness(scenario) if real_time else scenario


@dataclass
class Session:
    """Who follows a run, here or on other machines. Whoever brings it to its end sets `summary`."""

    scenario: Scenario
    folder: Path
    view: Observer
    page: Watcher | None
    stop: StopRequest
    summary: Summary = field(init=False)

    def drive(self, driver: Callable[[Run], Summary]) -> None:
        """For a run whose gateway is in this process."""
        run = Run(self.scenario, self.folder, self.view)
        if self.page:
            run.observers.append(self.page)
        self.summary = driver(run)
        if self.page:
            self.page.show_result(run, self.summary, self.folder)


@contextmanager
def shown_run(scenario: Scenario, display: options.Display) -> Iterator[Session]:
    """Make the run folder, and show progress. Afterwards show the result, and exit accordingly."""
    with live_page(scenario, display) as page:  # First, so that a busy port leaves no folder.
        folder = new_folder(display.out, scenario.name)
        with stop_request() as stop, progress_view(scenario) as view:
            yield (session := Session(scenario, folder, view, page, stop))
        summary = session.summary
        try:
            if display.as_json:
                print_json(summary.to_json())
            else:
                print_summary(summary, folder)
            sys.stdout.flush()
        finally:  # Last, so that the summary never waits for it; and even if nobody read that.
            if report := try_report(folder):
                print(printable(f"Report: {report}"), file=sys.stderr)
        if page and summary.status == "interrupted":
            page.show_report(report)
        elif page:
            linger(display.watch_linger, summary.reason, partial(page.show_report, report))
    if summary.status == "failed":
        raise RunError(summary.reason)
    if summary.status == "interrupted":
        raise typer.Exit(stop.exit_code)
