"""What `noma` and `pip` do in the manual's examples: `python stand_ins.py noma ARGUMENT...`."""

import os
import sys
import tomllib
from pathlib import Path

import typer

from mbs_gateway.scenario import parse_override
from noma_testbed import load_scenario
from noma_testbed.cli.app import build_app, main

MOST_SLOTS = {"channel_slots": 1500, "power_slots": 500}
# Each goes to every command that has such an option. Of two values, the later one counts.
CHEAP = {"--seeds": "2", "--pace": "1e9", "--workers": "1"}
ANY_PORT = ["--watch-port=0", "--watch-linger=0"]


def parse(arguments):
    """The value of each of the command's options, by flag. Raises if `noma` would refuse them."""
    name, *rest = arguments
    command = typer.main.get_command(build_app(name)).commands[name]
    values = command.make_context(name, rest).params
    return {flag: values[option.name] for option in command.params for flag in option.opts}


def shorter(source, overrides):
    """Overrides that leave a scenario a few thousand slots, and a bundled one two APs."""
    scenario = load_scenario(source, overrides=overrides)
    changes = {f"run.{key}": min(getattr(scenario.run, key), n) for key, n in MOST_SLOTS.items()}
    if not Path(source).exists() and not {"gains.file", "network.aps"} & set(overrides):
        changes["network.aps"] = 2
    return changes


def noma(*arguments):
    options = parse(arguments)
    more = [f"{flag}={value}" for flag, value in CHEAP.items() if flag in options]
    more += ANY_PORT if options.get("--watch") else []
    # A run's folder is short already, and a recorded one takes no overrides.
    if "--set" in options and not Path(options["source"]).is_dir():
        changes = shorter(options["source"], dict(map(parse_override, options["--set"] or ())))
        varied = {text.partition("=")[0] for text in options.get("--vary") or ()}
        more += [f"--set={key}={value}" for key, value in changes.items() if key not in varied]
    sys.argv = ["noma", *arguments, *more]
    main()


def pip(*arguments):
    """Leaves in `$SITE` what `pip install .` would, without the network that a build needs."""
    assert arguments == ("install", ".")
    metadata = tomllib.loads(Path("pyproject.toml").read_text())
    name, version = metadata["project"]["name"], metadata["project"]["version"]
    info = Path(os.environ["SITE"], f"{name}-{version}.dist-info")
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    [(group, entries)] = metadata["project"]["entry-points"].items()
    lines = [f"[{group}]", *(f"{key} = {value}" for key, value in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    for module in metadata["tool"]["setuptools"]["py-modules"]:
        (info.parent / f"{module}.py").write_bytes(Path(f"{module}.py").read_bytes())


if __name__ == "__main__":
    {"noma": noma, "pip": pip}[sys.argv[1]](*sys.argv[2:])
