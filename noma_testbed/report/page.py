"""What a report is made of. Every string is plain text: the template escapes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, TypeAlias

from mbs_gateway.results import wording
from mbs_gateway.results.wording import Tone as Tone

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Code:
    """A command or a traceback, with its line breaks kept."""

    text: str


@dataclass(frozen=True)
class Note:
    """A boxed statement, and the lines that back it."""

    headline: str
    tone: Tone = "plain"
    lines: Sequence[str] = ()


@dataclass(frozen=True)
class Tiles:
    """A row of headline figures."""

    tiles: Sequence[wording.Figure]


@dataclass(frozen=True)
class Badge:
    """A table cell that holds a status."""

    text: str
    tone: Tone


Rows: TypeAlias = Sequence[Sequence[str | Badge]]


@dataclass(frozen=True)
class Table:
    """A long table scrolls in its own frame."""

    headings: Sequence[str]
    rows: Rows
    align: str = ""
    """`l` or `r` for each column. The last letter stands for the columns that remain."""
    caption: str = ""

    def is_numeric(self, column: int) -> bool:
        return (self.align[column : column + 1] or self.align[-1:]) == "r"


@dataclass(frozen=True)
class Chart:
    """`draw` fills an empty figure, under the shared style. It may be called more than once."""

    name: str
    """The stem of the exported files. Unique on its page, and never a user's text."""
    draw: Callable[["Figure"], None]
    caption: str
    height_in: float = 3.4
    width_in: float = 10.0


Block: TypeAlias = Text | Code | Note | Tiles | Table | Chart
Sections: TypeAlias = dict[str, Sequence[Block]]


@dataclass(frozen=True)
class Page:
    kind: str
    """Stands above the title, such as `Run`."""
    title: str
    subtitle: str
    opening: Sequence[Block]
    """The headline, ahead of the first section."""
    sections: Sections
    """By title. Those without blocks are left out."""

    def charts(self) -> list[Chart]:
        blocks = chain(self.opening, *self.sections.values())
        return [block for block in blocks if isinstance(block, Chart)]
