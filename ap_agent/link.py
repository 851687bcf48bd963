"""An AP's conversation with its gateway, over a connection that may drop messages."""

import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass

from ap_agent.agent import Agent
from ap_agent.connection import Connection
from ap_agent.policy import Policy
from ap_agent.transcript import TranscriptWriter
from common.codec import VersionError, decode_from_gateway, encode
from common.errors import InputError, PolicyError, ProtocolError, RunError
from common.limits import MAX_PLAN_SLOTS
from common.messages import (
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
from common.version import PROTOCOL

_REPEAT_S = 0.25
_REMINDER_S = 5.0
_REBUILD_S = 12.0


@dataclass(frozen=True, kw_only=True)
class ApSettings:
    name: str
    seed: int
    own_policy: type[Policy] | None = None
    own_policy_name: str | None = None
    max_plan: int = MAX_PLAN_SLOTS
    join_timeout_s: float = 300.0
    """How long to wait for the gateway's first word."""
    timeout_s: float = 30.0
    """How long the gateway may stay silent after that."""


class Stopped(Exception):
    """The AP was asked to stop."""


class _Ended(Exception):
    """The gateway has ended the run."""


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
        self._ever_heard = False

    def play(self) -> None:
        """Take part until the run has finished. Raises `RunError` or `Stopped` otherwise."""
        error_text = None
        try:
            self._play()
        except _Ended:
            pass
        except (PolicyError, InputError) as error:
            error_text = str(error)[-MAX_TEXT_LENGTH:]
            raise
        finally:
            if self._ever_heard:
                self._connection.send(encode(Goodbye(self._token, error_text)))

    def _play(self) -> None:
        settings = self._settings
        welcome = self._ask(Hello(PROTOCOL, settings.name, self._token, settings.own_policy_name))
        assert isinstance(welcome, Welcome)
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
            if isinstance(answer, Resume):
                self._say(f"the run went on without us; resuming at slot {answer.position.slot:,}")
            plan = agent.respond(answer)

    def _ask(self, request: Hello | Plan) -> Welcome | Feedback | Resume:
        frame = encode(request)
        self._connection.send(frame)
        waiting = _Waiting()
        while not self._should_stop():
            reply = self._connection.receive()
            if reply is None:
                self._keep_waiting(request, frame, waiting)
                continue
            message = self._read(reply)
            if isinstance(message, (Feedback, Resume, Welcome)) and _answers(message, request):
                if self._transcript:
                    self._transcript.add(request, reply)
                return message
            if isinstance(message, Wait):
                waiting.heard()
            self._keep_waiting(request, frame, waiting)
        raise Stopped

    def _read(self, frame: bytes) -> FromGateway:
        self._ever_heard = True
        try:
            message = decode_from_gateway(frame)
        except VersionError:
            raise
        except ProtocolError as error:
            raise ProtocolError(f"the gateway sent a {error}") from None
        if isinstance(message, Refused):
            raise RunError(f"the gateway refuses {self._settings.name}: {message.reason}")
        if isinstance(message, End):
            if message.status == "finished":
                raise _Ended
            reason = f": {message.reason}" if message.reason else ""
            raise RunError(f"the gateway ended the run as {message.status}{reason}")
        return message

    def _keep_waiting(self, request: Hello | Plan, frame: bytes, waiting: "_Waiting") -> None:
        if not waiting.is_due("repeat", _REPEAT_S):
            return
        connection, settings, silent_s = self._connection, self._settings, waiting.silent_s
        cause = connection.diagnose()
        limit_s = settings.timeout_s if self._ever_heard else settings.join_timeout_s
        if silent_s > limit_s:
            raise RunError(
                f"no answer from the gateway at {connection.address} for {limit_s:g} s; {cause}"
            )
        if silent_s > _REBUILD_S and waiting.is_due("rebuild", _REBUILD_S):
            connection.rebuild()
        if silent_s > 1 and waiting.is_due("silence", _REMINDER_S, first_after_s=1):
            left = f"{limit_s - silent_s:.0f} s"
            self._say(f"waiting up to {left} for the gateway at {connection.address}; {cause}")
        elif silent_s < 1 and waiting.is_due("held", 6 * _REMINDER_S, first_after_s=_REMINDER_S):
            what = "our name to come free" if isinstance(request, Hello) else "the run to move on"
            self._say(f"the gateway is alive; waiting for {what}")
        connection.send(frame)


class _Waiting:
    """The clocks of one wait for an answer."""

    __slots__ = ("_began_at", "_done_at", "_heard_at")

    def __init__(self) -> None:
        self._began_at = self._heard_at = time.monotonic()
        self._done_at: dict[str, float] = {}

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._heard_at

    def heard(self) -> None:
        self._heard_at = time.monotonic()

    def is_due(self, chore: str, every_s: float, first_after_s: float | None = None) -> bool:
        now, last = time.monotonic(), self._done_at.get(chore)
        due_at = self._began_at + (first_after_s or every_s) if last is None else last + every_s
        if now >= due_at:
            self._done_at[chore] = now
        return now >= due_at


def _answers(message: Welcome | Feedback | Resume, request: Hello | Plan) -> bool:
    """False for a second copy of an earlier answer."""
    if isinstance(message, Welcome):
        return isinstance(request, Hello)
    return isinstance(request, Plan) and message.slot == request.slot
