"""The entry point: finds the subcommand, and turns our errors into messages and exit codes."""

import functools
import importlib
import inspect
import logging
import os
import sys
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from noma_common.errors import NomaError
from noma_common.paths import user_path
from noma_common.text import printable
from noma_common.version import __version__
from noma_testbed.cli.help import Command, Group
from noma_testbed.cli.output import reserve_stdout, tolerate_any_encoding

COMMANDS = {
    "Run": ("run", "simulate", "gateway", "ap"),
    "Prepare": ("init", "optimum", "deploy", "keys", "seeds"),
    "Study": ("validate", "audit", "sweep", "reproduce", "report"),
}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"noma-testbed {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A distributed testbed for uncoordinated NOMA spectrum access. Start with `noma run`."""


def build_app(first_argument: str | None = None) -> typer.Typer:
    """If `first_argument` names a command, no other is imported. That keeps an AP small."""
    app = typer.Typer(
        callback=_root,
        cls=Group,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    panels = {name: panel for panel, names in COMMANDS.items() for name in names}
    for name in [first_argument] if first_argument in panels else panels:
        module = importlib.import_module(f"noma_testbed.cli.{name}")
        app.command(name, cls=Command, rich_help_panel=panels[name])(_prepared(module.command))
    return app


def _prepared(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as Typer sees it, with each group of options spread out into its fields."""
    groups: dict[str, Any] = {}
    spread: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            spread += inspect.signature(groups[name]).parameters.values()
        else:
            spread.append(parameter)

    @functools.wraps(command)
    def prepared(**options: Any) -> None:
        if options.get("as_json"):
            reserve_stdout()
        if options.get("source", "").startswith("~"):
            options["source"] = str(user_path(options["source"]))
        options = {name: _from_home(value) for name, value in options.items()}
        for name, group in groups.items():
            options[name] = group(*(options.pop(field.name) for field in fields(group)))
        command(**options)

    by_name = [option.replace(kind=option.KEYWORD_ONLY) for option in spread]
    prepared.__signature__ = inspect.Signature(by_name)  # type: ignore[attr-defined]
    return prepared


def _from_home(value: object) -> object:
    if isinstance(value, list):
        return [_from_home(item) for item in value]
    return user_path(value) if isinstance(value, Path) else value


class _Notice(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return f"{record.levelname.lower()}: {printable(record.getMessage())}"


def main() -> None:
    tolerate_any_encoding()
    notices = logging.StreamHandler()
    notices.setFormatter(_Notice())
    # An experiment loads its scenario many times, and should warn of it once.
    first: dict[str, logging.LogRecord] = {}
    notices.addFilter(lambda record: first.setdefault(record.getMessage(), record) is record)
    for package in ("mbs_gateway", "noma_testbed"):
        logging.getLogger(package).addHandler(notices)
    try:
        build_app(next(iter(sys.argv[1:]), None))(prog_name="noma")
    except NomaError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(error.exit_code)
    except MemoryError:
        print("error: out of memory; use fewer APs, channels or workers", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
