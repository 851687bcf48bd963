"""`noma deploy`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from mbs_gateway.results.run_folder import new_folder
from mbs_gateway.scenario import Scenario
from noma_common.errors import InputError
from noma_common.text import some_of
from noma_testbed.cli import options
from noma_testbed.cli.running import Choice
from noma_testbed.deploy.hosts import Placement, place
from noma_testbed.deploy.project import keep_gains_drawn, write_bundles, write_project
from noma_testbed.scenarios.loading import bundled_name
from noma_testbed.scenarios.policy_check import check_policies
from noma_testbed.scenarios.reseeding import written_gains


def command(
    choice: Choice,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")],
    hosts: Annotated[
        list[str] | None,
        options.hosts("Write a bundle for each machine. The first is the gateway's address"),
    ] = None,
    pins: options.Pins = None,
) -> None:
    """Write a Docker Compose project, or a bundle with keys for each of several machines."""
    if pins and not hosts:
        raise InputError("--place needs --hosts")
    scenario = choice.load()
    check_policies(scenario)
    placement = place([ap.name for ap in scenario.aps], hosts, pins or []) if hosts else None
    new_folder(out, scenario.name)
    try:
        if placement:
            _deploy_on_hosts(scenario, out, placement)
            return
        is_changed = choice.seed is not None or choice.policy or choice.settings
        bundled = None if is_changed else bundled_name(choice.source)
        write_project(scenario, out, bundled)
        if not bundled and "file" not in (gains := written_gains(choice.source, choice.overrides)):
            keep_gains_drawn(scenario, out, gains)
    except OSError as error:
        raise InputError(f"cannot write {error.filename or out}: {error.strerror}") from None
    print(f"Wrote a compose project with a gateway and {len(scenario.aps)} APs. Start it with:")
    print(f"  cd {shlex.quote(str(out))} && docker compose up")


def _deploy_on_hosts(scenario: Scenario, out: Path, placement: Placement) -> None:
    bundles = write_bundles(scenario, out, placement)
    print("Wrote a bundle for each machine. Each holds secrets: copy it to that machine alone.")
    for host, bundle in bundles.items():
        gateway = ["the gateway"] if host == placement.gateway.host else []
        print(f"  {bundle.folder}: {some_of([*gateway, *placement.aps[host]])}")
    print("In each bundle, in any order, run `docker compose up`, or else:")
    print("  pip install -c constraints.txt -r deploy/requirements.txt && sh start.sh")
