"""A file's content tells its format, whatever its name."""

import re
from pathlib import Path
from typing import Literal
from zipfile import BadZipFile

from mbs_gateway.files.text import ZIP, first_text, zipped_names
from noma_common.errors import InputError

Format = Literal[
    "text", "workbook", "npy", "npz", "matlab", "matlab_hdf5", "hdf5", "netcdf", "octave"
]

PICKLED = "pickled Python objects, which are never loaded"
_OCTAVE = re.compile(
    r"(?:[#%].*\n+)*?[#%] name: \w+\n+"
    r"[#%] type: .*(?:matrix|scalar|bool|string|cell|struct|range|handle)\n"
)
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


def format_of(path: Path) -> Format:
    """What is none of the others counts as text."""
    with path.open("rb") as file:
        head = file.read(4096)
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head.startswith(ZIP) and (zipped := _zip_format(path, head)):
        return zipped
    # The signature may follow a block of the user's, as it does in a MAT-file.
    if any(head.startswith(b"\x89HDF\r\n\x1a\n", offset) for offset in (0, 512, 1024, 2048)):
        return "matlab_hdf5" if head.startswith(b"MATLAB") else "hdf5"
    is_version_4 = path.suffix.lower() == ".mat" and b"\0\0" in head[:4]  # It has no signature.
    if is_version_4 or (head.startswith((b"MATLAB ", b"Octave ")) and b"\0" in head):
        return "matlab"
    if head.startswith((b"CDF\1", b"CDF\2")):
        return "netcdf"
    return "octave" if _OCTAVE.match(first_text(path)) else "text"


def check_is_text(path: Path) -> None:
    """Refuse a format that we know and cannot read as a table, and say how to convert it."""
    start = first_text(path)
    for mark, kind in _OTHER_FORMATS.items():
        if re.match(mark, start, re.DOTALL):
            raise InputError(f"{path} is {kind.format(str(path))}")


def _zip_format(path: Path, head: bytes) -> Format | None:
    """None for an archive that merely packs a file."""
    try:
        suffixes = {name[-4:] for name in zipped_names(path, hidden=True)}
    except BadZipFile:  # The likeliest reader will report the damage.
        if b".npy" in head[:300]:
            return "npz"
        return None if path.suffix.lower() == ".zip" else "workbook"
    if ".pkl" in suffixes:
        raise InputError(f"{path} holds {PICKLED}. Save the array with numpy.save.")
    if ".npy" in suffixes:
        return "npz"
    if "content.xml" in (names := zipped_names(path)):
        raise InputError(f"{path} is an OpenDocument file. Save it as CSV or .xlsx.")
    return "workbook" if any(name.endswith(".xml") for name in names) else None
