"""The gateway's main loop: the socket and the clock."""

from collections.abc import Callable

from mbs_gateway.results.summary import Summary
from mbs_gateway.run import TICK_S, Run
from mbs_gateway.server.gateway import Gateway
from mbs_gateway.server.listener import Listener
from mbs_gateway.server.pace import REAL_TIME_SLOTS_PER_S, Pace
from noma_common.clock import Stopwatch
from noma_common.errors import RunError
from noma_common.messages import Status
from noma_common.text import some_of

# An AP that misses the end of a finished run would take it for a failure, so that gets longest.
_FAREWELL_S = {"finished": 10.0, "failed": 2.0, "interrupted": 2.0}
_UNREMARKED_S = 1.0
# A paced run is played in steps of at least this long. In real time they add to an AP's delay.
_PACED_STEP_S, _REAL_TIME_STEP_S = 0.01, 0.00025


def serve(
    run: Run,
    listener: Listener,
    *,
    slots_per_s: float | None = None,
    real_time: bool = False,
    should_stop: Callable[[], bool] = lambda: False,
) -> Summary:
    """Play `run` with the APs that connect. However it ends, they are told, and it is summed up.

    Args:
        run: One that has not started.
        listener: The socket to which the APs connect.
        slots_per_s: Holds the run back to this pace. None plays at full speed.
        real_time: Keep that pace, or else the radio's own, and never wait for a plan.
        should_stop: Asked several times a second. It may also raise `RunError`, to fail the run.

    Returns:
        The summary, whose `status` says how the run ended.
    """
    slots_per_s = slots_per_s or (REAL_TIME_SLOTS_PER_S if real_time else None)
    run.engine.answer_early(real_time)
    server = _Server(run, listener, Pace(slots_per_s) if slots_per_s else None, real_time)
    try:
        status = server.play(should_stop)
    except RunError as error:
        return server.close("failed", str(error))
    except (KeyboardInterrupt, SystemExit):
        server.close("interrupted")
        raise
    except Exception as error:
        server.close("failed", f"the gateway stopped on {error!r}")
        raise
    return server.close(status)


class _Server:
    def __init__(self, run: Run, listener: Listener, pace: Pace | None, real_time: bool) -> None:
        self._run, self._listener, self._pace, self._real_time = run, listener, pace, real_time
        self._gateway = Gateway(run, listener.send)
        self._now = Stopwatch().read

    def play(self, should_stop: Callable[[], bool]) -> Status:
        engine, gateway, tick_due = self._run.engine, self._gateway, 0.0
        self._run.log("listening", f"listening on {self._listener.address}")
        while not engine.finished:
            now = self._now()
            if now >= tick_due:
                if should_stop():
                    return "interrupted"
                self._tick(now)
                tick_due = now + TICK_S
            if gateway.can_advance:
                self._advance(now)
            elif not (self._pace and self._run.has_started and engine.waiting):
                self._receive(block=True)
            elif self._real_time:
                self._await_deadline(self._pace, now)
            else:
                owing = list(engine.waiting)
                self._receive(block=True)
                self._pace.note_wait(owing, self._now() - now)
        return "finished"

    def close(self, status: Status, reason: str | None = None) -> Summary:
        gateway, run = self._gateway, self._run
        gateway.end(status, reason)
        summary = run.finish(status, reason, [client.traffic.read() for client in gateway.clients])
        self._await_goodbyes(min(_FAREWELL_S[status], run.scenario.run.ap_timeout_s))
        return summary

    def _tick(self, now: float) -> None:
        for notice in self._listener.notices():
            self._run.reject(notice)
        self._gateway.attendance.check_deadlines(now)
        if self._pace and self._run.has_started:
            names = [client.name for client in self._gateway.clients]
            if news := self._pace.review(self._run.engine.slot, now, names):
                self._run.fall_behind(news)
        self._run.tick()

    def _advance(self, now: float) -> None:
        engine, pace = self._run.engine, self._pace
        allowance = pace.allowance(engine.slot, now) if pace else None
        if allowance != 0:
            self._gateway.advance(now, allowance)
        if self._gateway.can_advance:
            # No plan is needed yet, but all APs must be heard, or they would seem silent.
            if pace and (wait_s := pace.wait_s(engine.slot, self._now())) > 0:
                step_s = _REAL_TIME_STEP_S if self._real_time else _PACED_STEP_S
                self._listener.wait(min(max(wait_s, step_s), TICK_S))
            self._drain()

    def _await_deadline(self, pace: Pace, now: float) -> None:
        """Plans are due for the next slot. Go on without them, once that slot is due too.

        If the gateway itself has fallen behind, it does not make that up out of an AP's time.
        """
        engine, clients = self._run.engine, self._gateway.clients
        deadline = max(
            clients[ap].answered_at
            + (engine.slot + 1 - clients[ap].answered_in_slot) / pace.slots_per_s
            for ap in engine.waiting
        )
        if (wait_s := max(deadline - now, pace.wait_s(engine.slot, now))) > 0:
            self._listener.wait(min(wait_s, TICK_S))
        self._drain()
        if wait_s <= 0:
            engine.go_on()

    def _drain(self) -> None:
        for _ in self._gateway.clients:
            if not self._receive(block=False):
                break

    def _receive(self, block: bool) -> bool:
        if delivery := self._listener.receive(block):
            self._gateway.receive(delivery, self._now())
        return delivery is not None

    def _await_goodbyes(self, limit_s: float) -> None:
        """Sent only means queued, so stay to repeat the last words to any AP that missed them."""
        began, has_said = self._now(), False
        while names := [client.name for client in self._gateway.clients if client.online]:
            waited_s = self._now() - began
            if waited_s > limit_s:
                return
            if waited_s > _UNREMARKED_S and not has_said:
                self._run.say_waiting(limit_s - waited_s, f"{some_of(names)} to say goodbye")
                has_said = True
            self._listener.notices()
            self._receive(block=True)
