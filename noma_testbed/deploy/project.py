"""Writes a compose project for one machine, or a bundle for each of several."""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from mbs_gateway.scenario import SCENARIO_FILE, Scenario, read_scenario, save_scenario
from noma_common.errors import InputError
from noma_common.keys import ApKeys, GatewayKeys, make_keys, write_keys
from noma_common.transport import Address
from noma_testbed.deploy import ap_options
from noma_testbed.deploy.compose import INNER_BIND, INNER_GATEWAY, compose_file
from noma_testbed.deploy.hosts import Placement, folder_name
from noma_testbed.deploy.image import write_image_files
from noma_testbed.deploy.names import GATEWAY, key_file, slugs
from noma_testbed.deploy.rendering import render, write_text


def write_project(scenario: Scenario, folder: Path, bundled_name: str | None = None) -> None:
    """With `bundled_name`, the gateway runs the image's own copy of that scenario."""
    if bundled_name is None:
        save_scenario(scenario, folder)
    gateway = ["gateway", bundled_name or SCENARIO_FILE, f"--bind={INNER_BIND}", "--no-auth"]
    aps = {
        slug: _ap_arguments(name, INNER_GATEWAY)
        for name, slug in slugs(ap.name for ap in scenario.aps).items()
    }
    text = compose_file(
        [*gateway, f"--hand-out={ap_options.ALL}"], aps, project=folder.resolve().name
    )
    write_text(folder / "compose.yaml", text)
    write_image_files(folder, [ap.policy for ap in scenario.aps])


def keep_gains_drawn(scenario: Scenario, folder: Path, gains: dict[str, Any]) -> None:
    """Put the path-loss model back in the saved scenario, so that another seed draws another drop.

    `gains` is the table as the user wrote it. If it does not draw the same drop, nothing changes.
    """
    path = folder / SCENARIO_FILE
    saved = path.read_text("utf-8")
    document = tomllib.loads(saved)
    table = folder / document["gains"]["file"]
    document["gains"] = gains
    document["network"] |= {"aps": len(scenario.aps), "channels": len(scenario.channels)}
    write_text(path, tomli_w.dumps(document))
    try:
        is_same = np.array_equal(read_scenario(path, {}).gain_db, scenario.gain_db)
    except InputError:
        is_same = False
    if is_same:
        table.unlink()
    else:
        write_text(path, saved)


def write_bundles(scenario: Scenario, folder: Path, placement: Placement) -> dict[str, "Bundle"]:
    """Each host's bundle, which holds no key, seed or policy of another host."""
    gateway_keys, ap_keys = make_keys([ap.name for ap in scenario.aps])
    bundles = {}
    for host, names in placement.aps.items():
        bundle = bundles[host] = Bundle(scenario, folder / folder_name(host), placement.gateway)
        if host == placement.gateway.host:
            bundle.add_gateway(gateway_keys)
        for name in names:
            bundle.add_ap(name, ap_keys[name])
        bundle.finish()
    return bundles


class Bundle:
    """The same files serve `start.sh` and Compose, so every path in an option is relative."""

    def __init__(self, scenario: Scenario, folder: Path, gateway: Address) -> None:
        folder.mkdir(mode=0o700)
        self._scenario, self.folder, self._address = scenario, folder, gateway
        self._policies = {ap.name: ap.policy for ap in scenario.aps}
        self._slugs, self._seeds = slugs(self._policies), scenario.ap_seeds()
        self.gateway: list[str] = []
        """The arguments of `noma` that start the gateway, if it runs here, all but `--bind`."""
        self._aps: dict[str, list[str]] = {}

    def add_gateway(self, keys: GatewayKeys) -> None:
        save_scenario(self._scenario, self.folder)
        write_keys(self.folder / key_file(GATEWAY), keys, GATEWAY)
        self.gateway = ["gateway", SCENARIO_FILE, f"--keys={key_file(GATEWAY)}"]

    def add_ap(self, name: str, keys: ApKeys) -> None:
        slug = self._slugs[name]
        own = self.folder / slug
        own.mkdir()
        write_keys(own / key_file(slug), keys, name)
        options = ap_options.own_options(self._seeds[name], self._policies[name], own, ".")
        self._aps[name] = [f"--keys={key_file(slug)}", *options]

    def finish(self) -> None:
        address = self._address
        everywhere = address._replace(host="::" if address.is_ipv6 else "0.0.0.0")
        gateway, aps = self._commands(everywhere, address)
        write_text(self.folder / "start.sh", render("start.sh", gateway=gateway, aps=aps))
        (self.folder / "start.sh").chmod(0o755)
        gateway, aps = self._commands(INNER_BIND, INNER_GATEWAY if self.gateway else address)
        text = compose_file(gateway, aps, project=self.folder.name, bundle_for=address)
        write_text(self.folder / "compose.yaml", text)
        write_image_files(self.folder, [self._policies[name] for name in self._aps])

    def ap_commands(self, gateway: Address) -> dict[str, list[str]]:
        """The arguments of `noma` for each AP, by its slug, which is the folder to start it in."""
        return {
            self._slugs[name]: [*_ap_arguments(name, gateway), *options]
            for name, options in self._aps.items()
        }

    def _commands(self, bind: Address, connect: Address) -> tuple[list[str], dict[str, list[str]]]:
        return self.gateway and [*self.gateway, f"--bind={bind}"], self.ap_commands(connect)


def _ap_arguments(name: str, gateway: Address) -> list[str]:
    return ["ap", f"--id={name}", f"--connect={gateway}"]
