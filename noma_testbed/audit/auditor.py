"""Makes the three checks on a recorded run, and says what they could not cover."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import msgspec

from ap_agent.transcript import versions
from mbs_gateway.run import Observer
from noma_common.text import some_of
from noma_testbed.audit.feedback import Coverage, check_feedback
from noma_testbed.audit.recording import Recording, Unavailable
from noma_testbed.audit.replay import replay
from noma_testbed.audit.result import ApAudit, AuditResult, Finding
from noma_testbed.audit.symmetry import check_symmetry

_NO_TRANSCRIPT = Finding("unchecked", "it has no transcript")


@dataclass(frozen=True)
class Auditor:
    recording: Recording
    timeout_s: float = 60.0
    """How long a policy may take over one choice."""
    readable: Sequence[Path] = ()
    """Files and folders that a policy may read."""
    say: Callable[[str], None] = lambda text: None
    should_stop: Callable[[], bool] = lambda: False
    follow_run: Callable[[], AbstractContextManager[Observer]] = lambda: nullcontext(Observer())

    def audit(self) -> AuditResult:
        """Raises `InputError` for a damaged transcript, and `KeyboardInterrupt` if stopped."""
        summary = self.recording.summary
        self.say(f"feedback: reading what {len(summary.aps)} APs were told")
        feedback, coverages = zip(*map(self._feedback, range(len(summary.aps))), strict=True)
        replays = list(map(self._replay, summary.aps, coverages))
        symmetry = self._symmetry(coverages)
        aps = [
            ApAudit(name=name, replay=replays[i], feedback=feedback[i], symmetry=symmetry[i])
            for i, name in enumerate(summary.aps)
        ]
        statuses = {finding.status for ap in aps for finding in ap.findings().values()}
        gaps = list(self._gaps(coverages))
        is_complete = statuses == {"pass"} and not gaps
        return AuditResult(
            status="fail" if "fail" in statuses else "pass" if is_complete else "incomplete",
            digest=summary.digest,
            aps=aps,
            notes=[*gaps, *self._remarks()],
        )

    def _feedback(self, index: int) -> tuple[Finding, list[Coverage]]:
        if self.should_stop():
            raise KeyboardInterrupt
        finding, coverages = check_feedback(self.recording, index)
        return finding if coverages else _NO_TRANSCRIPT, coverages

    def _replay(self, name: str, coverages: list[Coverage]) -> Finding:
        if not coverages:
            return _NO_TRANSCRIPT
        self.say(f"replay: {name} alone")
        findings = list(map(self._replay_one, coverages))
        if problems := [finding for finding in findings if finding.status != "pass"]:
            return min(problems, key=lambda finding: (finding.status != "fail", finding.slot or 0))
        if slots := sum(coverage.slots for coverage in coverages):
            return Finding("pass", f"alone, it made the same choices in {slots:,} slots")
        if not coverages[0].timing.sending_slots(self.recording.summary.slots):
            return Finding("pass", "it was never switched on")
        return Finding("unchecked", "its transcript holds no slot")

    def _replay_one(self, coverage: Coverage) -> Finding:
        try:
            policy = self.recording.policy_of(coverage.transcript.header)
        except Unavailable as reason:
            return Finding("unchecked", str(reason))
        finding = replay(
            coverage.transcript,
            policy,
            readable=self.readable,
            timeout_s=self.timeout_s,
            should_stop=self.should_stop,
        )
        if finding.slot is None:
            return finding
        # The replay knows only the AP's own clock.
        return msgspec.structs.replace(finding, slot=finding.slot - coverage.timing.offset)

    def _symmetry(self, coverages: Sequence[list[Coverage]]) -> list[Finding]:
        names = self.recording.summary.aps
        try:
            missing = [name for name, own in zip(names, coverages, strict=True) if not _reach(own)]
            if missing:
                raise Unavailable(f"it needs a transcript of {some_of(missing)} from slot 0")
            self.say("symmetry: the run again, with each AP under the next one's name")
            with self.follow_run() as observer:
                return check_symmetry(
                    self.recording,
                    [max(own, key=lambda coverage: coverage.unbroken_slots) for own in coverages],
                    timeout_s=self.timeout_s,
                    observer=observer,
                    should_stop=self.should_stop,
                )
        except Unavailable as reason:
            return [Finding("unchecked", str(reason))] * len(names)

    def _gaps(self, coverages: Sequence[list[Coverage]]) -> Iterator[str]:
        summary = self.recording.summary
        if summary.status != "finished":
            yield f"The run ended as {summary.status}, so only its slots so far could be checked."
        for ap, own in zip(summary.per_ap, coverages, strict=True):
            slots = sum(coverage.slots for coverage in own)
            due = own[0].timing.sending_slots(summary.slots) - (ap.late_slots or 0) if own else 0
            if slots < due:
                is_cut = any(coverage.transcript.is_cut for coverage in own)
                yield (
                    f"The transcripts of {ap.name} hold {slots:,} of {due:,} slots"
                    + (": one is cut short." if is_cut else ".")
                )
        if 0 < (horizon := min(map(_reach, coverages))) < summary.slots:
            yield f"Symmetry covers the {horizon:,} slots before the first gap in a transcript."

    def _remarks(self) -> Iterator[str]:
        if self.readable:
            yield f"Policies were allowed to read {', '.join(map(str, self.readable))}."
        headers = [t.header for own in self.recording.transcripts.values() for t in own]
        rules = [(ap.policy, ap.policy_parameters) for ap in self.recording.scenario.aps]
        brought = {header.policy_sha256 or header.policy for header in headers}
        if len(brought) > 1 or any(rule != rules[0] for rule in rules):
            yield "The APs differ in policy or parameters. Roles given that way are not checked."
        for package, here in versions().items():
            recorded = {header.versions.get(package, here) for header in headers}
            for there in sorted(recorded - {here}):
                yield f"Recorded with {package} {there} and audited with {here}, which may differ."


def _reach(coverages: list[Coverage]) -> int:
    """How far from slot 0 an AP's transcripts go without a gap."""
    return max((coverage.unbroken_slots for coverage in coverages), default=0)
