"""Writes a run folder as the run goes, and reads one back, even if its gateway was killed."""

import csv
import io
import itertools
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

import msgspec

from mbs_gateway.files.csv_text import csv_line, csv_text
from mbs_gateway.files.versioned import read_versioned, reading, replace_file
from mbs_gateway.results.stored import FORMAT, Event
from mbs_gateway.results.summary import Summary
from mbs_gateway.results.timeline import Window
from mbs_gateway.scenario import save_scenario
from mbs_gateway.scenario.lateness import HEADING, LATENESS_FILE, Lateness
from mbs_gateway.scenario.model import Scenario
from noma_common.errors import InputError
from noma_common.paths import user_path

SUMMARY = "summary.json"
INTERIM_SUMMARY = "checkpoint.json"
"""The summary of a run that has not ended. A run cannot be resumed from it."""
TIMELINE = "timeline.csv"
EVENTS = "events.jsonl"
_RESERVE = ".reserve"
_RESERVE_BYTES = 2**16
_LEAST_FREE_BYTES = 2**20


def new_folder(out: Path | None, label: str) -> Path:
    """Create `out`, which may exist if it is empty, or else a new folder under `runs/`."""
    try:
        folder = _create_under(Path("runs"), label) if out is None else user_path(out)
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder} is not empty; nothing is overwritten, so choose another")
        if not os.access(folder, os.W_OK):
            raise InputError(f"cannot write to {folder}: it is read-only")
        if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
            raise InputError(f"cannot write to {folder}: the disk is full")
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to {out or 'runs'}: {cause}") from None
    return folder


def _create_under(parent: Path, label: str) -> Path:
    parent.mkdir(exist_ok=True)
    name = f"{datetime.now():%Y%m%d-%H%M%S}-{re.sub(r'[^A-Za-z0-9_.-]+', '_', label)[:60]}"
    for attempt in itertools.count(1):
        folder = parent / (name if attempt == 1 else f"{name}-{attempt}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


class Recorder:
    """Every write reaches the system at once, so a killed gateway leaves a readable folder.

    Once the run has begun, a write that fails sets `failure` and leaves its file as it was.
    """

    def __init__(self, folder: Path, scenario: Scenario, interim: Summary) -> None:
        self.folder = folder
        self.failure: str | None = None
        text = interim.to_json()
        try:
            (folder / EVENTS).touch(exist_ok=False)  # Claims the folder against a second run.
            (folder / _RESERVE).write_bytes(os.urandom(2 * len(text) + _RESERVE_BYTES))
            save_scenario(scenario, folder)
            (folder / TIMELINE).write_text(csv_line(Window.__struct_fields__), "utf-8")
            replace_file(folder / INTERIM_SUMMARY, text.encode())
        except FileExistsError:
            raise InputError(f"cannot write to {folder}: another run has taken it") from None
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None

    def add_window(self, window: Window) -> None:
        cells = msgspec.structs.asdict(window)
        cells["phase"] = window.phase and csv_text(window.phase)
        cells["allocation"] = "|".join(" ".join(map(str, held)) for held in window.allocation)
        if self.failure is None:  # A timeline may stop short, but it has no gaps.
            self._append(TIMELINE, csv_line(cells.values()))

    def add_event(self, event: Event) -> None:
        self._append(EVENTS, msgspec.json.encode(event).decode() + "\n")

    def add_lateness(self, lateness: list[Lateness]) -> None:
        with self._writing(LATENESS_FILE):
            if not (path := self.folder / LATENESS_FILE).exists():
                path.write_text(HEADING, "utf-8")
        self._append(LATENESS_FILE, "".join(map(csv_line, lateness)))

    def write_interim(self, summary: Summary) -> None:
        """The summary that stands if the gateway is killed before it writes the real one."""
        with self._writing(INTERIM_SUMMARY):
            replace_file(self.folder / INTERIM_SUMMARY, summary.to_json().encode())

    def release_reserve(self) -> None:
        """Give back the space that was held so that a full disk still takes the summary."""
        with suppress(OSError):
            (self.folder / _RESERVE).unlink()

    def finish(self, summary: Summary) -> None:
        with self._writing(SUMMARY):
            replace_file(self.folder / SUMMARY, summary.to_json().encode())
            (self.folder / INTERIM_SUMMARY).unlink(missing_ok=True)

    def _append(self, name: str, line: str) -> None:
        path = self.folder / name
        with self._writing(name):
            whole_bytes = path.stat().st_size
            try:
                with path.open("ab") as file:
                    file.write(line.encode())
            except OSError:
                os.truncate(path, whole_bytes)
                raise

    @contextmanager
    def _writing(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or f"cannot write {self.folder / name}: {error.strerror}"


def read_summary(folder: Path) -> Summary:
    """`summary.json`, or the interim summary of a run that has not written it."""
    path = next(
        (folder / name for name in (SUMMARY, INTERIM_SUMMARY) if (folder / name).exists()), None
    )
    if path is None:
        raise InputError(f"{folder} is not a run folder: it has no {SUMMARY}")
    return read_versioned(path, Summary, FORMAT)


def read_timeline(folder: Path) -> list[Window]:
    windows = []
    with reading(folder / TIMELINE):
        for row in csv.DictReader(io.StringIO(_whole_lines(folder / TIMELINE))):
            cells: dict[str, object] = {key: cell or None for key, cell in row.items()}
            cells["allocation"] = [held.split() for held in (row["allocation"] or "").split("|")]
            windows.append(msgspec.convert(cells, Window, strict=False))
    return windows


def read_events(folder: Path) -> list[Event]:
    with reading(folder / EVENTS):
        return msgspec.json.Decoder(Event).decode_lines(_whole_lines(folder / EVENTS))


def _whole_lines(path: Path) -> str:
    """A full disk or a kill may have cut the last line short."""
    content = path.read_bytes()
    return content[: content.rfind(b"\n") + 1].decode("utf-8-sig")
