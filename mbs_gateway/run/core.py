"""What both drivers do around the engine: keep time, record, show progress and sum up."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path

import msgspec

from mbs_gateway.engine import Engine
from mbs_gateway.radio.uplink import Uplink
from mbs_gateway.results.run_folder import Recorder
from mbs_gateway.results.stored import INCIDENTS, NOT_ENDED, Event, Traffic
from mbs_gateway.results.summary import Summary
from mbs_gateway.results.timeline import Window
from mbs_gateway.run.observer import Connection, Observer, Progress
from mbs_gateway.run.summary_builder import SummaryBuilder
from mbs_gateway.scenario.model import Scenario
from mbs_gateway.scenario.timing import timing_of
from noma_common.builtin import CLASS_PREFIX
from noma_common.errors import RunError
from noma_common.messages import Stage, Status
from noma_common.text import printable

_INTERIM_S = 1.0
_RAREST_INTERIM_S = 20.0
_MOST_INCIDENTS = 200
# So that neither a flood nor an AP that comes and goes can fill a disk or a terminal.
_MOST_EVENTS_PER_AP = 1000
_MOST_REJECTIONS_PER_SENDER = 10


class Run:
    """An engine with its events, its folder and its summary.

    A driver calls `start`, plays `engine` and calls `tick` every `TICK_S` seconds, and at last
    calls `finish`.

    Args:
        scenario: What to play.
        folder: An empty folder to record the run in, or None to record nothing.
        observer: Is told of events, timeline rows and progress as they come.
        radio: What becomes of the signals. By default it is the scenario's.

    Raises:
        InputError: If the folder cannot be written.
    """

    def __init__(
        self,
        scenario: Scenario,
        folder: Path | None = None,
        observer: Observer | None = None,
        radio: Uplink | None = None,
    ) -> None:
        self.observers = [observer or Observer()]
        self._created_at, self._is_over = time.monotonic(), False
        self._incidents: list[Event] = []
        self._events_by_ap: Counter[str] = Counter()
        self._rejections: defaultdict[str | None, list[str]] = defaultdict(list)
        self._rejected_messages = self._times_behind = 0
        self._behind: list[str] = []
        self._first_slot_at: float | None = None
        self._last_slot_at: float | None = None
        self._stage: Stage | None = None
        self._last_window: Window | None = None
        self.has_started = False
        self.scenario = scenario
        self.engine = Engine(scenario, self._add_window, self._note_switch, radio)
        self.policies = [ap.policy for ap in scenario.aps]
        """What each AP plays. One that brings its own policy says so when it joins."""
        self.connections: Callable[[], list[Connection]] | None = None
        """Reads each AP's connection. None where the driver has no sockets."""
        self._recorder = Recorder(folder, scenario, self._interim_summary()) if folder else None
        self._interim_due = time.monotonic() + _INTERIM_S

    def start(self) -> None:
        """Call this just before the first slot."""
        self.has_started, self._first_slot_at = True, time.monotonic()
        self._note_stage()
        for ap, own in enumerate(self.scenario.aps):
            if not timing_of(self.scenario, own).is_on(0):
                self._note_switch(ap, False)

    def policy_names(self) -> str:
        """The policies in play, each named once."""
        return ", ".join(dict.fromkeys(map(_short_name, self.policies)))

    def tick(self) -> None:
        """Raises `RunError` if the run can no longer be recorded."""
        engine = self.engine
        slots, share = self.scenario.run.slots, engine.current_share()
        for observer in self.observers:
            if self.has_started:
                observer.on_progress(Progress(engine.stage, engine.slot, slots, share))
            observer.on_tick(self)
        self._record_lateness()
        if self._recorder and (began := time.monotonic()) >= self._interim_due:
            self._recorder.write_interim(self._interim_summary())
            # A large network has a large summary. Spend no more than 2% of the time on it.
            pause_s = min(50 * (time.monotonic() - began), _RAREST_INTERIM_S)
            self._interim_due = began + max(_INTERIM_S, pause_s)
        if self._recorder and self._recorder.failure:
            raise RunError(self._recorder.failure)

    def finish(
        self, status: Status, reason: str | None = None, traffic: list[Traffic] | None = None
    ) -> Summary:
        """Close the books. If the disk has failed, the summary is still returned, and says so."""
        self._is_over = True
        if self._recorder:
            self._recorder.release_reserve()
        self.engine.stop()
        self._record_lateness()
        summary = self._failed_if_unrecorded(self._summarize(status, reason, traffic))
        self.log("end", f"run {summary.status}" + (f": {summary.reason}" if summary.reason else ""))
        if self._recorder:
            self._recorder.finish(self._failed_if_unrecorded(summary))
        return self._failed_if_unrecorded(summary)

    def log(self, kind: str, text: str, ap: str | None = None) -> None:
        """Record an event of `kind` at the present slot. `ap` names the AP that it concerns."""
        if ap is not None:
            self._events_by_ap[ap] += 1
            if self._events_by_ap[ap] > _MOST_EVENTS_PER_AP:
                return
            if self._events_by_ap[ap] == _MOST_EVENTS_PER_AP:
                text += " (its later events are not logged)"
        event = self._event(kind, text, ap)
        if kind in INCIDENTS and len(self._incidents) < _MOST_INCIDENTS:
            self._incidents.append(event)
        if self._recorder:
            self._recorder.add_event(event)
        for observer in self.observers:
            observer.on_event(event)

    def say_waiting(self, left_s: float, what: str) -> None:
        """For whoever is watching. The run folder has the cause and the outcome of each wait."""
        event = self._event("waiting", f"waiting up to {math.ceil(left_s)} s for {what}")
        for observer in self.observers:
            observer.on_event(event)

    def fall_behind(self, news: str) -> None:
        """The run is not keeping its pace. Say so ever more rarely, and in the summary."""
        self._times_behind += 1
        self._behind = [f"The run was {news}."]
        if self._times_behind.bit_count() == 1:
            self.log("behind", news)

    def reject(self, reason: str, ap: str | None = None) -> None:
        """Count a rejected message. Each AP, and all strangers together, get a few log lines."""
        self._rejected_messages += 1
        logged = self._rejections[ap]
        if reason in logged or len(logged) == _MOST_REJECTIONS_PER_SENDER or self._is_over:
            return
        logged.append(reason)
        last = " (more are only counted)" if len(logged) == _MOST_REJECTIONS_PER_SENDER else ""
        self.log("rejected", f"rejected {ap or 'a peer'}: {reason}{last}", ap)

    def last_rejection(self, ap: str) -> str | None:
        """The latest logged reason for rejecting a message of the AP named `ap`."""
        return next(reversed(self._rejections[ap]), None)

    def _event(self, kind: str, text: str, ap: str | None = None) -> Event:
        time_s = round(time.monotonic() - self._created_at, 3)
        return Event(kind, self.engine.slot, time_s, printable(text), ap)

    def _record_lateness(self) -> None:
        if lateness := self.engine.lateness:
            if self._recorder:
                self._recorder.add_lateness(lateness)
            lateness.clear()

    def _failed_if_unrecorded(self, summary: Summary) -> Summary:
        if self._recorder is None or self._recorder.failure is None:
            return summary
        reason = summary.reason or printable(self._recorder.failure)
        return msgspec.structs.replace(summary, status="failed", reason=reason)

    def _add_window(self, window: Window) -> None:
        if self.engine.finished:
            self._last_slot_at = time.monotonic()
        self._last_window = window
        for observer in self.observers:
            observer.on_window(window)
        if self._recorder:
            self._recorder.add_window(window)
        self._note_stage()

    def _note_switch(self, ap: int, is_on: bool) -> None:
        kind, name = "on" if is_on else "off", self.scenario.aps[ap].name
        self.log(kind, f"{name} is switched {kind}", name)

    def _note_stage(self) -> None:
        if self.engine.stage not in (self._stage, "end"):
            self._stage = self.engine.stage
            self.log("stage", f"{self._stage} stage")

    def _interim_summary(self) -> Summary:
        """The ledger takes slots in blocks, so it may be a few thousand behind the engine."""
        reason = (
            f"{NOT_ENDED}; this is its interim summary, which "
            f"sums up {self.engine.ledger.slots:,} of at least {self.engine.slot:,} slots played"
        )
        return self._summarize("failed", reason, None)

    def _summarize(
        self, status: Status, reason: str | None, traffic: list[Traffic] | None
    ) -> Summary:
        now = self._last_slot_at or time.monotonic()
        fields = SummaryBuilder(self.engine).fields(list(map(_short_name, self.policies)), traffic)
        fields["warnings"] += self._behind
        return Summary(
            status=status,
            reason=reason and printable(reason),
            policy=self.policy_names(),
            wall_s=now - (self._first_slot_at or now),
            incidents=self._incidents,
            rejected_messages=self._rejected_messages,
            last_window=None if self.engine.finished else self._last_window,
            **fields,
        )


def _short_name(policy: str) -> str:
    """`FILE.py:Class` without the file's folder, and a class by its own name."""
    return policy.removeprefix(CLASS_PREFIX).replace("\\", "/").rpartition("/")[2]
