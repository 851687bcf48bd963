"""The process in which one AP is replayed. It loads nothing of the gateway's.

It reads a `ReplayRequest` from its standard input, and ends when that closes. In the request's
folder it keeps the slot that it has reached, and leaves its finding.
"""

import os
import sys
import tempfile
import threading
from contextlib import suppress
from importlib.metadata import entry_points
from itertools import chain
from pathlib import Path
from typing import NoReturn

import msgspec

from ap_agent.agent import Agent
from ap_agent.policy_loader import ENTRY_POINT_GROUP, load_policy
from ap_agent.transcript import Transcript
from noma_common.codec import decode_from_gateway
from noma_common.errors import InputError, PolicyError, ProtocolError
from noma_common.messages import Feedback, Plan, Resume, Welcome
from noma_common.records import NO_CHANNEL, PILOT, RECORD_BYTES, SIGNAL_STRUCT, SILENT
from noma_testbed.audit.result import Finding
from noma_testbed.audit.slots import planned_rows
from noma_testbed.audit.watch import Watch

PROGRESS = "progress"
FINDING = "finding"


class ReplayRequest(msgspec.Struct, frozen=True, kw_only=True):
    transcript: str
    policy: str | None
    readable: list[str]
    folder: str


class _Replay:
    def __init__(self, request: ReplayRequest) -> None:
        self._request = request
        self._slot = 0
        # Every file is opened before the watch begins.
        self._progress = Path(request.folder, PROGRESS).open("wb", buffering=0)  # noqa: SIM115
        self._finding = Path(request.folder, FINDING).open("wb", buffering=0)  # noqa: SIM115
        transcript = Transcript(Path(request.transcript))
        self._header, self._exchanges = transcript.header, iter(transcript)
        self._welcome = next(self._exchanges).answer

    def run(self) -> NoReturn:
        try:
            self._end(self._compare())
        except PolicyError as error:
            trace = str(error).partition("\n")[2]
            self._end(Finding("fail", f"alone, its policy raised an error:\n{trace}", self._slot))
        except (InputError, ProtocolError) as error:
            self._end(Finding("unchecked", str(error)))

    def _compare(self) -> Finding:
        header, policy = self._header, self._request.policy
        welcome = decode_from_gateway(self._welcome)
        if not isinstance(welcome, Welcome):
            raise ProtocolError("its transcript does not begin with a welcome")
        self._reach(welcome.position.slot)
        # The run may have ended on an error that the policy raised after its last recorded
        # choice, so the policy runs only while there is another choice to compare.
        if (first := next(self._exchanges, None)) is None:
            return Finding("pass", "")
        self._watch()
        own_policy = load_policy(policy) if policy else None
        agent = Agent(
            header.name, header.seed, welcome, own_policy=own_policy, max_plan=header.max_plan
        )
        answer = None
        for recorded, frame in chain([first], self._exchanges):
            if not isinstance(recorded, Plan):
                raise ProtocolError("its transcript has a second hello")
            self._reach(recorded.slot)
            if answer is not None:
                agent.respond(answer)
            if difference := plan_difference(recorded, agent.plan):
                return difference
            answer = _read_answer(frame)
        return Finding("pass", "")

    def _watch(self) -> None:
        policy = self._request.policy or ""
        installed = entry_points(group=ENTRY_POINT_GROUP, name=policy)
        package = next((entry.module.partition(".")[0] for entry in installed), None)
        own_file = policy.rpartition(":")[0]
        tempfile.gettempdir()  # Its first call writes a trial file, which is no sin of a policy.
        readable = [*self._request.readable, *filter(None, [own_file])]
        Watch(readable, package, self._alarm).start()

    def _alarm(self, deed: str) -> None:
        self._end(Finding("fail", f"its policy {deed}, which another AP could reach", self._slot))

    def _reach(self, slot: int) -> None:
        self._slot = slot
        self._progress.seek(0)
        self._progress.write(slot.to_bytes(8, "little"))

    def _end(self, finding: Finding) -> NoReturn:
        """At once, so that a policy can neither catch this nor outlive it."""
        self._finding.write(msgspec.json.encode(finding))
        os._exit(0)


def _read_answer(frame: bytes) -> Feedback | Resume:
    answer = decode_from_gateway(frame)
    if not isinstance(answer, (Feedback, Resume)):
        raise ProtocolError("its transcript has an answer out of turn")
    return answer


def plan_difference(recorded: Plan, made: Plan) -> Finding | None:
    """Telemetry is no choice, and may differ."""
    choice = msgspec.structs.replace(made, token=recorded.token, telemetry=recorded.telemetry)
    if choice == recorded:
        return None
    slots = min(recorded.slots, made.slots)
    for offset, (then, now) in enumerate(zip(_rows(recorded), _rows(made), strict=False)):
        if then != now:
            detail = f"alone it chose {_in_words(now)}, but in the run {_in_words(then)}"
            return Finding("fail", detail, recorded.slot + offset)
    offset = 0 if recorded.slots == made.slots else slots
    return Finding("fail", "alone it chose a move that ends otherwise", recorded.slot + offset)


def _rows(plan: Plan) -> list[bytes]:
    packed, size = planned_rows(plan, plan.slots), plan.width * RECORD_BYTES
    return [packed[slot * size : (slot + 1) * size] for slot in range(plan.slots)]


def _in_words(row: bytes) -> str:
    words = []
    for channel, level, power_w in SIGNAL_STRUCT.iter_unpack(row[: len(row) // 8 * 8]):
        how = {PILOT: "", SILENT: " in silence"}.get(level, f" at level {level}, {power_w:.9g} W")
        words.append("an idle transmitter" if channel == NO_CHANNEL else f"channel {channel}{how}")
    return " and ".join(words) or "no channel"


def _end_with_parent() -> None:
    with suppress(OSError):
        os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    replay = _Replay(msgspec.json.decode(sys.stdin.buffer.readline(), type=ReplayRequest))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    replay.run()
