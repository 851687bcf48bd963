"""`noma gateway`."""

import os
import shlex
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from mbs_gateway.results.run_folder import new_folder
from mbs_gateway.results.summary import Summary
from mbs_gateway.run import Run
from mbs_gateway.scenario import Scenario
from mbs_gateway.server import Listener, serve
from noma_common.errors import InputError
from noma_common.keys import GatewayKeys, read_gateway_keys
from noma_common.text import some_of
from noma_common.transport import DEFAULT_PORT, Address
from noma_testbed.cli import options
from noma_testbed.cli.running import Choice, Session, shown_run
from noma_testbed.cli.signals import stop_request
from noma_testbed.deploy.ap_options import write_ap_options
from noma_testbed.deploy.names import slugs
from noma_testbed.drivers.capacity import allow_connections
from noma_testbed.drivers.launcher import ap_arguments
from noma_testbed.drivers.scheduling import schedule_as_batch
from noma_testbed.live.watcher import Watcher, first_snapshot
from noma_testbed.remote.relay import News, Relay
from noma_testbed.scenarios.policy_check import check_policies

_MOST_COMMANDS_SHOWN = 8
_SPARE_PORTS = range(DEFAULT_PORT + 1, DEFAULT_PORT + 10)
_CONTAINER_MARKS = (Path("/.dockerenv"), Path("/run/.containerenv"))
_LOOPBACK_IN_CONTAINER = (
    "warning: bound to loopback inside a container, so no AP outside it can connect, even through "
    "a published port; for those, use --bind tcp://0.0.0.0:{port} with --keys or --no-auth"
)


def command(
    *,
    bind: Annotated[
        str,
        typer.Option(metavar="tcp://HOST:PORT", help="Where to listen. Port 0 picks a free one."),
    ] = f"tcp://127.0.0.1:{DEFAULT_PORT}",
    keys: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Admit only the APs in this file, from `noma keys`."),
    ] = None,
    no_auth: Annotated[
        bool, typer.Option("--no-auth", help="Listen beyond loopback without keys.")
    ] = False,
    choice: Choice,
    display: options.Display,
    pace: options.Pace = None,
    real_time: options.RealTime = False,
    volumes: Annotated[Path | None, typer.Option("--hand-out", hidden=True)] = None,
    launched: options.Launched = False,
) -> None:
    """Run the MBS gateway alone, for APs that you start yourself."""
    if keys and no_auth:
        raise InputError("give --keys or --no-auth, not both")
    address = Address.parse(bind)
    scenario = choice.load(real_time)
    check_policies(scenario, builtin_only=volumes is None)
    allow_connections(len(scenario.aps))
    schedule_as_batch()
    own_keys = _keys_for(scenario, keys) if keys else None
    if volumes:
        seeds = scenario.ap_seeds()
        slug = slugs(seeds)
        write_ap_options(
            volumes, {slug[ap.name]: (seeds[ap.name], ap.policy) for ap in scenario.aps}
        )

    def driver(run: Run) -> Summary:
        if listener.is_loopback and _in_container() and not launched:
            print(_LOOPBACK_IN_CONTAINER.format(port=port), file=sys.stderr)
        if not (keys or volumes):  # Whoever made those was told how to start the APs.
            print(_how_to_start_aps(scenario, listener.address), file=sys.stderr)
        return serve(run, listener, slots_per_s=pace, real_time=real_time, should_stop=session.stop)

    listen = _listen_beside_others if launched else Listener
    with listen(address, own_keys, no_auth=no_auth) as listener:
        port = listener.address.port
        shown = _relayed_run(scenario, display, port) if launched else shown_run(scenario, display)
        with shown as session:
            session.drive(driver)


@contextmanager
def _relayed_run(scenario: Scenario, display: options.Display, port: int) -> Iterator[Session]:
    """For `noma run --hosts`, whose launcher shows the run. Only the folder says how it ended."""
    folder, relay = new_folder(display.out, scenario.name), Relay()
    page = Watcher(first_snapshot(scenario), relay.publish) if display.watch else None
    with stop_request(with_stdin=True) as stop:
        News(port=port).tell()
        yield Session(scenario, folder, relay, page, stop)


def _listen_beside_others(address: Address, keys: GatewayKeys | None, *, no_auth: bool) -> Listener:
    """Where another run has the default port, take the next that is free."""
    try:
        return Listener(address, keys, no_auth=no_auth)
    except InputError:
        for port in _SPARE_PORTS if address.port == DEFAULT_PORT else ():
            with suppress(InputError):
                return Listener(address._replace(port=port), keys, no_auth=no_auth)
        raise


def _keys_for(scenario: Scenario, path: Path) -> GatewayKeys:
    keys = read_gateway_keys(path)
    if missing := [ap.name for ap in scenario.aps if ap.name not in keys.aps]:
        raise InputError(
            f"{path} has no key for {some_of(missing)}; run `noma keys` on this scenario"
        )
    return keys


def _in_container() -> bool:
    return "KUBERNETES_SERVICE_HOST" in os.environ or any(map(Path.exists, _CONTAINER_MARKS))


def _how_to_start_aps(scenario: Scenario, address: Address) -> str:
    if address.host in ("0.0.0.0", "::"):
        address = address._replace(host=socket.gethostname())
    seeds = scenario.ap_seeds()
    lines = ["Start each AP in a terminal or on a machine of its own:"]
    for ap in scenario.aps[:_MOST_COMMANDS_SHOWN]:
        lines.append("  " + shlex.join(["noma", *ap_arguments(ap, address, seeds[ap.name])]))
    if len(seeds) > _MOST_COMMANDS_SHOWN:
        lines.append("  ... `noma seeds` lists the rest, given the same scenario and seed.")
    return "\n".join(lines)
