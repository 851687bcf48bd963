"""The conversation with the APs: who may say what, and when.

Every request is idempotent. An AP repeats its last message until it has an answer, and that is
also how each end knows that the other is alive.
"""

from collections.abc import Callable

from mbs_gateway.run import Connection, Run
from mbs_gateway.server.attendance import Attendance
from mbs_gateway.server.client import HELLO, Client
from mbs_gateway.server.listener import Delivery
from noma_common.codec import VersionError, decode_from_ap, encode
from noma_common.errors import PolicyError, ProtocolError
from noma_common.messages import (
    AP_FEATURES,
    End,
    Goodbye,
    Hello,
    Plan,
    Refused,
    Resume,
    Status,
    Wait,
)
from noma_common.version import PROTOCOL

_WAIT = encode(Wait())
_LONGEST_REASON = 1000


class Gateway:
    """Touches no socket or clock: it is handed each message, a way to send, and the time.

    Time is in seconds since the gateway was made.
    """

    def __init__(self, run: Run, send: Callable[[bytes, bytes], None]) -> None:
        self._run, self._engine, self._send = run, run.engine, send
        self.clients = [Client(index, ap.name, send) for index, ap in enumerate(run.scenario.aps)]
        self.attendance = Attendance(run, self.clients)
        self._by_name = {client.name: client for client in self.clients}
        self._by_token: dict[bytes | None, Client] = {}
        self._end: bytes | None = None
        run.connections = self._connections

    @property
    def can_advance(self) -> bool:
        if self._engine.waiting or self._engine.finished:
            return False
        return any(self._engine.present) if self._run.has_started else self.attendance.is_complete()

    def advance(self, now: float, most_slots: int | None = None) -> None:
        if not self._run.has_started:
            self._run.start()
        for ap, answer in self._engine.advance(most_slots):
            self.clients[ap].give_answer(encode(answer), now, self._engine.slot)

    def receive(self, delivery: Delivery, now: float) -> None:
        """Raises `RunError` only if the run must fail. A bad message changes nothing."""
        route, frame, key_owner = delivery
        try:
            if frame is None:
                raise ProtocolError("a message must be one frame")
            message = decode_from_ap(frame)
            client = self._by_token.get(message.token)
            if client is None or key_owner not in (None, client.name):
                self._on_stranger(message, delivery, now)
                return
            client.traffic.messages_in += 1
            client.traffic.bytes_in += len(frame)
            if isinstance(message, Goodbye):
                self._on_goodbye(client, message, now)
            else:
                self._on_request(client, message, route, now)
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
        for client in self.clients:
            client.tell(self._end)

    def _connections(self) -> list[Connection]:
        return [Connection(client.online, client.traffic.read()) for client in self.clients]

    def _on_stranger(self, message: Hello | Plan | Goodbye, delivery: Delivery, now: float) -> None:
        if isinstance(message, Goodbye):
            return  # It has given up asking to join.
        if isinstance(message, Plan):
            raise ProtocolError(
                "not joined: the gateway has restarted, or another AP took this name"
            )
        client = self._client_asked_for(message, delivery.key_owner)
        if not client.online:
            self._welcome(client, message, delivery, now)
        elif client.is_duplicate(message.token, now):
            raise ProtocolError(f"duplicate name: another AP is already running as {client.name!r}")
        else:
            self._send(delivery.route, _WAIT)

    def _client_asked_for(self, hello: Hello, key_owner: str | None) -> Client:
        if key_owner not in (None, hello.name):
            raise ProtocolError(f"this key does not belong to {hello.name!r}")
        if hello.name not in self._by_name:
            raise ProtocolError(f"the scenario has no AP named {hello.name!r}")
        if hello.token in self._by_token:
            raise ProtocolError("this token is in use")
        feedback, is_timed = self._run.scenario.feedback, self._engine.late_slots is not None
        needs = feedback.delay_slots, not feedback.counts, is_timed
        for feature, is_needed in zip(AP_FEATURES, needs, strict=True):
            if is_needed and feature not in hello.features:
                raise ProtocolError(
                    f"this run has {feature}, and {hello.name} lacks that feature: it needs "
                    "noma-testbed 0.3.0 or later"
                )
        if self._end is not None:
            raise ProtocolError("the run is already over")
        return self._by_name[hello.name]

    def _welcome(self, client: Client, hello: Hello, delivery: Delivery, now: float) -> None:
        self._by_token.pop(client.token, None)
        self._by_token[hello.token] = client
        self._run.policies[client.index] = (
            hello.policy or self._run.scenario.aps[client.index].policy
        )
        client.hand_over(hello.token, delivery.route)
        client.traffic.messages_in += 1
        client.traffic.bytes_in += len(delivery.frame or b"")
        self.attendance.join(client)
        client.give_answer(encode(self._engine.welcome(client.index)), now, self._engine.slot)

    def _on_request(self, client: Client, message: Hello | Plan, route: bytes, now: float) -> None:
        request = message.slot if isinstance(message, Plan) else HELLO
        if request < client.request or client.route is None:
            # A reconnection can deliver an honest AP's messages out of order, so this gets no
            # refusal, which would end that AP.
            self._reject(client, "a replay of an earlier message")
            return
        client.route, client.heard_at = route, now
        if request == client.request and client.answer is not None:
            client.tell(client.answer)
        elif self._end is not None:
            client.tell(self._end)
        elif isinstance(message, Plan):
            self._on_plan(client, message, now)

    def _on_plan(self, client: Client, plan: Plan, now: float) -> None:
        engine = self._engine
        if not engine.present[client.index]:
            self._readmit(client, plan, now)
        elif plan.slot == client.request:
            client.tell(_WAIT)
        else:
            engine.submit(client.index, plan)
            client.traffic.add_round_trip(now - client.answered_at)
            client.request, client.answer, client.offence = plan.slot, None, None
        if not client.online:
            self.attendance.come_back(client)

    def _readmit(self, client: Client, plan: Plan, now: float) -> None:
        """The engine has dropped this AP, along with any plan that it had."""
        engine = self._engine
        due_slot = engine.own_slot(client.index)
        if plan.slot > due_slot + engine.scenario.feedback.delay_slots:
            raise ProtocolError(f"its plan for slot {plan.slot} is out of turn")
        if plan.slot > due_slot:  # It had been answered early, and will ask again.
            client.tell(_WAIT)
            return
        engine.set_present(client.index, True)
        client.request, client.answer = plan.slot, None
        if plan.slot < due_slot:
            client.give_answer(
                encode(Resume(plan.slot, engine.position(client.index))), now, engine.slot
            )
            return
        try:
            engine.submit(client.index, plan)  # It has missed nothing.
        except ProtocolError:
            engine.set_present(client.index, False)
            raise

    def _on_goodbye(self, client: Client, goodbye: Goodbye, now: float) -> None:
        has_left_before, client.route = client.route is None, None
        if self._end is not None or has_left_before:
            client.online = False
        elif goodbye.error is not None:
            client.online = False
            raise PolicyError(f"{client.name} reports: {goodbye.error}")
        elif client.online:
            self.attendance.leave(client, now)

    def _refuse(self, route: bytes, reason: str) -> None:
        client = next((client for client in self.clients if client.route == route), None)
        if client:
            client.offence = reason
        self._reject(client, reason)
        self._send(route, encode(Refused(reason)))

    def _reject(self, client: Client | None, reason: str) -> None:
        if client:
            client.traffic.rejected += 1
        self._run.reject(reason, client.name if client else None)
