"""The conversation with the APs: who may say what and when, and what happens when one is lost.

Every request is idempotent. An AP repeats its last message until it has an answer, and that is
also how each end knows that the other is alive.
"""

from collections import Counter
from collections.abc import Callable

from common.codec import VersionError, decode_from_ap, encode
from common.errors import PolicyError, ProtocolError, RunError
from common.messages import End, Goodbye, Hello, Plan, Refused, Resume, Status, Wait
from common.text import some_of
from common.version import PROTOCOL
from mbs_gateway.run import Run
from mbs_gateway.server.listener import Delivery
from mbs_gateway.server.seat import Seat

_WAIT = encode(Wait())
_REMINDER_S = 5.0
_REJECTIONS_LOGGED = 5
# A message may still be on its way from a process that has just died.
_IN_FLIGHT_S = 0.5


class Gateway:
    """Touches no socket or clock: it is handed each message, the time, and a way to send."""

    def __init__(self, run: Run, send: Callable[[bytes, bytes], None], now: float) -> None:
        self._run, self._engine, self._settings = run, run.engine, run.scenario.run
        self._send = send
        self.seats = [Seat(i, ap.name, offline_since=now) for i, ap in enumerate(run.scenario.aps)]
        self._by_name = {seat.name: seat for seat in self.seats}
        self._by_token: dict[bytes, Seat] = {}
        self._rejections: Counter[str | None] = Counter()
        self._reminded_at = now - _REMINDER_S + 1
        self._started = False
        self._end: bytes | None = None

    @property
    def can_advance(self) -> bool:
        return not self._engine.waiting and any(self._engine.present)

    def advance(self, now: float, most_slots: int | None = None) -> None:
        if not self._started:
            self._started = True
            self._run.start()
        for ap, feedback in self._engine.advance(most_slots):
            self._answer(self.seats[ap], encode(feedback), now)

    def receive(self, delivery: Delivery, now: float) -> None:
        route, frame, key_owner = delivery
        seat = None
        try:
            if frame is None:
                raise ProtocolError("a message must be one frame")
            message = decode_from_ap(frame)
            if isinstance(message, Hello):
                seat = self._on_hello(message, route, key_owner, now)
            else:
                seat = self._holder(message.token, key_owner)
                seat.route = route
                if isinstance(message, Plan):
                    self._on_plan(seat, message, now)
                else:
                    self._on_goodbye(seat, message, now)
        except VersionError as error:
            versions = f"the AP speaks {error.theirs} and the gateway {PROTOCOL}"
            self._refuse(route, None, f"protocol version mismatch: {versions}")
        except ProtocolError as error:
            known = seat or next((s for s in self.seats if s.route == route), None)
            self._refuse(route, known, str(error))
        if seat is not None and frame is not None:
            seat.traffic.messages_in += 1
            seat.traffic.bytes_in += len(frame)

    def check_deadlines(self, now: float) -> None:
        timeout_s = self._settings.ap_timeout_s
        for seat in self.seats:
            if seat.online and now - seat.heard_at > timeout_s:
                self._lose(seat, "lost", f"was lost: no valid message for {timeout_s:g} s", now)
        awaited = self._awaited()
        if not awaited:
            return
        names = some_of([seat.name for seat in awaited])
        goal = "come back" if self._started else "join"
        since = (min if any(self._engine.present) else max)(s.offline_since for s in awaited)
        left_s = since + self._settings.join_timeout_s - now
        if left_s <= 0:
            limit = f"{self._settings.join_timeout_s:g} s (run.join_timeout_s)"
            raise RunError(f"{names} did not {goal} within {limit}")
        if now - self._reminded_at >= _REMINDER_S:
            self._reminded_at = now
            self._run.log("waiting", f"waiting up to {left_s:.0f} s for {names} to {goal}")

    def excuse(self, seconds: float) -> None:
        """The gateway itself has stood still, and that is not held against any AP."""
        for seat in self.seats:
            seat.heard_at += seconds
            seat.offline_since += seconds

    def end(self, status: Status, reason: str | None) -> None:
        """Tell every AP. Each answers with a goodbye, which takes it offline."""
        # The reason may name other APs, but no choice follows it.
        self._end = encode(End(status, (reason or "").partition("\n")[0][:1000]))
        for seat in self.seats:
            if seat.online:
                self._reply(seat, self._end)

    def turn_away(self, reason: str, seat: Seat | None = None) -> None:
        """Count a rejection, and log it unless that sender has had its share of the log."""
        name = seat.name if seat else None
        self._run.rejected_messages += 1
        self._rejections[name] += 1
        if seat:
            seat.traffic.rejected += 1
        if self._rejections[name] <= _REJECTIONS_LOGGED and self._end is None:
            last = " (more are only counted)" * (self._rejections[name] == _REJECTIONS_LOGGED)
            self._run.log("rejected", f"rejected {name or 'a peer'}: {reason}{last}", name)

    def _on_hello(
        self, hello: Hello, route: bytes, key_owner: str | None, now: float
    ) -> Seat | None:
        if key_owner not in (None, hello.name):
            raise ProtocolError(f"this key does not belong to {hello.name!r}")
        seat = self._by_name.get(hello.name)
        if seat is None:
            raise ProtocolError(f"the scenario has no AP named {hello.name!r}")
        if self._end is not None:
            self._send(route, self._end)
        elif self._by_token.get(hello.token, seat) is not seat:
            raise ProtocolError("this token is in use")
        elif hello.token == seat.token and seat.plan_slot is not None:
            pass  # A repeat that crossed the welcome.
        elif hello.token != seat.token and seat.online:
            self._weigh_claim(seat, hello.token, route, now)
        else:
            self._seat(seat, hello, route, now)
            return seat
        return None

    def _weigh_claim(self, seat: Seat, token: bytes, route: bytes, now: float) -> None:
        """A duplicate, or a restart? The holder decides it, by speaking again or by timing out."""
        if seat.claim is None or seat.claim[0] != token:
            seat.claim = token, now
        if seat.heard_at > seat.claim[1] + _IN_FLIGHT_S and seat.heard_at != seat.answered_at:
            raise ProtocolError(f"duplicate name: another AP is already running as {seat.name!r}")
        self._send(route, _WAIT)

    def _seat(self, seat: Seat, hello: Hello, route: bytes, now: float) -> None:
        if not seat.online:
            self._by_token.pop(seat.token or b"", None)
            self._by_token[hello.token] = seat
            self._engine.set_present(seat.index, True)
            if self._started:
                self._run.log("restarted", f"{seat.name} is back, and learns anew", seat.name)
            else:
                self._run.log("joined", f"{seat.name} joined", seat.name)
        self._run.policies[seat.index] = hello.policy or self._run.scenario.aps[seat.index].policy
        seat.token, seat.route, seat.online = hello.token, route, True
        seat.plan_slot = seat.claim = None
        self._answer(seat, encode(self._engine.welcome(seat.index)), now)

    def _holder(self, token: bytes, key_owner: str | None) -> Seat:
        seat = self._by_token.get(token)
        if seat is None or key_owner not in (None, seat.name):
            raise ProtocolError("no seat: the gateway has restarted, or another AP took this name")
        return seat

    def _on_plan(self, seat: Seat, plan: Plan, now: float) -> None:
        engine, is_repeat = self._engine, plan.slot == seat.plan_slot
        if is_repeat and seat.answer is not None:
            self._reply(seat, seat.answer)
        elif self._end is not None:
            self._reply(seat, self._end)
        elif not engine.present[seat.index]:
            self._come_back(seat)
            engine.set_present(seat.index, True)
            seat.plan_slot, seat.heard_at = None, now
            if plan.slot == engine.slot:  # It has missed nothing.
                self._on_plan(seat, plan, now)
            else:
                seat.plan_slot = plan.slot
                self._answer(seat, encode(Resume(plan.slot, engine.position())), now)
        elif is_repeat:
            self._come_back(seat)
            seat.heard_at = now
            self._reply(seat, _WAIT)
        else:
            engine.submit(seat.index, plan)
            self._come_back(seat)
            seat.traffic.add_round_trip(now - seat.answered_at)
            seat.plan_slot, seat.answer, seat.heard_at = plan.slot, None, now

    def _on_goodbye(self, seat: Seat, goodbye: Goodbye, now: float) -> None:
        was_online, seat.online = seat.online, False
        if self._end is not None:
            return
        if goodbye.error is not None:
            raise PolicyError(f"{seat.name} reports: {goodbye.error}")
        if was_online:
            self._lose(seat, "left", "said goodbye", now)

    def _come_back(self, seat: Seat) -> None:
        if not seat.online:
            seat.online = True
            self._run.log("returned", f"{seat.name} is back, with its state", seat.name)

    def _lose(self, seat: Seat, kind: str, what: str, now: float) -> None:
        seat.online, seat.offline_since = False, now
        self._run.log(kind, f"{seat.name} {what}", seat.name)
        if not self._started:
            self._engine.set_present(seat.index, True)  # The run starts with everyone, or not yet.
            seat.plan_slot = None
        elif self._settings.on_ap_loss == "abort":
            raise RunError(f"{seat.name} {what}, and run.on_ap_loss is 'abort'")
        elif self._settings.on_ap_loss == "continue":
            self._engine.set_present(seat.index, False)

    def _awaited(self) -> list[Seat]:
        """The APs without which the run cannot go on."""
        if not any(self._engine.present):
            return self.seats
        return [s for s in self.seats if not s.online and s.index in self._engine.waiting]

    def _answer(self, seat: Seat, frame: bytes, now: float) -> None:
        seat.answer = frame
        seat.answered_at = seat.heard_at = now
        self._reply(seat, frame)

    def _reply(self, seat: Seat, frame: bytes) -> None:
        seat.traffic.messages_out += 1
        seat.traffic.bytes_out += len(frame)
        self._send(seat.route, frame)

    def _refuse(self, route: bytes, seat: Seat | None, reason: str) -> None:
        self.turn_away(reason, seat)
        self._send(route, encode(Refused(reason)))
