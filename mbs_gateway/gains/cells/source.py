"""The rows of a file of text or a workbook."""

import re
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from mbs_gateway.files.text import check_size, first_text, read_lines, reading
from mbs_gateway.gains.cells.rows import Row, split_rows
from mbs_gateway.gains.cells.workbook import is_workbook, workbook_rows
from noma_common.errors import InputError
from noma_common.limits import MAX_GAINS_BYTES

_PANDAS = (
    "%s. Convert it in Python: import pandas; t = pandas.read_%s; "
    "t.to_csv('table.csv', index=not t.index.equals(pandas.RangeIndex(len(t))))"
)
# A K7 trace starts with a line of JSON too, but goes on as CSV.
_JSON = r'\[\s*(?:[\[{]|-?[\d.]+\s*,)|\{\s*"(?![^\n]*\}[^\n]*\n\s*(?!"[^"]*"\s*:)[^\s\]}])'
_OTHER_FORMATS = {
    r"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook. Save it as CSV or .xlsx.",
    r"\x80[\x02-\x05]": "a pickle, which is never loaded. Save it as CSV or .npy.",
    r"PAR1(?:[\x01-\x08\x15]|.*PAR1$|$)": _PANDAS % ("Parquet", "parquet({!r})"),
    r"ARROW1": _PANDAS % ("Feather", "feather({!r})"),
    r'\{[^\n]*\}\s*\n\{\s*"': _PANDAS % ("JSON Lines", "json({!r}, lines=True)"),
    _JSON: _PANDAS % ("JSON", "json({!r})"),
    r"CDF\x05": "netCDF with 64-bit data. Convert it with nccopy -k netCDF-4.",
    r"Octave-1-[LB]": "in Octave's binary format. Save it with save -v7.",
    r"\x93NUMPY|\x89HDF|MATLAB \d\.\d MAT": "an array, not a table. If it is packed, unpack it.",
    r"7z\xbc\xaf|Rar!\x1a|\(\xb5/\xfd|[^\n]{30,257}ustar": "an archive. Unpack it first.",
}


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
        if is_workbook(path):
            yield from workbook_rows(path, sheet, headings)
            return
        start = first_text(path)
        for mark, kind in _OTHER_FORMATS.items():
            if re.match(mark, start, re.DOTALL):
                raise InputError(f"{path} is {kind.format(str(path))}")
        with closing(read_lines(path, MAX_GAINS_BYTES, encoding)) as lines:
            yield from split_rows(path, lines, headings, is_wide)
