"""`noma run`."""

import inspect
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mbs_gateway.results.summary import Summary
from mbs_gateway.run import Observer, Run
from mbs_gateway.scenario import Scenario
from noma_common.errors import InputError
from noma_common.limits import MAX_PLAN_SLOTS
from noma_testbed.cli import gateway, options
from noma_testbed.cli.deploy import Pins
from noma_testbed.cli.running import follow_and_show, run_and_show, scenario_from
from noma_testbed.cli.signals import StopRequest
from noma_testbed.cli.watching import Watch
from noma_testbed.deploy.hosts import host_name, place
from noma_testbed.drivers.launcher import launch
from noma_testbed.drivers.memory import check_memory
from noma_testbed.drivers.open_files import allow_connections
from noma_testbed.drivers.scheduling import schedule_as_batch
from noma_testbed.remote.launcher import Launcher, Setup
from noma_testbed.remote.relay import News
from noma_testbed.scenarios.policy_check import check_policies

if TYPE_CHECKING:
    from noma_testbed.live.watcher import Watcher

# The bundle holds the scenario as the first four leave it. The others say what to show, and where.
_DEALT_WITH_HERE = {"source", "seed", "policy", "settings", "out", "as_json"}
_DEALT_WITH_HERE |= {"watch", "watch_port", "watch_linger"}


def command(
    context: typer.Context,
    source: options.ScenarioArgument = "paper",
    seed: options.Seed = None,
    policy: options.PolicyName = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    max_plan: options.MaxPlan = MAX_PLAN_SLOTS,
    pace: options.Pace = None,
    real_time: options.RealTime = False,
    record: Annotated[
        bool, typer.Option("--record", help="Keep each AP's transcript, for `noma audit`.")
    ] = False,
    watch: options.Watch = False,
    watch_port: options.WatchPort = None,
    watch_linger: options.WatchLinger = None,
    hosts: Annotated[
        list[str] | None,
        typer.Option(
            metavar="GATEWAY,HOST,...",
            help="Run on these machines, over SSH. The first has the gateway, with :PORT if not "
            "5555. The APs go to the others in turn.",
        ),
    ] = None,
    pins: Pins = None,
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
    scenario = scenario_from(source, seed, policy, settings, real_time)
    check_policies(scenario)
    watching = Watch(watch, watch_port, watch_linger)
    if hosts:
        setup = Setup(
            place([ap.name for ap in scenario.aps], hosts, pins or [], by_ssh=True),
            gateway_address and host_name(gateway_address, "--gateway-address"),
            wheelhouse,
            [*gateway_options(context), *["--watch"] * (watching != Watch())],
            [f"--max-plan={max_plan}"],
            record,
        )
        _run_on_hosts(scenario, setup, out, as_json, watching)
        return
    allow_connections(len(scenario.aps))
    schedule_as_batch()
    check_memory(scenario, in_process=False)

    def driver(run: Run, folder: Path, stop: StopRequest) -> Summary:
        transcripts = folder / "transcripts" if record else None
        return launch(
            run,
            max_plan=max_plan,
            slots_per_s=pace,
            real_time=real_time,
            transcripts=transcripts,
            should_stop=stop,
        )

    run_and_show(scenario, out, as_json, watching, driver)


def gateway_options(context: typer.Context) -> Iterator[str]:
    """Whatever was given that `noma gateway` takes too, and that is not dealt with here."""
    shared = inspect.signature(gateway.command).parameters.keys() - _DEALT_WITH_HERE
    for option in context.command.params:
        value = context.params[option.name] if option.name in shared else None
        if value is not None and value is not False:
            yield option.opts[0] if value is True else f"{option.opts[0]}={value}"


def _run_on_hosts(
    scenario: Scenario, setup: Setup, out: Path | None, as_json: bool, watch: Watch
) -> None:
    is_new = not (out and os.path.lexists(out))

    def conduct(folder: Path, view: Observer, page: "Watcher | None", stop: StopRequest) -> Summary:
        def show(news: News) -> None:
            news.show(view, page, folder)

        try:
            return Launcher(scenario, setup, folder, show, stop).run()
        finally:
            if is_new and not any(folder.iterdir()):
                folder.rmdir()

    follow_and_show(scenario, out, as_json, watch, conduct)
