"""Progress on standard error: a live bar on a terminal, and occasional lines elsewhere."""

import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars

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


class Bar(bars.Progress):
    """Drawn on a terminal. Elsewhere it is disabled, and `stand_in` gives lines in its place."""

    def __init__(self, *columns: str | bars.ProgressColumn, refresh_per_second: int = 10) -> None:
        console = plain_console(stderr=True)
        super().__init__(
            *columns,
            console=console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=refresh_per_second,
            disable=not console.is_terminal,
        )
        self._line_due = 0.0

    def stop(self) -> None:
        self.live.stop()  # `Progress.stop` may add an empty line where it drew no bar.

    def say(self, text: str, style: str = "dim") -> None:
        self.console.print(printable(text), style=style, soft_wrap=True)

    def stand_in(self, text: str) -> None:
        if self.disable and time.monotonic() >= self._line_due:
            self._line_due = time.monotonic() + _LINE_EVERY_S
            self.say(text)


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


class _RunView(Observer):
    def __init__(self, bar: Bar, scenario: Scenario) -> None:
        self._bar, self._stages = bar, schedule.stages(scenario.run)
        self._task = bar.add_task("starting", total=scenario.run.slots, standing="")
        self._shares: dict[str, float | None] = {}
        self._speed = Speedometer()

    def on_event(self, event: Event) -> None:
        is_on_the_bar = event.kind in ("joined", "stage") and not self._bar.disable
        if event.kind != "end" and not is_on_the_bar:  # The summary follows the end.
            where = f"slot {event.slot:,}: " if event.slot else ""
            self._bar.say(where + event.text, "yellow" if event.kind in _WORRYING else "dim")

    def on_window(self, window: Window) -> None:
        self._shares = Score.in_window(window, self._stages).shares

    def on_progress(self, progress: Progress) -> None:
        standing = self._standing(progress)
        self._bar.update(
            self._task, description=progress.stage, completed=progress.slot, standing=standing
        )
        if progress.stage != "end":
            self._bar.stand_in(f"{progress.stage} stage, {standing}")

    def _standing(self, progress: Progress) -> str:
        self._speed.note(progress, time.monotonic())
        parts = [f"slot {progress.slot:,} of {progress.slots:,}"]
        for name, share in self._shares.items():
            if share is not None:
                parts.append(_SHARES[name].format(percent(share, 1)))
        if self._speed.left_s is not None:
            parts.append(f"{_duration(self._speed.left_s)} left")
        return ", ".join(parts)


def _duration(seconds: float) -> str:
    if seconds < 99:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 99 * 60 else f"{seconds / 3600:,.1f} h"


@contextmanager
def progress_view(scenario: Scenario) -> Iterator[Observer]:
    bar = Bar("{task.description:8}", bars.BarColumn(bar_width=None), "{task.fields[standing]}")
    size = f"{len(scenario.aps)} APs on {len(scenario.channels)} channels"
    title = scenario.title or scenario.name
    bar.say(f"{title}: {size}, seed {scenario.seed}; solving for the optimum first")
    with bar:
        yield _RunView(bar, scenario)
