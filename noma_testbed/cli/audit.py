"""`noma audit`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from mbs_gateway.results.run_folder import INTERIM_SUMMARY, SUMMARY, new_folder
from mbs_gateway.run import Run
from mbs_gateway.scenario.model import Scenario
from noma_common.errors import InputError, RunError
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.text import printable
from noma_testbed.audit.auditor import Auditor
from noma_testbed.audit.recording import TRANSCRIPTS, read_recording
from noma_testbed.audit.result import write_audit
from noma_testbed.cli import options
from noma_testbed.cli.output import print_json
from noma_testbed.cli.running import Choice
from noma_testbed.cli.signals import StopRequest, stop_request
from noma_testbed.drivers.capacity import check_launchable
from noma_testbed.drivers.launcher import launch
from noma_testbed.report import try_report
from noma_testbed.scenarios.loading import bundled_name
from noma_testbed.scenarios.policy_check import check_policies
from noma_testbed.terminal import plain_console
from noma_testbed.terminal.audit import failures, print_audit
from noma_testbed.terminal.progress import progress_view


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO|RUN_DIR",
            help="A scenario to record and audit, or the folder of a recorded run.",
        ),
    ] = "paper",
    seed: options.Seed = None,
    policy: options.PolicyName = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    max_plan: options.MaxPlan = MAX_PLAN_SLOTS,
    allow_read: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH",
            help="A file or folder that the policy may read, such as its weights. Repeatable.",
        ),
    ] = None,
    timeout: Annotated[
        float, options.seconds("How long a policy may take over one choice.")
    ] = Auditor.timeout_s,
) -> None:
    """Check that the APs of a run did not coordinate. This runs the policy of that run."""
    for path in allow_read or ():
        if not os.path.exists(path):  # noqa: PTH110 - Path's raises on a long name
            raise InputError(f"--allow-read names {path}, which does not exist")
    with stop_request() as stop:
        if _is_run_folder(source):
            folder = Path(source)
            if seed is not None or policy or settings or out or max_plan != MAX_PLAN_SLOTS:
                raise InputError(
                    f"{folder} is audited as it was recorded, so it takes no --seed, --policy, "
                    f"--set, --out or --max-plan. For a new run, name {folder / 'scenario.toml'}"
                )
            if not os.access(folder, os.W_OK):
                raise InputError(f"cannot write the result to {folder}: it is read-only")
        else:
            folder = _record(Choice(source, seed, policy, settings).load(), out, max_plan, stop)
        recording = read_recording(folder)
        result = Auditor(
            recording,
            timeout_s=timeout,
            readable=allow_read or (),
            say=_say,
            should_stop=stop,
            follow_run=lambda: progress_view(recording.scenario),
        ).audit()
    write_audit(folder, result)
    if as_json:
        print_json(result.to_json())
    else:
        print_audit(result, folder)
    sys.stdout.flush()
    if report := try_report(folder):
        _say(f"Report: {report}")
    if result.status == "fail":
        if as_json:
            raise RunError("the audit failed: " + "\n".join(failures(result)))
        raise typer.Exit(1)


def _is_run_folder(source: str) -> bool:
    if not source or bundled_name(source):
        return False
    marks = (SUMMARY, INTERIM_SUMMARY, TRANSCRIPTS)
    return any(os.path.exists(Path(source, name)) for name in marks)  # noqa: PTH110


def _record(scenario: Scenario, out: Path | None, max_plan: int, stop: StopRequest) -> Path:
    check_policies(scenario)
    check_launchable(scenario)
    folder = new_folder(out, scenario.name)
    with progress_view(scenario) as view:
        run = Run(scenario, folder, view)
        summary = launch(run, max_plan=max_plan, transcripts=folder / TRANSCRIPTS, should_stop=stop)
    if summary.status == "failed":
        raise RunError(summary.reason)
    if summary.status == "interrupted":
        _say(f"interrupted; to audit the slots so far, run: noma audit {folder}")
        raise typer.Exit(stop.exit_code)
    return folder


def _say(text: str) -> None:
    plain_console(stderr=True).print(printable(text), style="dim", soft_wrap=True)
