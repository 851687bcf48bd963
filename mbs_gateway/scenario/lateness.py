"""What the network did to a run in real time. Its folder records that, for a repeat."""

import csv
import io
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import msgspec

from mbs_gateway.files.csv_text import csv_line
from mbs_gateway.files.versioned import reading
from mbs_gateway.scenario.model import Scenario
from noma_common.errors import InputError

LATENESS_FILE = "late-slots.csv"
_Count = Annotated[int, msgspec.Meta(ge=0)]


class Lateness(NamedTuple):
    """The plan of AP number `ap` for `slot` began `slots` late; or it was lost, or came back."""

    ap: _Count
    what: Literal["late", "lost", "back"]
    slot: _Count
    slots: _Count = 0


HEADING = csv_line(Lateness._fields)


def with_lateness(scenario: Scenario, folder: Path) -> Scenario:
    """`scenario`, with the lateness that `folder` records, if it does."""
    path = folder / LATENESS_FILE
    if not path.is_file():
        return scenario
    own: list[list[tuple[str, int, int]]] = [[] for _ in scenario.aps]
    with reading(path):
        text = path.read_text("utf-8-sig")
        # A killed gateway may have cut the last line short.
        for row in csv.DictReader(io.StringIO(text[: text.rfind("\n") + 1])):
            ap, *late = msgspec.convert(
                [row.get(k) for k in Lateness._fields], Lateness, strict=False
            )
            if ap >= len(own):
                raise InputError(f"{path} is from another run: this one has no AP number {ap}")
            own[ap].append(tuple(late))  # type: ignore[arg-type]
    aps = (replace(ap, lateness=tuple(late)) for ap, late in zip(scenario.aps, own, strict=True))
    return replace(scenario, aps=tuple(aps))


def without_lateness(scenario: Scenario) -> Scenario:
    return replace(scenario, aps=tuple(replace(ap, lateness=()) for ap in scenario.aps))


def save_lateness(scenario: Scenario, folder: Path) -> None:
    if rows := [(number, *late) for number, ap in enumerate(scenario.aps) for late in ap.lateness]:
        (folder / LATENESS_FILE).write_text(HEADING + "".join(map(csv_line, rows)), "utf-8")
