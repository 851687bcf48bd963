"""The rows of a file of text or a workbook."""

from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from mbs_gateway.files.text import check_size, read_lines, reading
from mbs_gateway.gains.cells.rows import Row, split_rows
from mbs_gateway.gains.cells.workbook import workbook_rows
from mbs_gateway.gains.formats import check_is_text, format_of
from noma_common.limits import MAX_GAINS_BYTES


def read_rows(
    path: Path,
    headings: Sequence[str],
    sheet: str | None = None,
    encoding: str | None = None,
    is_wide: bool = False,
) -> Generator[Row]:
    """The rows that hold anything. `headings`, if the file has them, help to find its table."""
    with reading(path):
        check_size(path, path.stat().st_size, MAX_GAINS_BYTES)
        if format_of(path) == "workbook":
            yield from workbook_rows(path, sheet, headings)
            return
        check_is_text(path)
        with closing(read_lines(path, MAX_GAINS_BYTES, encoding)) as lines:
            yield from split_rows(path, lines, headings, is_wide)
