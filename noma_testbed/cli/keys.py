"""`noma keys`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from mbs_gateway.files.versioned import writing
from mbs_gateway.results.run_folder import new_folder
from noma_common.keys import make_keys, write_keys
from noma_testbed.cli import options
from noma_testbed.cli.running import Choice
from noma_testbed.deploy.names import GATEWAY, key_file, slugs


def command(
    source: options.ScenarioArgument = "paper",
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")] = Path("keys"),
    settings: options.Settings = None,
) -> None:
    """Make CURVE keys: one secret file for the gateway, and one for each AP."""
    names = [ap.name for ap in Choice(source, settings=settings).load().aps]
    gateway_keys, ap_keys = make_keys(names)
    files = {name: out / key_file(slug) for name, slug in slugs(names).items()}
    new_folder(out, "keys")
    with writing(out):
        write_keys(out / key_file(GATEWAY), gateway_keys, GATEWAY)
        for name, file in files.items():
            write_keys(file, ap_keys[name], name)
    print("Give each file to its own machine alone, and add these options there:")
    print("  " + shlex.join(["noma", "gateway", f"--keys={out / key_file(GATEWAY)}"]))
    for name, file in files.items():
        print("  " + shlex.join(["noma", "ap", f"--id={name}", f"--keys={file}"]))
