"""An AP's conversation with its gateway, over a connection that may drop messages."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass

from ap_agent.agent import Agent
from ap_agent.link.answer_check import AnswerCheck
from ap_agent.link.connection import Connection
from ap_agent.link.retry import GatewayLost, PendingRequest
from ap_agent.policy import Policy
from ap_agent.transcript import TranscriptWriter
from noma_common.codec import VersionError, decode_from_gateway, encode
from noma_common.errors import NomaError, ProtocolError
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.messages import (
    AP_FEATURES,
    MAX_TEXT_LENGTH,
    End,
    Feedback,
    FromGateway,
    Goodbye,
    Hello,
    Plan,
    Refused,
    Resume,
    Wait,
    Welcome,
)
from noma_common.text import printable
from noma_common.version import PROTOCOL


@dataclass(frozen=True, kw_only=True)
class ApSettings:
    name: str
    seed: int
    own_policy: type[Policy] | None = None
    own_policy_name: str | None = None
    max_plan: int = MAX_PLAN_SLOTS
    join_timeout_s: float = 300.0
    """How long to wait to be let in."""
    timeout_s: float = 30.0
    """How long the gateway may stay silent once it has spoken."""


class Stopped(Exception):
    """The AP was asked to stop."""


class _Finished(Exception):
    """The run has finished, with no answer to our last plan."""


class Link:
    """Sends a message, and repeats it until the answer comes. The gateway expects repeats."""

    def __init__(
        self,
        connection: Connection,
        settings: ApSettings,
        *,
        say: Callable[[str], None],
        should_stop: Callable[[], bool],
        transcript: TranscriptWriter | None = None,
    ) -> None:
        self._connection = connection
        self._settings = settings
        self._say = say
        self._should_stop = should_stop
        self._transcript = transcript
        self._token = secrets.token_bytes(16)

    def play(self) -> None:
        """Take part until the run has finished. Raises `NomaError` or `Stopped` otherwise."""
        failure = None
        try:
            self._play()
        except _Finished:
            pass
        except Exception as error:
            failure = _own_failure(error)
            raise
        finally:
            self._connection.send(encode(Goodbye(self._token, failure)))

    def _play(self) -> None:
        settings = self._settings
        policy = settings.own_policy_name and printable(settings.own_policy_name)
        welcome = self._ask(Hello(PROTOCOL, settings.name, self._token, policy, AP_FEATURES))
        assert isinstance(welcome, Welcome)
        answers = AnswerCheck(welcome)
        self._say(f"joined {self._connection.address} at slot {welcome.position.slot:,}")
        agent = Agent(
            settings.name,
            settings.seed,
            welcome,
            own_policy=settings.own_policy,
            max_plan=settings.max_plan,
            token=self._token,
        )
        plan: Plan | None = agent.plan
        while plan is not None:
            answer = self._ask(plan)
            assert not isinstance(answer, Welcome)
            answers.check(answer)
            if isinstance(answer, Resume):
                self._say(f"the run went on without us; resuming at slot {answer.position.slot:,}")
            plan = agent.respond(answer)

    def _ask(self, request: Hello | Plan) -> Welcome | Feedback | Resume:
        frame, pending = encode(request), None
        self._connection.send(frame)
        while not self._should_stop():
            reply = self._connection.receive()
            message = None if reply is None else self._read(reply)
            if isinstance(message, (Feedback, Resume, Welcome)) and _answers(message, request):
                if self._transcript and reply:
                    self._transcript.add(request, reply)
                return message
            pending = pending or self._pending(request, frame)
            if isinstance(message, Wait):
                pending.note_asked_to_wait()
            pending.tick()
        raise Stopped

    def _pending(self, request: Hello | Plan, frame: bytes) -> PendingRequest:
        join_timeout_s = self._settings.join_timeout_s if isinstance(request, Hello) else None
        return PendingRequest(
            self._connection, frame, self._say, self._settings.timeout_s, join_timeout_s
        )

    def _read(self, frame: bytes) -> FromGateway:
        try:
            message = decode_from_gateway(frame)
        except VersionError:
            raise
        except ProtocolError as error:
            raise ProtocolError(f"cannot read the gateway's answer: {error}") from None
        if isinstance(message, Refused):
            raise GatewayLost(f"the gateway refuses {self._settings.name}: {message.reason}")
        if isinstance(message, End):
            if message.status == "finished":
                raise _Finished
            reason = f": {message.reason}" if message.reason else ""
            raise GatewayLost(f"the gateway ended the run as {message.status}{reason}")
        return message


def _answers(message: Welcome | Feedback | Resume, request: Hello | Plan) -> bool:
    """False for a second copy of an earlier answer."""
    if isinstance(message, Welcome):
        return isinstance(request, Hello)
    if isinstance(request, Hello) or message.slot > request.slot:
        raise ProtocolError(f"the gateway answered for slot {message.slot}, which is not planned")
    return message.slot == request.slot


def _own_failure(error: Exception) -> str | None:
    """What the goodbye reports, which fails the run. Merely leaving does not."""
    if isinstance(error, (Stopped, GatewayLost)):
        return None
    text = printable(str(error) if isinstance(error, NomaError) else repr(error))
    if len(text) <= MAX_TEXT_LENGTH:
        return text
    kept = MAX_TEXT_LENGTH // 2 - 5  # Both ends of a traceback matter.
    return f"{text[:kept]}\n...\n{text[-kept:]}"
