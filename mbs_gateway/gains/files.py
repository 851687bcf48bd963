"""Gains from a file, by the reader for its format and shape."""

import logging
from contextlib import closing
from functools import partial
from itertools import chain, islice
from pathlib import Path

from mbs_gateway.files.text import first_text, reading
from mbs_gateway.gains.arrays.array import read_array
from mbs_gateway.gains.arrays.isolated import unpack_isolated
from mbs_gateway.gains.arrays.numpy_files import unpack_npy, unpack_npz
from mbs_gateway.gains.cells.rows import find_columns
from mbs_gateway.gains.cells.source import read_rows
from mbs_gateway.gains.formats import format_of
from mbs_gateway.gains.long.k7 import K7_HEADINGS, read_trace, receiver_error, trace_scale
from mbs_gateway.gains.long.measurements import HEADER_SEARCH_ROWS, read_long_table
from mbs_gateway.gains.matrix import Gains
from mbs_gateway.gains.settings import GainsSettings
from mbs_gateway.gains.values.snapshots import no_time_error
from mbs_gateway.gains.values.units import Scale
from mbs_gateway.gains.wide.table import read_table
from noma_common.errors import InputError

log = logging.getLogger(__name__)


def read_gains(path: Path, settings: GainsSettings) -> tuple[Gains, Scale]:
    """The selected gains in the file, and the scale on which its numbers were read."""
    with reading(path):
        kind = format_of(path)
        if kind in ("text", "workbook"):
            _refuse_keys(path, settings, "a table", "variable", "axes")
            return _read_rows(path, settings, is_book=kind == "workbook")
        if kind == "octave":
            _refuse_keys(path, settings, "from Octave", "header", "row_labels", "columns")
        if kind == "npy":
            _refuse_keys(path, settings, "a single array", "variable")
            unpacked = unpack_npy(path)
        else:
            unpack = unpack_npz if kind == "npz" else unpack_isolated
            unpacked = unpack(path, settings.variable, settings.axes)
        _refuse_keys(path, settings, "an array", "where")
        for warning in unpacked.warnings:
            log.warning("%s", warning)
        scale = _table_scale(path, settings)
        return read_array(path, unpacked, settings, scale), scale


def _refuse_keys(path: Path, settings: GainsSettings, kind: str, *keys: str) -> None:
    for key in keys:
        if getattr(settings, key):
            raise InputError(f"gains.{key} does not apply to {path}, which is {kind}.")


def _read_rows(path: Path, settings: GainsSettings, is_book: bool) -> tuple[Gains, Scale]:
    columns = settings.columns
    headings = K7_HEADINGS if columns is None else (columns.ap, columns.channel, columns.value)
    is_wide = columns is None and settings.header is None
    open_rows = partial(read_rows, path, headings, settings.sheet, settings.encoding, is_wide)
    with closing(open_rows()) as source:
        head = list(islice(source, HEADER_SEARCH_ROWS))
        rows = chain(head, source)
        if settings.columns is not None:
            scale = _table_scale(path, settings)
            return read_long_table(path, rows, settings.columns, settings, scale), scale
        start = "" if is_book else first_text(path)
        if not start.startswith('{"') and not any(find_columns(row, K7_HEADINGS) for row in head):
            scale = _table_scale(path, settings)
            _refuse_keys(path, settings, "read as one AP a row without gains.columns", "where")
            if settings.replay_slots:
                raise no_time_error(
                    str(path), "A replay needs one measurement a row, and gains.columns.time."
                )
            return read_table(path, rows, settings, scale, ragged=is_book), scale
        scale = trace_scale(path, settings, start)
        if settings.receiver is None:
            raise receiver_error(path, rows, settings)
        if gains := read_trace(path, rows, settings.receiver, settings, scale):
            return gains, scale
    with closing(open_rows()) as again:
        raise receiver_error(path, again, settings)


def _table_scale(path: Path, settings: GainsSettings) -> Scale:
    if settings.receiver is not None:
        raise InputError(
            f"gains.receiver is set, but {path} is not read as a K7 trace, which has the columns "
            f"{', '.join(K7_HEADINGS)} and takes no gains.columns."
        )
    if settings.unit is None:
        raise InputError(
            f'What do the numbers in {path} mean? Set gains.unit to "db" (gains, like -71), '
            '"path_loss_db" (like 71), "rssi_dbm" (received power), "amplitude" (|h|, or complex '
            'h) or "power" (|h|²).'
        )
    if settings.tx_power_dbm and settings.unit != "rssi_dbm":
        raise InputError(
            f'gains.tx_power_dbm needs gains.unit = "rssi_dbm", not "{settings.unit}".'
        )
    return Scale(settings.unit, settings.tx_power_dbm or 0.0, settings.reference, settings.missing)
