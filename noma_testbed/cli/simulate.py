"""`noma simulate`."""

from common.limits import MAX_PLAN_SLOTS
from noma_testbed.cli import options
from noma_testbed.cli.conduct import conduct, scenario_from
from noma_testbed.policy_check import check_policies
from noma_testbed.simulation import drive


def command(
    source: options.ScenarioArgument = "paper",
    seed: options.Seed = None,
    policy: options.PolicyName = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    max_plan: options.MaxPlan = MAX_PLAN_SLOTS,
) -> None:
    """Play the same run in one process, with no sockets."""
    scenario = scenario_from(source, seed, policy, settings)
    check_policies(scenario)
    conduct(
        scenario, out, as_json, lambda run, _, stop: drive(run, max_plan=max_plan, should_stop=stop)
    )
