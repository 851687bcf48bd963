"""The lines of a user's text file, however it was encoded or packed, in constant memory."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from noma_common.errors import InputError
from noma_common.limits import MAX_LINE_LENGTH
from noma_common.text import shown, some_of

log = logging.getLogger(__name__)

ZIP = b"PK\x03\x04"
_PACKERS = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ": lzma}
_HIDDEN = re.compile(r"(^|/)(\.|$)")
_CHUNK_BYTES = 2**20
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Most likely first: a few accented names are seldom enough to tell these apart.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "mac_roman", "cp850")
_PLAUSIBLE_CHAOS = 0.1


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the failures of reading `path` into errors that name it."""
    try:
        if not path.is_file():
            problem = "is not a regular file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}.")
        yield
    except (gzip.BadGzipFile, BadZipFile, lzma.LZMAError, zlib.error, EOFError) as error:
        raise InputError(f"{path} is damaged or cut short: {error}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None


def check_size(path: Path, size_bytes: int, max_bytes: int) -> None:
    if size_bytes > max_bytes:
        raise InputError(f"{path} is over the limit of {max_bytes // 2**20} MiB, once unpacked.")


def read_lines(path: Path, max_bytes: int, encoding: str | None = None) -> Generator[str]:
    """Each line of a plain or compressed file, ending in `\\n` whatever the file's line ends are.

    A byte-order mark outranks `encoding`. With neither, the encoding is detected.
    """
    with reading(path):
        encoding = _survey(path, max_bytes, encoding)
        with io.TextIOWrapper(_open(path), encoding) as text:
            try:
                lines = iter(lambda: text.readline(MAX_LINE_LENGTH + 1), "")
                for number, line in enumerate(lines, 1):
                    if len(line) > MAX_LINE_LENGTH:
                        limit = f"the limit of {MAX_LINE_LENGTH:,} characters"
                        raise InputError(f"{path}, line {number} is over {limit}.")
                    # Joined files have a mark on later lines too. DOS ends a file with Ctrl-Z.
                    yield line.strip("\ufeff\x1a")
            except UnicodeError:
                raise InputError(f"{path} is not {encoding} text. Save it as UTF-8.") from None


def first_text(path: Path) -> str:
    """The start of the file, with a letter for each byte: enough to tell its format."""
    with reading(path), _open(path) as file:
        head: bytes = file.read(2 * MAX_LINE_LENGTH)
    text = head.replace(b"\0", b"").decode("latin-1")  # which reads ASCII in UTF-16 too
    return text.replace("\r", "\n").lstrip("\xef\xbb\xbf\xff\xfe \t\n")


def zipped_names(path: Path, *, hidden: bool = False) -> list[str]:
    """The files in a zip archive. Folders, and the files that macOS adds, are `hidden`."""
    try:
        with ZipFile(path) as archive:
            return [name for name in archive.namelist() if hidden or not _HIDDEN.search(name)]
    except (NotImplementedError, ValueError) as error:
        raise BadZipFile(error) from None


def _open(path: Path) -> Any:
    """The file's bytes, unpacked."""
    with path.open("rb") as file:
        head = file.read(10)
    if head.startswith(ZIP):
        if len(names := zipped_names(path)) != 1:
            found = some_of(map(shown, names)) or "nothing"
            raise InputError(f"{path} is a zip archive of {found}. Unpack the file that you mean.")
        with ZipFile(path) as archive:
            try:
                return archive.open(names[0])
            except RuntimeError as error:  # a password, or an unknown method
                raise InputError(f"Unpack the zip archive {path} first: {error}.") from None
    packers = (packer for mark, packer in _PACKERS.items() if re.match(mark, head))
    return next(packers, io).open(path, "rb")


def _survey(path: Path, max_bytes: int, declared: str | None) -> str:
    """Check the size before any slow parsing, and find the encoding."""
    check_size(path, path.stat().st_size, max_bytes)
    decoder = codecs.getincrementaldecoder("utf-8")()
    not_utf8 = b""
    with _open(path) as file:
        head = chunk = file.read(_CHUNK_BYTES)
        while chunk:
            check_size(path, file.tell(), max_bytes)
            following = file.read(_CHUNK_BYTES)
            try:
                decoder.decode(chunk, final=not following)
            except UnicodeDecodeError:
                not_utf8 = not_utf8 or chunk
                decoder.reset()
            chunk = following
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if declared is not None:
        return _known(declared)
    if b"\0" in head:
        return _unmarked_utf16(path, head)
    return _code_page(path, not_utf8) if not_utf8 else "utf-8"


def _known(encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(f'Unknown encoding {shown(encoding)}. Try one like "cp1250".') from None
    return encoding


def _unmarked_utf16(path: Path, head: bytes) -> str:
    """Digits and separators in UTF-16 have a zero in every other byte."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) < len(head) / 4:
        raise InputError(f"{path} is not a text file. Save it as CSV or plain text.")
    return "utf-16-be" if even > odd else "utf-16-le"


def _code_page(path: Path, chunk: bytes) -> str:
    from charset_normalizer import from_bytes

    lines = [line for line in chunk.splitlines() if not line.isascii()]
    faulty = [line for line in lines if "\ufffd" in line.decode(errors="replace")]
    if 0 < len(faulty) <= len(lines) / 2:
        line = shown(faulty[0].decode(errors="replace"))
        raise InputError(f"{path} mixes UTF-8 with another encoding. Type this line again: {line}.")
    sample = b"\n".join(lines[:200])
    matches = from_bytes(sample, cp_isolation=list(_CODE_PAGES), threshold=1.0)
    chaos = {page: match.chaos for match in matches for page in match.could_be_from_charset}
    encoding = min(_CODE_PAGES, key=lambda page: max(chaos.get(page, 2.0), _PLAUSIBLE_CHAOS))
    example = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", sample.decode(encoding, "replace"))
    log.warning(
        "%s is not UTF-8, and was read as %s. If %s is wrong, save the file as UTF-8.",
        *(path, encoding, shown(example[0] if example else "")),
    )
    return encoding
