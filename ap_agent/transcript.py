"""One AP's own record of a run: what it was told, and what it chose."""

import gzip
from pathlib import Path

import msgspec

from common.errors import InputError
from common.messages import Hello, Plan


class TranscriptWriter:
    def __init__(self, path: Path, *, name: str, seed: int, policy: str | None, max_plan: int):
        try:
            self._file = gzip.GzipFile(path, "xb", compresslevel=1)
        except OSError as error:
            raise InputError(f"cannot write the transcript {path}: {error.strerror}") from None
        self._write({"name": name, "seed": seed, "policy": policy, "max_plan": max_plan})

    def add(self, request: Hello | Plan, answer: bytes) -> None:
        """One exchange. `answer` is the frame as it came off the wire."""
        self._write([msgspec.structs.replace(request, token=bytes(16)), answer])

    def close(self) -> None:
        self._file.close()

    def _write(self, entry: object) -> None:
        self._file.write(msgspec.msgpack.encode(entry))
