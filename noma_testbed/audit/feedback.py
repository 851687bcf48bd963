"""The feedback check: an AP was told what it may know, about the channels it used, and no more."""

from typing import Any

import msgspec
import numpy as np

from ap_agent.transcript import Transcript
from mbs_gateway.results.digest import Digest
from mbs_gateway.scenario.knowledge import knowledge_of
from mbs_gateway.scenario.model import AccessPoint
from mbs_gateway.scenario.timing import timing_of
from noma_common.codec import decode_from_gateway
from noma_common.errors import ProtocolError
from noma_common.messages import FEATURES, Feedback, Hello, Plan, Resume, Welcome
from noma_common.records import NO_CHANNEL, OUTCOME, RECORD_BYTES, SIGNAL, SIGNAL_STRUCT, SILENT
from noma_common.wakes import streaks_after
from noma_testbed.audit.recording import Recording
from noma_testbed.audit.result import Finding
from noma_testbed.audit.slots import planned_rows, stretches

# Spelt out, and not read off the message types: a field added there must fail the audit until
# someone has decided that an AP may know it.
_MESSAGE_FIELDS = {
    "welcome": {"type", "protocol", "knowledge", "policy", "parameters", "position", "features"},
    "feedback": {"type", "slot", "slots", "outcomes", "stage", "late"},
    "resume": {"type", "slot", "position"},
}
_INNER_FIELDS = {
    "position": {"slot", "stage", "stage_start", "learning_stage"},
    "knowledge": {
        "channels",
        "channel_count",
        "max_per_channel",
        "sinr_levels_db",
        "margin_db",
        "noise_w",
        "power_budget_w",
        "reference_gain",
        "power_reward",
        "delay_slots",
        "counts",
        "sic",
        "block_symbols",
        "coding_gap_db",
    },
}
# Hosts differ in the last bits of `pow`.
_SAME_NUMBER = 1e-12


class _Breach(Exception):
    def __init__(self, what: str, offset: int = 0) -> None:
        super().__init__(what)
        self.offset = offset


def check_feedback(recording: Recording, index: int) -> tuple[Finding, list["Coverage"]]:
    """Reads the whole of the AP's transcripts, and so raises `InputError` for any damage."""
    ap, summary = recording.scenario.aps[index], recording.summary
    coverages = [Coverage(recording, ap, each) for each in recording.transcripts[ap.name]]
    if breaches := [breach for coverage in coverages if (breach := coverage.read())]:
        return min(breaches, key=lambda breach: breach.slot or 0), coverages
    for coverage in coverages:
        is_whole = coverage.unbroken_slots == summary.slots
        if is_whole and coverage.digest() != summary.per_ap[index].digest:
            problem = "is not what the gateway recorded: it was altered, or is from another run"
            return Finding("fail", f"{coverage.transcript.path.name} {problem}"), coverages
    messages = sum(coverage.messages for coverage in coverages)
    return Finding("pass", f"{messages:,} messages hold only what it may know"), coverages


class Coverage:
    """How much of the run one transcript holds, once it has been `read`."""

    def __init__(self, recording: Recording, ap: AccessPoint, transcript: Transcript) -> None:
        self._scenario, self._end = recording.scenario, recording.summary.slots
        self.ap, self.transcript, self.timing = ap, transcript, timing_of(self._scenario, ap)
        self.messages = self.slots = 0
        self.unbroken_slots = self.timing.next_planned(0, self._end)
        """From slot 0 up to the first gap. Slots in which it could not send are no gap."""
        self.welcome: Welcome | None = None
        self._stage, self._feedback = "", self._scenario.feedback
        # Where it was on the air in the slots of which it has yet to hear, and the slot after them.
        self._unheard, self._next_slot = np.zeros((0, ap.channel_count), np.bool_), -1

    def read(self) -> Finding | None:
        """The first breach, if there is one."""
        first = None
        for request, frame in self.transcript:
            self.messages += 1
            try:
                self._check(request, frame)
            except _Breach as breach:
                first = first or Finding("fail", str(breach), self._slot(request) + breach.offset)
        return first

    def digest(self) -> str:
        """Of its unbroken slots."""
        width = self.ap.channel_count
        digest = Digest([slice(0, width)])
        for words in stretches(self.transcript, width, self.timing, self.unbroken_slots):
            digest.update(*words.transpose(0, 2, 1).copy())
        return digest.by_ap()[0]

    def _slot(self, request: Hello | Plan) -> int:
        if isinstance(request, Plan):
            return request.slot - self.timing.offset
        return self.welcome.position.slot - self.timing.offset if self.welcome else 0

    def _check(self, request: Hello | Plan, frame: bytes) -> None:
        try:
            answer = decode_from_gateway(frame)
        except ProtocolError as error:
            raise _Breach(f"it got a {error}") from None
        if isinstance(answer, Welcome) and isinstance(request, Hello) and self.messages == 1:
            self.welcome, self._stage = answer, answer.position.stage
            self._check_welcome(answer)
        elif isinstance(answer, Feedback) and isinstance(request, Plan):
            self._count(answer)
            stage_ended, self._stage = answer.stage != self._stage, answer.stage
            self._check_outcomes(request, answer)
            next_slot = self._slot(request) + answer.late + answer.slots
            if not stage_ended and self.timing.is_on(next_slot):
                _check_timing(request, answer)
        elif isinstance(answer, Resume) and isinstance(request, Plan):
            self._stage = answer.position.stage
        else:
            raise _Breach(f"it got a {type(answer).__name__.lower()} out of turn")
        _check_fields(frame)

    def _count(self, feedback: Feedback) -> None:
        self.slots += feedback.slots
        slot = feedback.slot - self.timing.offset
        if feedback.late != self.timing.late.get(slot, 0):
            raise _Breach(f"it was told of {feedback.late:,} late slots, unlike the run's record")
        if slot + feedback.late == self.unbroken_slots:
            played = self.unbroken_slots + feedback.slots
            self.unbroken_slots = self.timing.next_planned(played, self._end)

    def _check_outcomes(self, plan: Plan, feedback: Feedback) -> None:
        """It hears of each of its own signals, exactly D slots later, and of nothing else."""
        if feedback.slot != plan.slot or feedback.slots > plan.slots:
            raise _Breach("it got feedback on slots that it had not planned")
        delay, slots = self._feedback.delay_slots, feedback.slots
        width, rows = self.ap.channel_count if delay else plan.width, planned_rows(plan, slots)
        is_whole = len(rows) == slots * plan.width * RECORD_BYTES and plan.width <= width
        if not is_whole or len(feedback.outcomes) != slots * width * RECORD_BYTES:
            got = len(feedback.outcomes) / RECORD_BYTES
            raise _Breach(f"it got {got:g} outcomes for {slots * width} signals")
        is_plain_slot = slots == 1 and self._feedback.counts and not delay
        if is_plain_slot and all(  # For slot-by-slot policies.
            channel != NO_CHANNEL and level != SILENT
            for channel, level, _ in SIGNAL_STRUCT.iter_unpack(rows)
        ):
            return
        signals = np.frombuffer(rows, SIGNAL).reshape(slots, plan.width)
        on_air = np.zeros((slots, width), np.bool_)
        on_air[:, : plan.width] = (signals["channel"] != NO_CHANNEL) & (signals["level"] != SILENT)
        if delay:
            if plan.slot != self._next_slot:  # It has been off the air.
                self._unheard = np.zeros((delay, width), np.bool_)
            on_air, self._unheard = np.split(np.vstack([self._unheard, on_air]), [slots])
            self._next_slot = plan.slot + feedback.late + slots
        told = np.frombuffer(feedback.outcomes, OUTCOME).reshape(slots, width)
        if (overheard := ~on_air & (told.view(np.uint64) != 0)).any():
            what = (
                f"sooner than {delay} slots after a signal" if delay else "where it was off the air"
            )
            raise _Breach(f"it got an outcome {what}", int(overheard.argmax()) // width)
        if not self._feedback.counts and told["occupancy"].any():
            raise _Breach("it was told a count, which the scenario withholds")

    def _check_welcome(self, welcome: Welcome) -> None:
        for field, due in msgspec.structs.asdict(knowledge_of(self._scenario, self.ap)).items():
            told = getattr(welcome.knowledge, field)
            if not _is_same(told, due):
                raise _Breach(f"it was told {field} = {told}, and the scenario has {due}")
        if welcome.features not in ((), FEATURES):
            raise _Breach(f"it was told of the features {', '.join(welcome.features)[:80]}")
        encode = msgspec.json.Encoder(order="sorted").encode
        if encode(welcome.parameters) != encode(self.ap.policy_parameters):
            raise _Breach("it was given other parameters than the scenario's")


def _is_same(told: Any, due: Any) -> bool:
    if due is None or isinstance(due, str):
        return told in (due, None)  # An older gateway leaves it out.
    return (
        told is not None
        and np.shape(told) == np.shape(due)
        and np.allclose(told, due, _SAME_NUMBER, 0)
    )


def _check_fields(frame: bytes) -> None:
    """The AP's own decoder skips what it does not know, so this looks at the bare frame."""
    try:
        message: dict[Any, Any] = msgspec.msgpack.decode(frame)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        raise _Breach("it got a message with a field that cannot be read") from None
    extra = [*(message.keys() - _MESSAGE_FIELDS[message["type"]])]
    for name, allowed in _INNER_FIELDS.items():
        if name in message and not extra:
            extra = [f"{name}.{field}" for field in message[name].keys() - allowed]
    if extra:
        field = min(map(str, extra))[:80]
        raise _Breach(f"its {message['type']} has the extra field {field!r}")


def _check_timing(plan: Plan, feedback: Feedback) -> None:
    """When an answer comes could tell of other APs, so it must follow from the AP's own slots."""
    if feedback.slots == plan.slots:
        return
    width = len(feedback.outcomes) // RECORD_BYTES // feedback.slots
    watched = feedback.outcomes[plan.unwatched * width * RECORD_BYTES :]
    if not watched or streaks_after(plan.streaks, plan.expect, watched, width) is not None:
        what = "it was answered early, with no cause in its own feedback"
        raise _Breach(what, feedback.slots - 1)
