"""`noma seeds`."""

import json

from noma_testbed.cli import options
from noma_testbed.cli.output import print_json
from noma_testbed.cli.running import Choice
from noma_testbed.terminal import plain_console, plain_table


def command(
    source: options.ScenarioArgument = "paper",
    seed: options.Seed = None,
    settings: options.Settings = None,
    as_json: options.AsJson = False,
) -> None:
    """Show each AP's own seed. With these, APs started by hand repeat `noma simulate`."""
    seeds = Choice(source, seed, settings=settings).load().ap_seeds()
    if as_json:
        print_json(json.dumps(seeds, indent=2))
        return
    table = plain_table()
    table.add_column("--id", overflow="fold")
    table.add_column("--seed", justify="right", no_wrap=True)
    for name, own_seed in seeds.items():
        table.add_row(name, str(own_seed))
    plain_console().print(table)
