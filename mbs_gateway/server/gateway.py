"""The conversation with the APs: who may say what, and when.

Every request is idempotent. An AP repeats its last message until it has an answer, and that is
also how each end knows that the other is alive.
"""

from collections.abc import Callable

from common.codec import VersionError, decode_from_ap, encode
from common.errors import PolicyError, ProtocolError
from common.messages import End, Goodbye, Hello, Plan, Refused, Resume, Status, Wait
from common.version import PROTOCOL
from mbs_gateway.run import Run
from mbs_gateway.server.attendance import Attendance
from mbs_gateway.server.listener import Delivery
from mbs_gateway.server.seat import HELLO, Seat

_WAIT = encode(Wait())
_LONGEST_REASON = 1000


class Gateway:
    """Touches no socket or clock: it is handed each message, a way to send, and the time.

    Time is in seconds since the gateway was made.
    """

    def __init__(self, run: Run, send: Callable[[bytes, bytes], None]) -> None:
        self._run, self._engine, self._send = run, run.engine, send
        self.seats = [Seat(index, ap.name, send) for index, ap in enumerate(run.scenario.aps)]
        self.attendance = Attendance(run, self.seats)
        self._by_name = {seat.name: seat for seat in self.seats}
        self._by_token: dict[bytes | None, Seat] = {}
        self._end: bytes | None = None

    @property
    def can_advance(self) -> bool:
        if self._engine.waiting or self._engine.finished:
            return False
        return any(self._engine.present) if self._run.has_started else self.attendance.is_complete()

    def advance(self, now: float, most_slots: int | None = None) -> None:
        if not self._run.has_started:
            self._run.start()
        for ap, feedback in self._engine.advance(most_slots):
            self.seats[ap].give_answer(encode(feedback), now)

    def receive(self, delivery: Delivery, now: float) -> None:
        """Raises `RunError` only if the run must fail. A bad message changes nothing."""
        route, frame, key_owner = delivery
        try:
            if frame is None:
                raise ProtocolError("a message must be one frame")
            message = decode_from_ap(frame)
            seat = self._by_token.get(message.token)
            if seat is None or key_owner not in (None, seat.name):
                self._on_stranger(message, delivery, now)
                return
            seat.traffic.messages_in += 1
            seat.traffic.bytes_in += len(frame)
            if isinstance(message, Goodbye):
                self._on_goodbye(seat, message, now)
            else:
                self._on_request(seat, message, route, now)
        except VersionError as error:
            versions = f"the AP speaks {error.theirs} and the gateway {PROTOCOL}"
            self._refuse(route, f"protocol version mismatch: {versions}")
        except ProtocolError as error:
            self._refuse(route, str(error))

    def end(self, status: Status, reason: str | None) -> None:
        """Tell every AP, even one that is lost. Each answers with a goodbye."""
        # The reason may name other APs, but no choice follows it.
        headline = (reason or "").partition("\n")[0].rstrip(":")
        self._end = encode(End(status, headline[:_LONGEST_REASON]))
        for seat in self.seats:
            seat.tell(self._end)

    def _on_stranger(self, message: Hello | Plan | Goodbye, delivery: Delivery, now: float) -> None:
        if isinstance(message, Goodbye):
            return  # It has given up asking for a seat.
        if isinstance(message, Plan):
            raise ProtocolError("no seat: the gateway has restarted, or another AP took this name")
        seat = self._seat_asked_for(message, delivery.key_owner)
        if not seat.online:
            self._welcome(seat, message, delivery, now)
        elif seat.is_duplicate(message.token, now):
            raise ProtocolError(f"duplicate name: another AP is already running as {seat.name!r}")
        else:
            self._send(delivery.route, _WAIT)

    def _seat_asked_for(self, hello: Hello, key_owner: str | None) -> Seat:
        if key_owner not in (None, hello.name):
            raise ProtocolError(f"this key does not belong to {hello.name!r}")
        if hello.name not in self._by_name:
            raise ProtocolError(f"the scenario has no AP named {hello.name!r}")
        if hello.token in self._by_token:
            raise ProtocolError("this token is in use")
        if self._end is not None:
            raise ProtocolError("the run is already over")
        return self._by_name[hello.name]

    def _welcome(self, seat: Seat, hello: Hello, delivery: Delivery, now: float) -> None:
        self._by_token.pop(seat.token, None)
        self._by_token[hello.token] = seat
        self._run.policies[seat.index] = hello.policy or self._run.scenario.aps[seat.index].policy
        seat.hand_over(hello.token, delivery.route)
        seat.traffic.messages_in += 1
        seat.traffic.bytes_in += len(delivery.frame or b"")
        self.attendance.join(seat)
        seat.give_answer(encode(self._engine.welcome(seat.index)), now)

    def _on_request(self, seat: Seat, message: Hello | Plan, route: bytes, now: float) -> None:
        request = message.slot if isinstance(message, Plan) else HELLO
        if request < seat.request or seat.route is None:
            # A reconnection can deliver an honest AP's messages out of order, so this gets no
            # refusal, which would end that AP.
            self._reject(seat, "a replay of an earlier message")
            return
        seat.route, seat.heard_at = route, now
        if request == seat.request and seat.answer is not None:
            seat.tell(seat.answer)
        elif self._end is not None:
            seat.tell(self._end)
        elif isinstance(message, Plan):
            self._on_plan(seat, message, now)

    def _on_plan(self, seat: Seat, plan: Plan, now: float) -> None:
        engine = self._engine
        if not engine.present[seat.index]:
            self._readmit(seat, plan, now)
        elif plan.slot == seat.request:
            seat.tell(_WAIT)
        else:
            engine.submit(seat.index, plan)
            seat.traffic.add_round_trip(now - seat.answered_at)
            seat.request, seat.answer, seat.offence = plan.slot, None, None
        if not seat.online:
            self.attendance.come_back(seat)

    def _readmit(self, seat: Seat, plan: Plan, now: float) -> None:
        """The engine has dropped this AP, along with any plan that it had."""
        engine = self._engine
        if plan.slot > engine.slot:
            raise ProtocolError(f"its plan for slot {plan.slot} is out of turn")
        engine.set_present(seat.index, True)
        seat.request, seat.answer = plan.slot, None
        if plan.slot < engine.slot:
            seat.give_answer(encode(Resume(plan.slot, engine.position())), now)
            return
        try:
            engine.submit(seat.index, plan)  # It has missed nothing.
        except ProtocolError:
            engine.set_present(seat.index, False)
            raise

    def _on_goodbye(self, seat: Seat, goodbye: Goodbye, now: float) -> None:
        has_left_before, seat.route = seat.route is None, None
        if self._end is not None or has_left_before:
            seat.online = False
        elif goodbye.error is not None:
            seat.online = False
            raise PolicyError(f"{seat.name} reports: {goodbye.error}")
        elif seat.online:
            self.attendance.leave(seat, now)

    def _refuse(self, route: bytes, reason: str) -> None:
        seat = next((seat for seat in self.seats if seat.route == route), None)
        if seat:
            seat.offence = reason
        self._reject(seat, reason)
        self._send(route, encode(Refused(reason)))

    def _reject(self, seat: Seat | None, reason: str) -> None:
        if seat:
            seat.traffic.rejected += 1
        self._run.reject(reason, seat.name if seat else None)
