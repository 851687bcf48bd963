"""The gateway's main loop: the socket and the clock."""

import time
from collections.abc import Callable

from common.errors import RunError
from common.messages import Status
from mbs_gateway.run import TICK_S, Run
from mbs_gateway.server.gateway import Gateway
from mbs_gateway.server.listener import Listener
from mbs_gateway.summary import Summary

_STALL_S = 1.0
_FAREWELL_S = 2.0


class Pace:
    """Holds a run back to wall-clock time. It does not hurry to make up for a pause."""

    _MOST_CREDIT_S = 0.25

    def __init__(self, slots_per_s: float) -> None:
        self._slots_per_s = slots_per_s
        self._origin = 0.0

    def allowance(self, slot: int, now: float) -> int:
        """How many slots from `slot` on are due by `now`."""
        due_at = self._origin + (slot + 1) / self._slots_per_s
        self._origin += max(0.0, now - due_at - self._MOST_CREDIT_S)
        return int((now - self._origin) * self._slots_per_s) - slot


def serve(
    run: Run,
    listener: Listener,
    *,
    slots_per_s: float | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Summary:
    """Play `run` with the APs that connect. However it ends, they are told, and it is summed up.

    `should_stop` is asked several times a second. It may also raise `RunError`, to fail the run.
    """
    gateway = Gateway(run, listener.send, time.monotonic())
    status: Status
    try:
        run.log("listening", f"listening on {listener.address}")
        pace = Pace(slots_per_s) if slots_per_s else None
        status, reason = _play(run, gateway, listener, pace, should_stop), None
    except RunError as error:
        status, reason = "failed", str(error)
    gateway.end(status, reason)
    summary = run.finish(status, reason, [seat.traffic.read() for seat in gateway.seats])
    _await_goodbyes(gateway, listener)
    return summary


def _play(
    run: Run, gateway: Gateway, listener: Listener, pace: Pace | None, stop: Callable[[], bool]
) -> Status:
    engine, ticked_at = run.engine, time.monotonic()
    while not engine.finished:
        now = time.monotonic()
        if now - ticked_at >= TICK_S:
            if now - ticked_at > _STALL_S:
                gateway.excuse(now - ticked_at)
            ticked_at = now
            if stop():
                return "interrupted"
            for notice in listener.notices():
                gateway.turn_away(notice)
            gateway.check_deadlines(now)
            run.tick()

        if gateway.can_advance:
            allowance = pace.allowance(engine.slot, now) if pace else None
            if allowance is None or allowance > 0:
                gateway.advance(now, allowance)
        is_busy = gateway.can_advance and pace is None
        if not engine.finished and (delivery := listener.receive(block=not is_busy)):
            gateway.receive(delivery, time.monotonic())
    return "finished"


def _await_goodbyes(gateway: Gateway, listener: Listener) -> None:
    """Sent only means queued, so stay to repeat the last words to any AP that missed them."""
    deadline = time.monotonic() + _FAREWELL_S
    while any(seat.online for seat in gateway.seats) and time.monotonic() < deadline:
        if delivery := listener.receive(block=True):
            gateway.receive(delivery, time.monotonic())
