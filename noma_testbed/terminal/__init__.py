"""What the user sees in a terminal."""

from collections.abc import Iterable

from rich import box
from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.table import Column, Table


def plain_console(*, stderr: bool = False, piped_width: int = 120) -> Console:
    """A console that reads no markup or emoji codes, so that users' names stay text."""
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = piped_width
    return console


def plain_table(*columns: str | Column, rows: Iterable[Iterable[RenderableType]] = ()) -> Table:
    """A column that is only a heading folds long cells, so that nothing is cut off."""
    folded = (Column(each, overflow="fold") if isinstance(each, str) else each for each in columns)
    table = Table(*folded, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    return table


def width_of(heading: str, cells: Iterable[str]) -> int:
    """A heading breaks between words, so that it takes no room from the cells."""
    return max(map(cell_len, [*heading.split(), *cells]))
