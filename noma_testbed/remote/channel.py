"""Messages and files between the launcher and a steward, over a pair of pipes."""

import base64
import itertools
import json
import queue
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

Message = Sequence[Any]
"""A kind, and its arguments."""

MARK = "\x1e"
"""Begins a message, as in RFC 7464, to set it apart from other output such as a login's banner."""
BEAT_S = 1.0
_CHUNK_BYTES = 2**16


class Channel:
    """Lines of JSON both ways, with a `beat` when there is nothing to say. Sending never blocks.

    `opening` is written first, as it is.
    """

    def __init__(
        self,
        reader: IO[bytes],
        writer: IO[bytes],
        deliver: Callable[[Message], None],
        opening: bytes = b"",
    ) -> None:
        self._reader, self._writer, self._deliver = reader, writer, deliver
        self._outbox: queue.SimpleQueue[Iterable[Message] | None] = queue.SimpleQueue()
        self._is_closing = False
        in_background(self._read)
        self.writing = in_background(self._write, opening)

    def send(self, *message: object) -> None:
        self._outbox.put([message])

    def send_all(self, *batches: Iterable[Message]) -> None:
        """They are read as the link takes them. If that fails, the rest is not sent."""
        self._outbox.put(itertools.chain(*batches))

    def close(self) -> None:
        """What is queued still goes out, except for files."""
        self._is_closing = True
        self._outbox.put(None)

    def _read(self) -> None:
        with suppress(OSError, ValueError), self._reader:
            for line in self._reader:
                if text := line.partition(MARK.encode())[2]:
                    self._deliver(json.loads(text))
        self._deliver(["closed"])

    def _write(self, opening: bytes) -> None:
        with suppress(OSError), self._writer:
            self._writer.write(opening)
            for message in self._outgoing():
                if not (self._is_closing and message[0] == "file"):
                    self._writer.write(f"{MARK}{json.dumps(message)}\n".encode())
                    self._writer.flush()

    def _outgoing(self) -> Iterator[Message]:
        while True:
            try:
                if (batch := self._outbox.get(timeout=BEAT_S)) is None:
                    return
                yield from batch
            except queue.Empty:
                yield ["beat"]
            except OSError as error:
                self._deliver(["failed", str(error)])


def in_background(work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def file_messages(folder: Path, prefix: str = "") -> Iterator[Message]:
    """Every file under `folder`, in pieces for `append_piece`."""
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        with path.open("rb") as file:
            for _ in range(path.stat().st_size // _CHUNK_BYTES + 1):
                piece = base64.b64encode(file.read(_CHUNK_BYTES)).decode()
                yield "file", prefix + path.relative_to(folder).as_posix(), piece


def append_piece(path: Path, piece: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        file.write(base64.b64decode(piece))
