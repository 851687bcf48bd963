"""Takes snapshots of a run, in the run's own thread and in a small share of its time."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from mbs_gateway.results import wording
from mbs_gateway.results.objective import Score
from mbs_gateway.results.stored import Event
from mbs_gateway.results.summary import Summary
from mbs_gateway.results.timeline import Window
from mbs_gateway.run import Observer, Progress, Run
from mbs_gateway.scenario.conditions import conditions_of
from mbs_gateway.scenario.model import Scenario
from noma_common.records import NO_CHANNEL
from noma_common.text import printable, some_of
from noma_testbed.live.snapshot import (
    Ap,
    ApState,
    Figures,
    Layout,
    Now,
    Point,
    Result,
    Sent,
    Snapshot,
    Verdict,
)
from noma_testbed.live.updates import updated
from noma_testbed.terminal.progress import Speedometer

# The browser may share the run's cores, and a frame costs it more the more APs there are.
_PAUSE_S, _PAUSE_PER_AP_S, _LONGEST_PAUSE_S = 0.25, 0.01, 2.0
_MOST_TIME_SHARE = 0.01
_GONE: dict[str, ApState] = {"lost": "lost", "left": "left"}
_BACK = ("joined", "returned", "restarted")


def first_snapshot(scenario: Scenario) -> Snapshot:
    """What there is to show before any AP has joined."""
    aps = [Ap("joining", []) for _ in scenario.aps]
    layout = Layout.of(scenario)
    score = Score(dict.fromkeys(layout.measures), "")
    verdict = Verdict("No figures yet", tiles=wording.leading_figures(score))
    return Snapshot(layout, Now(verdict=verdict, aps=aps), scenario.gain_db)


class Watcher(Observer):
    """Follows a run, and changes nothing in it.

    Args:
        first: The snapshot to start from.
        publish: Is given each later snapshot. It must not wait.
    """

    def __init__(self, first: Snapshot, publish: Callable[[Snapshot], None]) -> None:
        self._snapshot, self._publish = first, publish
        self._pause_s = min(_PAUSE_S + _PAUSE_PER_AP_S * len(first.layout.aps), _LONGEST_PAUSE_S)
        self._due = 0.0
        self._timeline: list[Point] = []
        self._events: list[Event] = []
        self._window: Window | None = None
        self._held: dict[int, tuple[int, ...]] = {}
        self._absent: dict[str | None, ApState] = dict.fromkeys(first.layout.aps, "joining")
        self._wait: Event | None = None
        self._speed = Speedometer()

    def on_event(self, event: Event) -> None:
        if event.kind == "waiting":
            self._wait = event
            return
        self._events.append(event)
        if event.kind == "stage":
            self._wait = None
        if event.kind in _GONE:
            self._absent[event.ap] = _GONE[event.kind]
        elif event.kind in _BACK:
            self._absent.pop(event.ap, None)

    def on_window(self, window: Window) -> None:
        fields = {name: getattr(window, name) for name in Point.__struct_fields__}
        self._timeline.append(Point(**fields))
        self._window = window
        self._held |= {ap: held for ap, held in enumerate(window.allocation) if held}

    def on_progress(self, progress: Progress) -> None:
        self._speed.note(progress, time.monotonic())

    def on_tick(self, run: Run) -> None:
        if (now_s := time.monotonic()) >= self._due:
            cpu_s = time.thread_time()
            self._show(run, self._now(run))
            self._due = now_s + max(self._pause_s, (time.thread_time() - cpu_s) / _MOST_TIME_SHARE)

    def show_result(self, run: Run, summary: Summary, folder: Path) -> None:
        """From now on, the figures are those of `summary`."""
        now = self._now(run)
        aps = []
        for ap, own in zip(now.aps, summary.per_ap, strict=True):
            if own.rate_mbps is not None:
                ap = replace(ap, rate_mbps=own.rate_mbps, power_w=own.power_w, outage=own.outage)
            is_starved = own.name in summary.starved
            aps.append(replace(ap, steady_rate_mbps=own.steady_rate_mbps, is_starved=is_starved))
        lines = [*filter(None, [summary.reason]), *wording.remarks(summary)]
        shares, tiles = Score.of(summary).shares, wording.main_figures(summary)
        now = Now(
            state=summary.status,
            policy=summary.policy,
            stage=now.stage,
            slot=summary.slots,
            slots_per_s=summary.slots / summary.wall_s if summary.wall_s else None,
            verdict=Verdict(*wording.outcome(summary), lines, tiles, shares, summary.losses),
            figures=_final_figures(summary),
            aps=aps,
            result=Result(summary.digest, printable(str(folder))),
        )
        self._show(run, now)

    def show_report(self, report: Path | None) -> None:
        """Take the last snapshot, which has the report."""
        content = None
        with suppress(OSError):
            content = report.read_bytes() if report else None
        self._snapshot = self._snapshot._replace(report=content)
        self._amend_result(report=report and printable(str(report)), is_saved=True)

    def follow(self, update: str, folder: Path) -> None:
        """Show what a watcher on another machine has published. Its results come to `folder`."""
        self._snapshot = updated(self._snapshot, update)
        self._amend_result(folder=printable(str(folder)))

    def _amend_result(self, **changes: object) -> None:
        now = self._snapshot.now
        result = now.result and replace(now.result, **changes)
        self._snapshot = self._snapshot._replace(now=replace(now, result=result))
        self._publish(self._snapshot)

    def _show(self, run: Run, now: Now) -> None:
        timeline, events = tuple(self._timeline), tuple(self._events)
        self._snapshot = Snapshot(self._snapshot.layout, now, run.engine.gain_db, timeline, events)
        self._publish(self._snapshot)

    def _now(self, run: Run) -> Now:
        engine, aps = run.engine, list(self._aps(run))
        return Now(
            state="running" if run.has_started else "starting",
            policy=run.policy_names(),
            stage=engine.stage if run.has_started else None,
            slot=engine.slot,
            slots_per_s=self._speed.slots_per_s,
            left_s=self._speed.left_s,
            waiting=self._waiting(run, aps),
            verdict=self._verdict(run),
            figures=self._timeline[-1] if self._timeline else Figures(),
            aps=aps,
        )

    def _waiting(self, run: Run, aps: list[Ap]) -> str | None:
        """A reminder comes only every few seconds, and stands until the run moves."""
        expected = zip(self._snapshot.layout.aps, aps, run.engine.present, strict=True)
        late = [name for name, ap, is_due in expected if is_due and ap.state not in ("on", "off")]
        if late:
            return f"waiting for {some_of(late)} to {'come back' if run.has_started else 'join'}"
        return self._wait.text if self._wait and self._wait.slot == run.engine.slot else None

    def _verdict(self, run: Run) -> Verdict:
        layout, window = self._snapshot.layout, self._window
        if window is None:
            return self._snapshot.now.verdict
        score = Score.in_window(window, layout.stages)
        losses, tiles = run.engine.ledger.last_window.losses, wording.leading_figures(score)
        if losses and "rate_share" in score.shares:
            tiles.append(wording.loss_figure(losses))
        tiles += wording.window_figures(window)
        meaning = " ".join(wording.explanation(score, conditions_of(run.scenario)))
        headline = f"The APs have {wording.phrase(score)}"
        return Verdict(headline, "plain", [meaning], tiles, score.shares, losses)

    def _aps(self, run: Run) -> Iterator[Ap]:
        engine, connections = run.engine, run.connections and run.connections()
        signals, sums, active = self._signals(run), engine.ledger.last_window, engine.active
        transmitters, late_slots = run.scenario.transmitters, engine.late_slots
        has_levels = bool(self._timeline) and self._timeline[-1].rate_mbps is not None
        rates, powers, outages = sums.rate_mbps, sums.power_w, sums.outages(transmitters)
        for index, (ap, own) in enumerate(zip(run.scenario.aps, transmitters, strict=True)):
            state: ApState = "on" if active[index] else "off"
            if connections and not connections[index].online:
                # The goodbyes that follow the end of a run are not events, and change nothing.
                state = self._absent.get(ap.name, state if engine.present[index] else "lost")
            trip_ms = connections[index].traffic.round_trip_median_ms if connections else None
            late = late_slots[index] if late_slots else None
            if state != "on":
                held = self._held.get(index, ())
                yield Ap(state, [], round_trip_ms=trip_ms, late_slots=late, vacated=held)
                continue
            sent = [signal for signal in signals[own] if signal.channel != NO_CHANNEL]
            rate_mbps = float(rates[own].sum() / sums.slots) if has_levels else None
            power_w = float(powers[own].sum() / sums.slots) if has_levels else None
            yield Ap(state, sent, rate_mbps, power_w, outages[index], trip_ms, late)

    def _signals(self, run: Run) -> list[Sent]:
        """Each transmitter's in the last slot. `decoded` is the truth, whatever the AP was told."""
        signals, decoded = run.engine.last_signals(), run.engine.last_decoded()
        columns = signals["channel"].tolist(), signals["level"].tolist(), decoded.tolist()
        return list(map(Sent, *columns))


def _final_figures(summary: Summary) -> Figures:
    best = summary.joint_optimum
    return Figures(
        None if summary.optimum is None else summary.share,
        summary.rate_mbps,
        summary.power_w,
        best.rate_mbps if best else None,
        best.power_w if best else None,
        summary.rate_share,
        summary.efficiency_share,
    )
