"""A validation's first step: one run over real sockets, and its audit."""

import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

from mbs_gateway.files.versioned import writing
from mbs_gateway.results.run_folder import new_folder
from mbs_gateway.run import Run
from mbs_gateway.scenario import Scenario
from noma_common.errors import RunError
from noma_testbed.audit.auditor import Auditor
from noma_testbed.audit.recording import TRANSCRIPTS, read_recording
from noma_testbed.audit.result import read_audit, write_audit
from noma_testbed.drivers.launcher import launch
from noma_testbed.experiments.sweep.records import Row
from noma_testbed.experiments.validate.records import AUDITED_RUN


def audit_first(
    scenario: Scenario,
    policy: str,
    readable: Sequence[Path],
    folder: Path,
    finished: list[Row],
    should_stop: Callable[[], bool],
    say: Callable[[str], None],
) -> bool:
    """Return whether `policy`, as the records name it, may go on to be judged."""
    folder /= AUDITED_RUN
    # Only a finished run of the policy shows that it is still the one that was audited.
    result = read_audit(folder) if any(row.policy == policy for row in finished) else None
    if result is None or result.status == "fail":
        say(f"audit: running {scenario.run.slots:,} slots over TCP, under all conditions")
        try:
            _record(scenario, folder, should_stop)
            result = Auditor(
                read_recording(folder),
                readable=readable,
                say=lambda text: None if text.startswith("replay") else say(f"audit of {text}"),
                should_stop=should_stop,
            ).audit()
        except KeyboardInterrupt:  # Both steps stop by raising this.
            if not should_stop():
                raise
            say("audit: interrupted; it starts again when the validation resumes")
            return False
        write_audit(folder, result)
    say(f"audit: {result.status}")
    return result.status != "fail"


def _record(scenario: Scenario, folder: Path, should_stop: Callable[[], bool]) -> None:
    with writing(folder):
        if folder.exists():
            shutil.rmtree(folder)
    run = Run(scenario, new_folder(folder, AUDITED_RUN))
    summary = launch(run, transcripts=folder / TRANSCRIPTS, should_stop=should_stop)
    if summary.status == "failed":
        raise RunError(f"the run for the audit failed: {summary.reason}")
    if summary.status != "finished":
        raise KeyboardInterrupt
