"""An experiment's folder: saves each run as it arrives, and knows which are finished."""

import codecs
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Generic

import msgspec

from mbs_gateway.files.versioned import read_versioned, reading, replace_file, writing
from mbs_gateway.results.run_folder import new_folder
from noma_common.errors import InputError, RunError
from noma_testbed.experiments.plan import Experiment, Kind, M, R

RUNS = "runs.jsonl"

log = logging.getLogger(__name__)


class Store(Generic[M, R]):
    """`runs.jsonl` is the record. The tables are made from it, and never read back."""

    def __init__(self, path: Path, experiment: Experiment[M, R], finished: list[R]) -> None:
        self.path = path
        self.experiment = experiment
        self.records = finished
        self.manifest = experiment.manifest
        text = msgspec.json.format(msgspec.json.encode(self.manifest))
        with writing(path):
            # In this order, the manifest is true of every stored run at every moment.
            replace_file(path / experiment.kind.manifest_file, text + b"\n")
            replace_file(path / RUNS, msgspec.json.Encoder().encode_lines(finished))
        self.write_tables()

    def add(self, record: R) -> None:
        line = msgspec.json.encode(record).decode() + "\n"
        lines = self.experiment.kind.table_lines(self.manifest, record)
        for name, text in {RUNS: line, **lines}.items():
            with writing(self.path, RunError), (self.path / name).open("ab") as file:
                file.write(text.encode())
        self.records.append(record)

    def write_tables(self) -> None:
        tables = self.experiment.kind.tables(self.path, self.manifest, self.records)
        with writing(self.path, RunError):
            for name, text in tables.items():
                replace_file(self.path / name, text.encode())


@contextmanager
def open_store(out: Path | None, experiment: Experiment[M, R]) -> Iterator[Store[M, R]]:
    """A new folder, or one whose finished runs all belong to `experiment`. Failed ones are due."""
    kind, asked = experiment.kind, experiment.manifest
    path = out if out and kind.is_in(out) else new_folder(out, experiment.label)
    with _locked(path, kind.noun):
        finished: list[R] = []
        if (path / kind.manifest_file).exists():
            stored, records = read_store(path, kind)
            finished = [record for record in records if record.error is None]
            if finished and (found := [*dict.fromkeys(kind.differences(asked, stored, finished))]):
                raise InputError(
                    f"{path} holds a different {kind.noun}: {'; '.join(found[:4])}. A {kind.noun} "
                    f"can gain {kind.may_gain}; for anything else, choose another --out."
                )
            if caution := kind.caution(stored, finished):
                log.warning("%s %s", path, caution)
        yield Store(path, experiment, finished)


def read_store(path: Path, kind: Kind[M, R]) -> tuple[M, list[R]]:
    """A line that cannot be read, such as one torn by a crash, is a run not yet finished."""
    manifest = read_versioned(path / kind.manifest_file, kind.manifest_type, kind.format)
    with reading(path / RUNS):
        content = (path / RUNS).read_bytes() if (path / RUNS).exists() else b""
    records = []
    for line in content.removeprefix(codecs.BOM_UTF8).splitlines():
        with suppress(msgspec.DecodeError, UnicodeError):
            records.append(msgspec.json.decode(line, type=kind.record_type))
    return manifest, list({record.key: record for record in records}.values())


@contextmanager
def _locked(path: Path, noun: str) -> Iterator[None]:
    """The system lifts the lock when the process ends, however it does."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    with writing(path):
        descriptor = os.open(path, os.O_RDONLY)
    try:
        with suppress(OSError):  # Some network file systems have no locks.
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another {noun} is running in {path}") from None
        yield
    finally:
        os.close(descriptor)
