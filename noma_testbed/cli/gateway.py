"""`noma gateway`."""

from typing import Annotated

import typer

from common.transport import DEFAULT_PORT, Address
from mbs_gateway.server import Listener, serve
from noma_testbed.cli import options
from noma_testbed.cli.conduct import conduct, scenario_from
from noma_testbed.policy_check import check_policies


def command(
    source: options.ScenarioArgument = "paper",
    bind: Annotated[
        str,
        typer.Option(metavar="tcp://HOST:PORT", help="Where to listen. Port 0 picks a free one."),
    ] = f"tcp://127.0.0.1:{DEFAULT_PORT}",
    seed: options.Seed = None,
    policy: options.PolicyName = None,
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    pace: options.Pace = None,
) -> None:
    """Run the MBS gateway alone, for APs that you start yourself."""
    scenario = scenario_from(source, seed, policy, settings)
    check_policies(scenario, builtin_only=True)
    with Listener(Address.parse(bind)) as listener:
        conduct(
            scenario,
            out,
            as_json,
            lambda run, _, stop: serve(run, listener, slots_per_s=pace, should_stop=stop),
        )
