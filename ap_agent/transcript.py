"""One AP's own record of a run: what it was told, and what it chose.

A transcript is a line that names its format, then blocks: a header, lists of exchanges, and an
empty list to end. Each block is compressed and checked on its own, so an AP that is killed
leaves all but its last moment, and a cut is never taken for damage.
"""

import hashlib
import re
import struct
import time
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated, BinaryIO, NamedTuple, TypeVar

import msgspec
import numpy as np

from noma_common.errors import InputError, RunError
from noma_common.limits import MAX_MESSAGE_BYTES, MAX_PLAN_SLOTS
from noma_common.messages import Hello, Plan
from noma_common.records import RECORD_BYTES
from noma_common.user_code import split_class_name
from noma_common.validation import plain_words
from noma_common.version import __version__

FORMAT = 1
_FIRST_LINE = re.compile(rb"noma transcript (\d+)\n")
_PREFIX = struct.Struct("<II")  # A block's length, and the same with every bit flipped.
_BLOCK_BYTES = 2**18
_BLOCK_S = 0.25
_MOST_BLOCK_BYTES = 8 * MAX_MESSAGE_BYTES
_FEWEST_TO_SPLIT = 64 * RECORD_BYTES
_NO_TOKEN = bytes(16)

_T = TypeVar("_T")


class Header(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    seed: Annotated[int, msgspec.Meta(ge=0)]
    max_plan: Annotated[int, msgspec.Meta(ge=1, le=MAX_PLAN_SLOTS)]
    policy: str | None
    """The policy that the AP brought itself. A file has its absolute path."""
    policy_sha256: str | None
    """Of that file, so that a copy can be recognised."""
    versions: dict[str, str]


class Exchange(NamedTuple):
    request: Hello | Plan
    answer: bytes
    """The frame as it came off the wire."""


def versions() -> dict[str, str]:
    """Of the code that a replay depends on."""
    return {"noma-testbed": __version__, "numpy": np.__version__}


def file_sha256(path: Path) -> str | None:
    with suppress(OSError, ValueError):
        if path.is_file():
            return hashlib.sha256(path.read_bytes()).hexdigest()
    return None


class TranscriptWriter:
    def __init__(self, path: Path, *, name: str, seed: int, policy: str | None, max_plan: int):
        file, class_name = split_class_name(policy or "")
        sha256 = file_sha256(Path(file)) if file else None
        header = Header(
            name=name,
            seed=seed,
            max_plan=max_plan,
            policy=f"{Path(file).absolute()}:{class_name}" if sha256 else policy,
            policy_sha256=sha256,
            versions=versions(),
        )
        self._path = path
        self._pending: list[msgspec.Raw] = []
        self._pending_bytes = 0
        self._due = 0.0
        try:
            self._file = path.open("xb")
            self._file.write(b"noma transcript %d\n" % FORMAT)
            self._write_block(header)
        except OSError as error:
            raise InputError(self._cannot_write(error)) from None

    def add(self, request: Hello | Plan, answer: bytes) -> None:
        """One exchange. `answer` is the frame as it came off the wire."""
        request = msgspec.structs.replace(request, token=_NO_TOKEN)
        entry = msgspec.msgpack.encode((request, _to_planes(answer)))
        self._pending.append(msgspec.Raw(entry))
        self._pending_bytes += len(entry)
        if self._pending_bytes >= _BLOCK_BYTES or time.monotonic() >= self._due:
            self._flush()

    def close(self) -> None:
        if self._pending:
            self._flush()
        if not self._file.closed:
            self._flush()  # The empty list that marks the end.
            self._file.close()

    def _flush(self) -> None:
        pending, self._pending, self._pending_bytes = self._pending, [], 0
        self._due = time.monotonic() + _BLOCK_S
        try:
            self._write_block(pending)
        except OSError as error:
            with suppress(OSError):
                self._file.close()
            raise RunError(self._cannot_write(error)) from None

    def _write_block(self, content: object) -> None:
        block = zlib.compress(msgspec.msgpack.encode(content), level=1)
        self._file.write(_PREFIX.pack(len(block), len(block) ^ 0xFFFFFFFF) + block)
        self._file.flush()

    def _cannot_write(self, error: OSError) -> str:
        return f"cannot write the transcript {self._path}: {error.strerror}"


class Transcript:
    """Reads a transcript, a block at a time. Raises `InputError` where it is damaged."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with closing(self._blocks()) as blocks:
            first = next(blocks, None)
        if first is None:
            raise self._damaged("it ends within its header")
        self.header = self._decode(first, Header)
        self.is_cut = False
        """Whether it lacks its end, as when the AP was killed. Known once it has been read."""

    def __iter__(self) -> Iterator[Exchange]:
        blocks = self._blocks()
        next(blocks)
        for block in blocks:
            exchanges = self._decode(block, list[tuple[Hello | Plan, bytes]])
            if not exchanges:
                return
            for request, planes in exchanges:
                yield Exchange(request, _from_planes(planes))
        self.is_cut = True

    def _blocks(self) -> Generator[bytes, None, None]:
        try:
            with self.path.open("rb") as file:
                self._check_format(file.readline(64))
                while (block := self._read_block(file)) is not None:
                    yield block
        except OSError as error:
            raise InputError(f"cannot read the transcript {self.path}: {error.strerror}") from None

    def _check_format(self, line: bytes) -> None:
        match = _FIRST_LINE.fullmatch(line)
        if match is None:
            raise InputError(f"{self.path} is not a transcript, or was not copied byte for byte")
        if int(match[1]) != FORMAT:
            raise InputError(
                f"{self.path} has format {int(match[1])}; upgrade noma-testbed to read it"
            )

    def _read_block(self, file: BinaryIO) -> bytes | None:
        where = f"the block at byte {file.tell():,}"
        if len(prefix := file.read(_PREFIX.size)) < _PREFIX.size:
            return None
        length, flipped = _PREFIX.unpack(prefix)
        if length ^ flipped != 0xFFFFFFFF or length > _MOST_BLOCK_BYTES:
            raise self._damaged(f"{where} has a wrong length")
        if len(packed := file.read(length)) < length:
            return None
        inflater = zlib.decompressobj()
        with suppress(zlib.error):
            block = inflater.decompress(packed, _MOST_BLOCK_BYTES)
            if inflater.eof:
                return block
        raise self._damaged(f"{where} fails its checksum")

    def _decode(self, block: bytes, kind: type[_T]) -> _T:
        try:
            return msgspec.msgpack.decode(block, type=kind)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise self._damaged(plain_words(error, "a record")) from None

    def _damaged(self, how: str) -> InputError:
        return InputError(f"the transcript {self.path} is damaged: {how}")


def _to_planes(frame: bytes) -> bytes:
    """Every record's first byte, then every second, and so on: noise apart from what repeats."""
    return _transpose(frame, (-1, RECORD_BYTES))


def _from_planes(planes: bytes) -> bytes:
    return _transpose(planes, (RECORD_BYTES, -1))


def _transpose(content: bytes, shape: tuple[int, int]) -> bytes:
    if len(content) < _FEWEST_TO_SPLIT:
        return content
    whole = len(content) - len(content) % RECORD_BYTES
    return np.frombuffer(content, np.uint8, whole).reshape(shape).T.tobytes() + content[whole:]
