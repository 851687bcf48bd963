"""The rows of a file of text or a workbook."""

import re
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from mbs_gateway.files.text import check_size, read_lines, reading
from mbs_gateway.gains.cells.rows import Row, split_rows
from mbs_gateway.gains.cells.workbook import workbook_rows
from noma_common.errors import InputError
from noma_common.limits import MAX_GAINS_BYTES

ZIP = b"PK\x03\x04"
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook",
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded",
}


def read_rows(
    path: Path, headings: Sequence[str], sheet: str | None = None, encoding: str | None = None
) -> Generator[Row]:
    """The rows that hold anything. `headings`, if the file has them, help to find its table."""
    with reading(path):
        check_size(path, path.stat().st_size, MAX_GAINS_BYTES)
        with path.open("rb") as file:
            head = file.read(4096)
        for mark, kind in _UNREADABLE.items():
            if re.match(mark, head):
                raise InputError(f"{path} is {kind}. Save it as CSV or .xlsx.")
        if head.startswith(ZIP):
            yield from workbook_rows(path, sheet, headings)
        else:
            with closing(read_lines(path, MAX_GAINS_BYTES, encoding)) as lines:
                yield from split_rows(path, lines, headings)
