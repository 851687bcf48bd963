"""Progress on standard error: a live bar on a terminal, and occasional lines elsewhere."""

import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from mbs_gateway.results.objective import Score
from mbs_gateway.results.stored import INCIDENTS, Event
from mbs_gateway.results.timeline import Window
from mbs_gateway.run import Observer, Progress
from mbs_gateway.scenario import schedule
from mbs_gateway.scenario.model import Scenario
from noma_common.text import percent, printable
from noma_testbed.terminal import plain_console

_LINE_EVERY_S = 2.0
_WORRYING = ("behind", *INCIDENTS, "rejected")
_SHARES = {
    "share": "{:>6} of the optimum",
    "rate_share": "rate {:>6}",
    "efficiency_share": "efficiency {:>6}",
}
_SPEED_OVER_S = 30.0
_SPEED_AFTER_S = 1.0


class Speedometer:
    """A run's speed over its last half minute, and the time left at that speed.

    Both are None until there is enough to go by. Most policies speed up as they settle, so early
    estimates run long.
    """

    def __init__(self) -> None:
        self._marks: deque[tuple[float, int]] = deque()
        self.slots_per_s: float | None = None
        self.left_s: float | None = None

    def note(self, progress: Progress, now_s: float) -> None:
        self._marks.append((now_s, progress.slot))
        while len(self._marks) > 2 and now_s - self._marks[0][0] > _SPEED_OVER_S:
            self._marks.popleft()
        then_s, slot = self._marks[0]
        if now_s - then_s >= _SPEED_AFTER_S:
            speed = self.slots_per_s = (progress.slot - slot) / (now_s - then_s)
            self.left_s = (progress.slots - progress.slot) / speed if speed else None


class _Lines(Observer):
    def __init__(self, console: Console, scenario: Scenario) -> None:
        self._console, self._stages = console, schedule.stages(scenario.run)
        self._shares: dict[str, float | None] = {}
        self._line_due = 0.0
        self._speed = Speedometer()

    def on_event(self, event: Event) -> None:
        if event.kind == "end":
            return  # The summary follows.
        where = f"slot {event.slot:,}: " if event.slot else ""
        style = "yellow" if event.kind in _WORRYING else "dim"
        self._console.print(printable(where + event.text), style=style, soft_wrap=True)

    def on_window(self, window: Window) -> None:
        self._shares = Score.in_window(window, self._stages).shares

    def on_progress(self, progress: Progress) -> None:
        standing = self._standing(progress)
        if time.monotonic() >= self._line_due and progress.stage != "end":
            self._line_due = time.monotonic() + _LINE_EVERY_S
            self._console.print(f"{progress.stage} stage, {standing}", soft_wrap=True)

    def _standing(self, progress: Progress) -> str:
        self._speed.note(progress, time.monotonic())
        parts = [f"slot {progress.slot:,} of {progress.slots:,}"]
        for name, share in self._shares.items():
            if share is not None:
                parts.append(_SHARES[name].format(percent(share, 1)))
        if self._speed.left_s is not None:
            parts.append(f"{_duration(self._speed.left_s)} left")
        return ", ".join(parts)


class _Live(_Lines):
    def __init__(self, console: Console, scenario: Scenario, bar: bars.Progress) -> None:
        super().__init__(console, scenario)
        self._bar = bar
        self._task = bar.add_task("starting", total=scenario.run.slots, standing="")

    def on_event(self, event: Event) -> None:
        if event.kind not in ("joined", "stage"):
            super().on_event(event)

    def on_progress(self, progress: Progress) -> None:
        standing = self._standing(progress)
        self._bar.update(
            self._task, description=progress.stage, completed=progress.slot, standing=standing
        )


def _duration(seconds: float) -> str:
    if seconds < 99:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 99 * 60 else f"{seconds / 3600:,.1f} h"


@contextmanager
def progress_view(scenario: Scenario) -> Iterator[Observer]:
    console = plain_console(stderr=True)
    size = f"{len(scenario.aps)} APs on {len(scenario.channels)} channels"
    title = scenario.title or scenario.name
    heading = f"{title}: {size}, seed {scenario.seed}; solving for the optimum first"
    console.print(printable(heading), style="dim", soft_wrap=True)
    if not console.is_terminal:
        yield _Lines(console, scenario)
        return
    columns = (
        bars.TextColumn("{task.description:8}"),
        bars.BarColumn(bar_width=None),
        bars.TextColumn("{task.fields[standing]}"),
    )
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        yield _Live(console, scenario, bar)
