"""`noma simulate`."""

from noma_common.limits import MAX_PLAN_SLOTS
from noma_testbed.cli import options
from noma_testbed.cli.running import run_and_show, scenario_from
from noma_testbed.cli.watching import Watch
from noma_testbed.drivers.in_process import check_runnable, drive


def command(
    source: options.ScenarioArgument = "paper",
    seed: options.Seed = None,
    policy: options.PolicyName = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    max_plan: options.MaxPlan = MAX_PLAN_SLOTS,
    watch: options.Watch = False,
    watch_port: options.WatchPort = None,
    watch_linger: options.WatchLinger = None,
) -> None:
    """Simulate the same run in one process, with no sockets."""
    scenario = scenario_from(source, seed, policy, settings)
    check_runnable(scenario)
    run_and_show(
        scenario,
        out,
        as_json,
        Watch(watch, watch_port, watch_linger),
        lambda run, _, stop: drive(run, max_plan=max_plan, should_stop=stop),
    )
