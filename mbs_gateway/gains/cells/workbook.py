"""Rows of cells from an Excel workbook."""

import warnings
import zipfile
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from mbs_gateway.files.text import check_size
from mbs_gateway.gains.cells.numbers import numbers
from mbs_gateway.gains.cells.rows import Row, find_columns, holds_data
from noma_common.errors import InputError
from noma_common.limits import MAX_WORKBOOK_BYTES
from noma_common.text import listed, shown, suggestion

_EXCEL_ROWS = 2**20
_SAMPLE_ROWS = 50


def workbook_rows(path: Path, sheet: str | None, headings: Sequence[str]) -> Generator[Row]:
    """The rows of `sheet`, or else of the one visible sheet with `headings`, or with numbers."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_size(path, sum(part.file_size for part in archive.infolist()), MAX_WORKBOOK_BYTES)
        yield from _read(path, sheet, headings)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged file makes its parsers raise
        raise InputError(
            f"{path} cannot be read as an .xlsx workbook ({shown(str(error))}). "
            "Save it as .xlsx or CSV."
        ) from None


def _read(path: Path, sheet: str | None, headings: Sequence[str]) -> Iterator[Row]:
    from openpyxl import load_workbook

    # From a file object, openpyxl does not mind the name's extension.
    with path.open("rb") as file:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            values = load_workbook(file, read_only=True, data_only=True)
            formulas = load_workbook(file, read_only=True)
        with closing(values), closing(formulas):
            sheets = {page.title: (page, formulas[page.title]) for page in values.worksheets}
            if sheet is None:
                sheet = _only_table(path, sheets, headings)
            if sheet not in sheets:
                raise InputError(f"{path} has no sheet {shown(sheet)}. {suggestion(sheet, sheets)}")
            yield from _rows(path, *sheets[sheet])


def _only_table(path: Path, sheets: dict[str, tuple[Any, Any]], headings: Sequence[str]) -> str:
    visible = [name for name, (page, _) in sheets.items() if page.sheet_state == "visible"]
    if len(visible) == 1:
        return visible[0]
    tops = {name: list(islice(_rows(path, *sheets[name]), _SAMPLE_ROWS)) for name in visible}
    tables = [name for name in tops if any(find_columns(row, headings) for row in tops[name])] or [
        name for name in tops if sum(len(numbers(row.cells)) for row in tops[name]) > 1
    ]
    if len(tables) != 1:
        raise InputError(
            f"{path}: which sheet is meant? Save it alone or, if it holds gains, set gains.sheet "
            f"to one of {listed(map(shown, tables or sheets))}."
        )
    return tables[0]


def _rows(path: Path, values: Any, formulas: Any) -> Iterator[Row]:
    values.reset_dimensions()  # some writers state a wrong size
    formulas.reset_dimensions()
    # The second, slow reading goes only as far as a doubtful cell.
    written = enumerate(formulas.iter_rows(), 1)
    for line, cells in enumerate(islice(values.iter_rows(), _EXCEL_ROWS), 1):
        blank = [
            cell.column - 1
            for cell in cells
            if cell.value is None and cell.data_type == "n" and hasattr(cell, "column")
        ]
        if blank:
            same_row = next(row for number, row in written if number == line)
            if any(same_row[column].data_type == "f" for column in blank):
                raise InputError(
                    f"{path}, line {line}: a formula has no saved result. "
                    "Open the workbook in a spreadsheet program and save it."
                )
        texts = ["" if cell.value is None else str(cell.value).strip() for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
        if holds_data(row := Row(line, texts)):
            yield row
