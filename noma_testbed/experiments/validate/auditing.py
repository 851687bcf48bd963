"""A validation's first step: one run over real sockets, and its audit."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mbs_gateway.files.versioned import writing
from mbs_gateway.results.run_folder import new_folder
from mbs_gateway.run import Run
from mbs_gateway.scenario import Scenario
from noma_common.errors import RunError
from noma_testbed.audit.auditor import Auditor
from noma_testbed.audit.recording import TRANSCRIPTS, read_recording
from noma_testbed.audit.result import AuditResult, read_audit, write_audit
from noma_testbed.drivers.launcher import launch
from noma_testbed.experiments.sweep.records import Row
from noma_testbed.experiments.validate.records import AUDITED_RUN


@dataclass(frozen=True)
class AuditStep:
    scenario: Scenario
    policy: str
    """As it is named in the records."""
    readable: Sequence[Path]
    """Files and folders that the policy may read."""

    def __call__(
        self,
        folder: Path,
        finished: list[Row],
        should_stop: Callable[[], bool],
        say: Callable[[str], None],
    ) -> bool:
        """Return whether the policy may go on to be judged."""
        folder /= AUDITED_RUN
        # Only a finished run of the policy shows that it is still the one that was audited.
        is_same = any(row.policy == self.policy for row in finished)
        if not (is_same and (result := read_audit(folder)) and result.status != "fail"):
            result = None
            # The auditor stops by raising this.
            with suppress(KeyboardInterrupt):
                if self._record(folder, should_stop, say):
                    result = self._audit(folder, should_stop, say)
            if result is None and not should_stop():
                raise KeyboardInterrupt
            if result is None:
                say("audit: interrupted; it starts again when the validation resumes")
                return False
            write_audit(folder, result)
        say(f"audit: {result.status}")
        return result.status != "fail"

    def _audit(
        self, folder: Path, should_stop: Callable[[], bool], say: Callable[[str], None]
    ) -> AuditResult:
        return Auditor(
            read_recording(folder),
            readable=self.readable,
            say=lambda text: None if text.startswith("replay") else say(f"audit of {text}"),
            should_stop=should_stop,
        ).audit()

    def _record(
        self, folder: Path, should_stop: Callable[[], bool], say: Callable[[str], None]
    ) -> bool:
        with writing(folder):
            if folder.exists():
                shutil.rmtree(folder)
        say(f"audit: running {self.scenario.run.slots:,} slots over TCP, under all conditions")
        run = Run(self.scenario, new_folder(folder, AUDITED_RUN))
        summary = launch(run, transcripts=folder / TRANSCRIPTS, should_stop=should_stop)
        if summary.status == "failed":
            raise RunError(f"the run for the audit failed: {summary.reason}")
        return summary.status == "finished"
