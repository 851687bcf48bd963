"""Arguments and options that several commands share.

Those that go together are the fields of a dataclass, which a command takes as one parameter.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from noma_common.builtin import BUILTIN_POLICIES
from noma_common.limits import MAX_PLAN_SLOTS, MAX_SEED
from noma_common.text import listed
from noma_testbed.live import DEFAULT_PORT
from noma_testbed.scenarios import BUNDLED

_WEEK_S = 604_800


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("must be a number above 0")
    return value


def _at_most_a_week(seconds: float | None) -> float | None:
    if seconds is not None and not 0 <= seconds <= _WEEK_S:
        raise typer.BadParameter(f"must be from 0 to {_WEEK_S} seconds")
    return seconds


def seconds(text: str) -> Any:
    return typer.Option(metavar="SECONDS", callback=_positive, help=text)


def seed(text: str) -> Any:
    return typer.Option("--seed", min=0, max=MAX_SEED, metavar="N", help=text)


def hosts(text: str) -> Any:
    rest = "with :PORT if not 5555. The APs go to the others in turn."
    return typer.Option(metavar="GATEWAY,HOST,...", help=f"{text}, {rest}")


ScenarioArgument = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help=f"A TOML file, or one of {listed(BUNDLED)}."),
]
Seed = Annotated[int | None, seed("Replace the scenario's seed.")]
PolicyName = Annotated[
    str | None,
    typer.Option(
        "--policy",
        metavar="NAME",
        help=f"{listed(BUILTIN_POLICIES)}, an installed policy, or `FILE.py:Class`.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Override a scenario key. Repeatable."),
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where to write. By default a new folder under `runs/`."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]
MaxPlan = Annotated[
    int,
    typer.Option(
        min=1,
        max=MAX_PLAN_SLOTS,
        metavar="SLOTS",
        help="The most slots in one message. It changes the speed, and no result.",
    ),
]
Pace = Annotated[
    float | None,
    typer.Option(
        metavar="SLOTS_PER_S", callback=_positive, help="Slow the run down to wall-clock time."
    ),
]
RealTime = Annotated[
    bool,
    typer.Option(
        "--real-time",
        help="Keep to --pace, or else to 16,000 slots/s, and never wait for an AP's plan.",
    ),
]
Pins = Annotated[
    list[str] | None,
    typer.Option("--place", metavar="NAME=HOST", help="Put an AP on this host. Repeatable."),
]
Launched = Annotated[bool, typer.Option("--launched", hidden=True)]


@dataclass(frozen=True)
class Display:
    """Where a run is stored, and how it is shown."""

    out: Out = None
    as_json: AsJson = False
    watch: Annotated[
        bool,
        typer.Option("--watch", help=f"Serve a live page and metrics on 127.0.0.1:{DEFAULT_PORT}."),
    ] = False
    watch_port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, metavar="PORT", help="Watch on this port. 0 picks a free one."
        ),
    ] = None
    watch_linger: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            callback=_at_most_a_week,
            help="Watch, and keep serving for this long after the run. By default until Ctrl-C in "
            "a terminal, and 2 s in a script.",
        ),
    ] = None

    @property
    def is_watched(self) -> bool:
        return self.watch or self.watch_port is not None or self.watch_linger is not None
