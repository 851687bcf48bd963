"""What the benchmarks share that append each run to a file, and so can be resumed."""

import argparse
import json
import multiprocessing
from collections.abc import Callable, Collection, Iterable
from functools import partial
from pathlib import Path
from typing import Any

Job = tuple[Any, ...]
Run = dict[str, Any]


def table_parser(doc: str, rows: Collection[str], most_seeds: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=doc)
    parser.add_argument("results", type=Path)
    parser.add_argument("--data", type=Path, help="without it, the sites are not run")
    parser.add_argument("--only", nargs="+", choices=rows, default=list(rows), metavar="ROW")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--most-seeds", type=int, default=most_seeds, help="to run; 0 only prints")
    parser.add_argument("--jobs", type=int, default=multiprocessing.cpu_count())
    return parser


def play_missing(
    options: argparse.Namespace,
    wanted: Iterable[Job],
    play: Callable[[Path, Any], Run],
    job_of: Callable[[Run], Job],
) -> dict[Job, Run]:
    """Play and save the jobs that the results file lacks. Returns all its runs."""
    options.results.touch()
    done = {job_of(run): run for run in map(json.loads, options.results.read_text().splitlines())}
    if jobs := [job for job in wanted if job not in done]:
        with multiprocessing.get_context("spawn").Pool(options.jobs) as pool:
            for run in pool.imap_unordered(partial(play, options.data), jobs):
                done[job_of(run)] = run
                with options.results.open("a") as file:
                    print(json.dumps(run), file=file)
    return done
