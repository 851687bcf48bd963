"""`noma simulate`."""

from noma_common.limits import MAX_PLAN_SLOTS
from noma_testbed.cli import options
from noma_testbed.cli.running import Choice, shown_run
from noma_testbed.drivers.in_process import check_runnable, drive


def command(
    choice: Choice, display: options.Display, max_plan: options.MaxPlan = MAX_PLAN_SLOTS
) -> None:
    """Simulate the same run in one process, with no sockets."""
    scenario = choice.load()
    check_runnable(scenario)
    with shown_run(scenario, display) as session:
        session.drive(lambda run: drive(run, max_plan=max_plan, should_stop=session.stop))
