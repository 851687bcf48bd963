"""Writes a compose project for one machine, or a bundle for each of several."""

import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

from mbs_gateway.scenario import SCENARIO_FILE, Scenario, read_scenario, save_scenario
from noma_common.errors import InputError
from noma_common.keys import make_keys, write_keys
from noma_common.transport import Address
from noma_testbed.deploy import ap_options
from noma_testbed.deploy.compose import INNER_BIND, INNER_GATEWAY, compose_file
from noma_testbed.deploy.hosts import Placement, folder_name
from noma_testbed.deploy.image import write_image_files
from noma_testbed.deploy.names import GATEWAY, key_file, slugs
from noma_testbed.deploy.rendering import render, write_text


class Bundle(NamedTuple):
    """One machine's files, and the arguments of `noma` that it runs, all but the addresses.

    The same files serve `start.sh` and Compose, so every path in an option is relative.
    """

    folder: Path
    gateway: list[str]
    """Empty if it runs elsewhere."""
    aps: dict[str, list[str]]
    """By slug, which is also the folder to start it in."""

    def commands(self, bind: Address, connect: Address) -> tuple[list[str], dict[str, list[str]]]:
        aps = {slug: [*words, f"--connect={connect}"] for slug, words in self.aps.items()}
        return self.gateway and [*self.gateway, f"--bind={bind}"], aps


def write_project(scenario: Scenario, folder: Path, bundled_name: str | None = None) -> None:
    """With `bundled_name`, the gateway runs the image's own copy of that scenario."""
    if bundled_name is None:
        save_scenario(scenario, folder)
    gateway = ["gateway", bundled_name or SCENARIO_FILE, f"--bind={INNER_BIND}", "--no-auth"]
    aps = {
        slug: ["ap", f"--id={name}", f"--connect={INNER_GATEWAY}"]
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


def write_bundles(scenario: Scenario, folder: Path, placement: Placement) -> dict[str, Bundle]:
    """Each host's bundle, which holds no key, seed or policy of another host."""
    policies, seeds = {ap.name: ap.policy for ap in scenario.aps}, scenario.ap_seeds()
    slug_of, (gateway_keys, ap_keys) = slugs(policies), make_keys(list(policies))
    bundles = {}
    for host, names in placement.aps.items():
        bundle = bundles[host] = Bundle(folder / folder_name(host), [], {})
        bundle.folder.mkdir(mode=0o700)
        if host == placement.gateway.host:
            save_scenario(scenario, bundle.folder)
            write_keys(bundle.folder / key_file(GATEWAY), gateway_keys, GATEWAY)
            bundle.gateway.extend(["gateway", SCENARIO_FILE, f"--keys={key_file(GATEWAY)}"])
        for name in names:
            slug = slug_of[name]
            (own := bundle.folder / slug).mkdir()
            write_keys(own / key_file(slug), ap_keys[name], name)
            options = ap_options.own_options(seeds[name], policies[name], own, ".")
            bundle.aps[slug] = ["ap", f"--id={name}", f"--keys={key_file(slug)}", *options]
        _write_starters(bundle, placement.gateway)
        write_image_files(bundle.folder, [policies[name] for name in names])
    return bundles


def _write_starters(bundle: Bundle, address: Address) -> None:
    everywhere = address._replace(host="::" if address.is_ipv6 else "0.0.0.0")
    gateway, aps = bundle.commands(everywhere, address)
    write_text(bundle.folder / "start.sh", render("start.sh", gateway=gateway, aps=aps))
    (bundle.folder / "start.sh").chmod(0o755)
    gateway, aps = bundle.commands(INNER_BIND, INNER_GATEWAY if bundle.gateway else address)
    text = compose_file(gateway, aps, project=bundle.folder.name, bundle_for=address)
    write_text(bundle.folder / "compose.yaml", text)
