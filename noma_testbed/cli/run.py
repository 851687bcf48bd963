"""`noma run`."""

from pathlib import Path
from typing import Annotated

import typer

from mbs_gateway.results.summary import Summary
from mbs_gateway.run import Run
from noma_common.limits import MAX_PLAN_SLOTS
from noma_testbed.cli import options
from noma_testbed.cli.running import run_and_show, scenario_from
from noma_testbed.cli.signals import StopRequest
from noma_testbed.cli.watching import Watch
from noma_testbed.drivers.launcher import launch
from noma_testbed.drivers.memory import check_memory
from noma_testbed.drivers.open_files import allow_connections
from noma_testbed.drivers.scheduling import schedule_as_batch
from noma_testbed.scenarios.policy_check import check_policies


def command(
    source: options.ScenarioArgument = "paper",
    seed: options.Seed = None,
    policy: options.PolicyName = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    max_plan: options.MaxPlan = MAX_PLAN_SLOTS,
    pace: options.Pace = None,
    record: Annotated[
        bool, typer.Option("--record", help="Keep each AP's transcript, for `noma audit`.")
    ] = False,
    watch: options.Watch = False,
    watch_port: options.WatchPort = None,
    watch_linger: options.WatchLinger = None,
) -> None:
    """Run a gateway and one process per AP, over loopback TCP."""
    scenario = scenario_from(source, seed, policy, settings)
    check_policies(scenario)
    allow_connections(len(scenario.aps))
    schedule_as_batch()
    check_memory(scenario, in_process=False)

    def driver(run: Run, folder: Path, stop: StopRequest) -> Summary:
        transcripts = folder / "transcripts" if record else None
        return launch(
            run, max_plan=max_plan, slots_per_s=pace, transcripts=transcripts, should_stop=stop
        )

    run_and_show(scenario, out, as_json, Watch(watch, watch_port, watch_linger), driver)
