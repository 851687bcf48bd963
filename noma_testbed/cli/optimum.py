"""`noma optimum`."""

import msgspec

from mbs_gateway.optimum.allocation import best_allocation
from mbs_gateway.optimum.joint import has_joint_optimum, joint_optimum
from mbs_gateway.results.stored import gain_table
from noma_testbed.cli import options
from noma_testbed.cli.output import print_json
from noma_testbed.cli.running import Choice
from noma_testbed.terminal.optimum import print_optimum


def command(
    source: options.ScenarioArgument = "paper",
    seed: options.Seed = None,
    settings: options.Settings = None,
    as_json: options.AsJson = False,
) -> None:
    """Show a scenario's gains, and the best allocation that a central planner could make."""
    scenario = Choice(source, seed, settings=settings).load()
    optimum = None if scenario.is_overloaded else best_allocation(scenario)
    joint = joint_optimum(scenario) if has_joint_optimum(scenario) else None
    if not as_json:
        print_optimum(scenario, optimum, joint)
        return
    result = {
        "aps": [ap.name for ap in scenario.aps],
        "channels": scenario.channels,
        "gain_db": gain_table(scenario.gain_db.tolist()),
        "allocation": optimum and optimum.allocation,
        "optimum": optimum and optimum.value,
        "optimum_exact": optimum is None or optimum.exact,
        "joint_optimum": joint and {"rate_mbps": joint.rate_mbps, "power_w": joint.power_w},
    }
    print_json(msgspec.json.encode(result).decode())
