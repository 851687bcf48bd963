"""What both drivers do around the engine: keep time, record, show progress and sum up."""

import platform
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import zmq

from common.errors import RunError
from common.messages import Stage, Status
from common.version import PROTOCOL, __version__
from mbs_gateway import schedule
from mbs_gateway.engine import Engine
from mbs_gateway.run_folder import Recorder
from mbs_gateway.scenario.model import Scenario
from mbs_gateway.summary import Event, Summary, Traffic, gain_table
from mbs_gateway.timeline import Window
from mbs_gateway.verdict import Verdict

TICK_S = 0.1
"""How often a driver calls `Run.tick`."""
INCIDENTS = ("lost", "left", "returned", "restarted")
"""The kinds of event that the summary repeats."""
_MOST_INCIDENTS = 200
_CHECKPOINT_S = 1.0
_UNFINISHED = "the gateway was killed, or is still running; this is its last checkpoint"


class Progress(NamedTuple):
    stage: Stage
    slot: int
    slots: int
    share: float | None


class Observer:
    """Follows a run. Override what you need."""

    def on_event(self, event: Event) -> None:
        pass

    def on_window(self, window: Window) -> None:
        pass

    def on_progress(self, progress: Progress) -> None:
        pass


class Run:
    def __init__(
        self, scenario: Scenario, folder: Path | None = None, observer: Observer | None = None
    ) -> None:
        self._observer = observer or Observer()
        self._recorder = Recorder(folder, scenario) if folder else None
        self._created_at = self._checkpoint_due = time.monotonic()
        self._first_slot_at: float | None = None
        self._last_slot_at: float | None = None
        self._incidents: list[Event] = []
        self._stage: Stage | None = None
        self.scenario = scenario
        self.engine = Engine(scenario, self._add_window)
        self.policies = [ap.policy for ap in scenario.aps]
        """What each AP plays. One that brings its own policy says so when it joins."""
        self.rejected_messages = 0
        self._checkpoint()

    def start(self) -> None:
        """Call this just before the first slot."""
        self._first_slot_at = time.monotonic()
        self._note_stage()

    def log(self, kind: str, text: str, ap: str | None = None) -> None:
        event = Event(
            kind, self.engine.slot, round(time.monotonic() - self._created_at, 3), text, ap
        )
        if kind in INCIDENTS and len(self._incidents) < _MOST_INCIDENTS:
            self._incidents.append(event)
        self._observer.on_event(event)
        if self._recorder:
            self._recorder.add_event(event)

    def tick(self) -> None:
        engine = self.engine
        if self._first_slot_at is not None:
            slots, share = self.scenario.run.slots, engine.current_share()
            self._observer.on_progress(Progress(engine.stage, engine.slot, slots, share))
        if time.monotonic() >= self._checkpoint_due:
            self._checkpoint()

    def finish(
        self, status: Status, reason: str | None = None, traffic: list[Traffic] | None = None
    ) -> Summary:
        """Close the books. If the disk fails now, the summary is still returned, and says so."""
        try:
            self.engine.stop()
            self.log("end", f"run {status}" + (f": {reason}" if reason else ""))
            summary = self._summarize(status, reason, traffic)
            if self._recorder:
                self._recorder.finish(summary)
        except RunError as error:
            return self._summarize("failed", reason or str(error), traffic)
        return summary

    def _add_window(self, window: Window) -> None:
        if self.engine.finished:
            self._last_slot_at = time.monotonic()
        self._observer.on_window(window)
        if self._recorder:
            self._recorder.add_window(window)
        self._note_stage()

    def _note_stage(self) -> None:
        if self.engine.stage not in (self._stage, "end"):
            self._stage = self.engine.stage
            self.log("stage", f"{self._stage} stage")

    def _checkpoint(self) -> None:
        if self._recorder:
            began = time.monotonic()
            self._recorder.checkpoint(self._summarize("failed", _UNFINISHED, None))
            # A large network has a large summary. Spend no more than 2% of the time on it.
            self._checkpoint_due = began + max(_CHECKPOINT_S, 50 * (time.monotonic() - began))

    def _summarize(
        self, status: Status, reason: str | None, traffic: list[Traffic] | None
    ) -> Summary:
        scenario, now = self.scenario, self._last_slot_at or time.monotonic()
        return Summary(
            status=status,
            reason=reason,
            scenario=scenario.name,
            seed=scenario.seed,
            policy=", ".join(dict.fromkeys(map(_short_name, self.policies))),
            aps=[ap.name for ap in scenario.aps],
            channels=list(scenario.channels),
            gain_db=gain_table(scenario.gain_db.tolist()),
            slots=self.engine.ledger.slots,
            stages=schedule.stages(scenario.run),
            wall_s=now - (self._first_slot_at or now),
            incidents=self._incidents,
            rejected_messages=self.rejected_messages,
            versions={
                "noma_testbed": __version__,
                "protocol": str(PROTOCOL),
                "python": platform.python_version(),
                "numpy": np.__version__,
                "libzmq": zmq.zmq_version(),
            },
            **Verdict(self.engine).fields(list(map(_short_name, self.policies)), traffic),
        )


def _short_name(policy: str) -> str:
    """`FILE.py:Class` without the file's folder."""
    return policy.replace("\\", "/").rpartition("/")[2]
