"""The events of a run."""

import math
import time
from collections import Counter, defaultdict

from mbs_gateway.engine import Engine
from mbs_gateway.results.run_folder import Recorder
from mbs_gateway.results.stored import INCIDENTS, Event
from mbs_gateway.run.observer import Observer
from noma_common.text import printable

_MOST_INCIDENTS = 200
# So that neither a flood nor an AP that comes and goes can fill a disk or a terminal.
_MOST_EVENTS_PER_AP = 1000
_MOST_REJECTIONS_PER_SENDER = 10


class Journal:
    """The part of a `Run` that passes events on to its observer and its folder."""

    engine: Engine
    _recorder: Recorder | None

    def __init__(self, observer: Observer) -> None:
        self._observer, self._created_at, self._is_over = observer, time.monotonic(), False
        self._incidents: list[Event] = []
        self._events_by_ap: Counter[str] = Counter()
        self._rejections: defaultdict[str | None, list[str]] = defaultdict(list)
        self._rejected_messages = self._times_behind = 0
        self._behind: list[str] = []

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
        self._observer.on_event(event)

    def say_waiting(self, left_s: float, what: str) -> None:
        """For whoever is watching. The run folder has the cause and the outcome of each wait."""
        text = f"waiting up to {math.ceil(left_s)} s for {what}"
        self._observer.on_event(self._event("waiting", text))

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
