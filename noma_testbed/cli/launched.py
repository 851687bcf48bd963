"""`noma gateway --launched`: the gateway of `noma run --hosts`, whose launcher shows the run."""

from contextlib import suppress
from pathlib import Path

from mbs_gateway.results.run_folder import new_folder
from mbs_gateway.scenario import Scenario
from mbs_gateway.server import Listener
from noma_common.errors import InputError
from noma_common.keys import GatewayKeys
from noma_common.transport import DEFAULT_PORT, Address
from noma_testbed.cli.running import Driver, drive
from noma_testbed.cli.signals import stop_request
from noma_testbed.live.watcher import Watcher, first_snapshot
from noma_testbed.remote.relay import News, Relay

_SPARE_PORTS = range(DEFAULT_PORT + 1, DEFAULT_PORT + 10)


def listen_beside_others(address: Address, keys: GatewayKeys | None, *, no_auth: bool) -> Listener:
    """Where another run has the default port, take the next that is free."""
    try:
        return Listener(address, keys, no_auth=no_auth)
    except InputError:
        for port in _SPARE_PORTS if address.port == DEFAULT_PORT else ():
            with suppress(InputError):
                return Listener(address._replace(port=port), keys, no_auth=no_auth)
        raise


def run_for_launcher(
    scenario: Scenario, out: Path | None, watch: bool, port: int, driver: Driver
) -> None:
    """How the run has ended stands in its folder, and not in the exit code."""
    folder, relay = new_folder(out, scenario.name), Relay()
    page = Watcher(first_snapshot(scenario), relay.publish) if watch else None
    with stop_request(with_stdin=True) as stop:
        News(port=port).tell()
        drive(scenario, driver, folder, relay, page, stop)
