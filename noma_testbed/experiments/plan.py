"""What every kind of experiment gives the runner and the store."""

import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, NamedTuple, Protocol, TypeVar


class Record(Protocol):
    """One line of `runs.jsonl`: what came of one run. A `msgspec.Struct`."""

    @property
    def key(self) -> Hashable:
        """Which run it is."""

    @property
    def error(self) -> str | None:
        """Why the run failed. A failed run is repeated when the experiment resumes."""


M = TypeVar("M")
R = TypeVar("R", bound=Record)
R_co = TypeVar("R_co", bound=Record, covariant=True)


class Job(Protocol[R_co]):
    """One run, pickled on its way to a worker that may have none of the user's files."""

    @property
    def key(self) -> Hashable:
        """That of its record."""

    def perform(self) -> R_co:
        """Perform the run."""

    def failed(self, reason: str) -> R_co:
        """The record of a run that raised or killed its workers. Raise to end the experiment."""


class Kind(NamedTuple, Generic[M, R]):
    """How one kind of experiment is stored: a manifest, beside the records in `runs.jsonl`."""

    noun: str
    manifest_file: str
    format: int
    manifest_type: type[M]
    record_type: type[R]
    may_gain: str
    """What may be added when it resumes."""
    differences: Callable[[M, M, list[R]], Iterator[str]]
    """Given the asked and the stored manifest: why the stored runs do not belong to the first."""
    tables: Callable[[Path, M, list[R]], dict[str, str]]
    """Given the folder too: the text of each file that is made from the records, by its name."""
    table_lines: Callable[[M, R], dict[str, str]] = lambda manifest, record: {}
    """What to append to those files as a record arrives."""
    caution: Callable[[M, list[R]], str | None] = lambda stored, finished: None
    """What to warn of when an experiment with these runs is resumed."""

    def is_in(self, folder: Path) -> bool:
        return os.path.isfile(folder / self.manifest_file)  # noqa: PTH113 - never raises


@dataclass(frozen=True)
class Experiment(Generic[M, R]):
    """The runs to perform."""

    kind: Kind[M, R]
    manifest: M
    label: str
    """Ends the name of a new folder under `runs/`."""
    description: str
    series: Sequence[tuple[Job[R], range]]
    """Each job with the seeds to run it on. It is a dataclass with the field `seed`."""
    refusals: Sequence[R] = ()
    """The records of runs that are known to fail, and so have no job."""
    prepare: Callable[[Path, list[R], Callable[[], bool], Callable[[str], None]], bool] = (
        lambda folder, finished, should_stop, say: True
    )
    """What to do in the locked folder before any run. It returns whether to perform them."""
    borrowed: Sequence[R] = ()
    """The records of runs that another experiment has performed."""
    copies: Callable[[R], Iterable[R]] = lambda record: ()
    """The records of all runs that are the same as this one."""
    is_copy: Callable[[Any], bool] = lambda key: False
    """Whether the job with this key gets its record from another, and is not performed."""

    @property
    def runs(self) -> int:
        return sum(len(seeds) for _, seeds in self.series) + len(self.refusals)

    def jobs(self) -> Iterator[Job[R]]:
        """Seed by seed, so that an interrupted experiment has compared its policies evenly."""
        for seed in sorted({seed for _, seeds in self.series for seed in seeds}):
            for job, seeds in self.series:
                if seed in seeds:
                    yield replace(job, seed=seed)  # type: ignore[type-var]
