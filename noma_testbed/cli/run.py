"""`noma run`."""

import os
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from mbs_gateway.scenario import Scenario
from noma_common.errors import InputError
from noma_common.limits import MAX_PLAN_SLOTS
from noma_testbed.audit.recording import TRANSCRIPTS
from noma_testbed.cli import options
from noma_testbed.cli.running import Choice, shown_run
from noma_testbed.deploy.hosts import host_name, place
from noma_testbed.drivers.capacity import check_launchable
from noma_testbed.drivers.launcher import launch
from noma_testbed.drivers.scheduling import schedule_as_batch
from noma_testbed.remote.launcher import Launcher, Setup
from noma_testbed.remote.relay import News
from noma_testbed.scenarios.policy_check import check_policies


def command(
    choice: Choice,
    display: options.Display,
    max_plan: options.MaxPlan = MAX_PLAN_SLOTS,
    pace: options.Pace = None,
    real_time: options.RealTime = False,
    record: Annotated[
        bool, typer.Option("--record", help="Keep each AP's transcript, for `noma audit`.")
    ] = False,
    hosts: Annotated[
        list[str] | None,
        options.hosts("Run on these machines, over SSH. The first has the gateway"),
    ] = None,
    pins: options.Pins = None,
    gateway_address: Annotated[
        str | None,
        typer.Option(metavar="HOST", help="Where the APs reach the gateway, if it is not found."),
    ] = None,
    wheelhouse: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Wheels to send to hosts that have no package index."),
    ] = None,
) -> None:
    """Run a gateway and one process per AP, on this machine or on several."""
    if not hosts and (pins or gateway_address or wheelhouse):
        raise InputError("--place, --gateway-address and --wheelhouse need --hosts")
    if wheelhouse and not any(wheelhouse.glob("*.whl")):
        raise InputError(f"--wheelhouse: {wheelhouse} is not a folder with wheels in it")
    scenario = choice.load(real_time)
    check_policies(scenario)
    if hosts:
        passed = {f"--pace={pace}": pace, "--real-time": real_time, "--watch": display.is_watched}
        setup = Setup(
            place([ap.name for ap in scenario.aps], hosts, pins or [], by_ssh=True),
            gateway_address and host_name(gateway_address, "--gateway-address"),
            wheelhouse,
            [option for option, is_given in passed.items() if is_given],
            [f"--max-plan={max_plan}"],
            record,
        )
        _run_on_hosts(scenario, setup, display)
        return
    check_launchable(scenario)
    schedule_as_batch()
    with shown_run(scenario, display) as session:
        driver = partial(
            launch,
            max_plan=max_plan,
            slots_per_s=pace,
            real_time=real_time,
            transcripts=session.folder / TRANSCRIPTS if record else None,
            should_stop=session.stop,
        )
        session.drive(driver)


def _run_on_hosts(scenario: Scenario, setup: Setup, display: options.Display) -> None:
    is_new = not (display.out and os.path.lexists(display.out))
    with shown_run(scenario, display) as session:
        folder = session.folder
        show = partial(News.show, observer=session.view, page=session.page, folder=folder)
        try:
            session.summary = Launcher(scenario, setup, folder, show, session.stop).run()
        finally:
            if is_new and not any(folder.iterdir()):
                folder.rmdir()
