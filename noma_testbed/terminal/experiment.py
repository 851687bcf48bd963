"""An experiment's progress on standard error: a live bar on a terminal, and lines elsewhere."""

import time
from typing import Any

from rich import progress as bars

from noma_common.version import __version__
from noma_testbed.experiments.runner import Listener
from noma_testbed.experiments.store import Store
from noma_testbed.experiments.sweep.records import Row
from noma_testbed.experiments.sweep.tables import error_line
from noma_testbed.terminal.progress import Bar

_ENOUGH_RUNS = 6


def time_left(seconds: float) -> str:
    if seconds < 55:
        return f"about {max(5 * round(seconds / 5), 5)} s left"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"about {f'{hours} h ' if hours else ''}{minutes} min left"


class ProgressView(Listener):
    def __init__(self) -> None:
        self._bar = Bar(
            bars.BarColumn(bar_width=None),
            "{task.completed:,} of {task.total:,} runs",
            bars.TimeElapsedColumn(),
            "{task.description}",
            refresh_per_second=2,
        )
        self._began = 0.0
        self._finished = self._enough_runs = 0
        self._has_failed: set[tuple[str, str]] = set()

    def on_start(self, store: Store[Any, Any]) -> None:
        done = len(store.records)
        self._enough_runs = min(len(store.experiment.series), _ENOUGH_RUNS)
        self.say(store.experiment.description)
        kept = f", which has {done:,} finished already" if done else ""
        self.say(f"saving in {store.path}{kept}")
        measures = (getattr(record, "measures", None) for record in store.records)
        if older := {each.version for each in measures if each} - {__version__}:
            self.say(f"some of those were run by version {', '.join(sorted(older))}", "yellow")
        self._bar.add_task("", completed=done, total=store.experiment.runs)

    def on_first_run(self) -> None:
        self._began, self._finished = time.monotonic(), 0
        self._bar.start()

    def on_record(self, record: Any) -> None:
        (task,) = self._bar.tasks
        self._bar.advance(task.id)
        if isinstance(record, Row) and record.error and record.key[:2] not in self._has_failed:
            self._has_failed.add(record.key[:2])
            which = ", ".join(filter(None, (record.policy, record.key[0], f"seed {record.seed}")))
            self.say(f"failed ({which}): {error_line(record.error)}", "yellow")
        self._finished += 1
        left_s = (time.monotonic() - self._began) / self._finished * (task.remaining or 0)
        # The first runs to end are the short ones, so a guess from them would mislead.
        is_known = self._began and self._finished >= self._enough_runs and task.remaining
        self._bar.update(task.id, description=time_left(left_s) if is_known else "")
        done = f"{task.completed:,} of {task.total:,} runs done"
        self._bar.stand_in(f"{done}, {task.description}" if task.description else done)

    def say(self, text: str, style: str = "dim") -> None:
        self._bar.say(text, style)

    def close(self) -> None:
        self._bar.stop()
