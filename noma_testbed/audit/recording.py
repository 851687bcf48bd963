"""A recorded run, as the checks need it: its scenario, and each AP's transcripts."""

from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path, PureWindowsPath

from ap_agent.policy_loader import ENTRY_POINT_GROUP
from ap_agent.transcript import Header, Transcript, file_sha256
from mbs_gateway.radio.movement import gains_in_slot
from mbs_gateway.results.run_folder import read_summary
from mbs_gateway.results.stored import gain_table
from mbs_gateway.results.summary import Summary
from mbs_gateway.scenario import SCENARIO_FILE
from mbs_gateway.scenario.model import Scenario
from noma_common.builtin import BUILTIN_POLICIES
from noma_common.errors import InputError
from noma_testbed.scenarios.loading import load_scenario

TRANSCRIPTS = "transcripts"


class Unavailable(Exception):
    """A check cannot be made. The message says why."""


@dataclass(frozen=True)
class Recording:
    folder: Path
    scenario: Scenario
    summary: Summary
    transcripts: dict[str, list[Transcript]]
    """By AP: none if it kept none, and several if it was restarted."""

    def policy_of(self, header: Header) -> str | None:
        """The name under which this machine has the very policy that an AP brought."""
        if header.policy is None or header.policy.lower() in BUILTIN_POLICIES:
            return header.policy and header.policy.lower()
        if header.policy_sha256 is None:
            if header.policy not in entry_points(group=ENTRY_POINT_GROUP).names:
                raise Unavailable(f"its policy {header.policy!r} is not installed here")
            return header.policy
        file, _, class_name = header.policy.rpartition(":")
        # The original comes first, since it may have data beside it.
        for path in (Path(file), *sorted(self.folder.rglob("*.py"))):
            if file_sha256(path) == header.policy_sha256:
                return f"{path.absolute()}:{class_name}"
        name = PureWindowsPath(file).name  # This splits at either kind of slash.
        raise Unavailable(f"its policy file is missing: copy {name}, as it ran, to the run folder")


def read_recording(folder: Path) -> Recording:
    summary = read_summary(folder)
    paths = _transcript_paths(folder / TRANSCRIPTS)
    if not paths:
        raise InputError(
            f"{folder} holds no transcripts. Record a run with `noma run --record`, or gather "
            f"those of `noma ap --record NAME.transcript` in {folder / TRANSCRIPTS}"
        )
    scenario = load_scenario(folder)
    gain_db = gains_in_slot(scenario, max(summary.slots - 1, 0))
    found = [ap.name for ap in scenario.aps], scenario.seed, gain_table(gain_db.tolist())
    if found != (summary.aps, summary.seed, summary.gain_db):
        raise InputError(f"{folder / SCENARIO_FILE} or its gains have changed since the run")
    transcripts: dict[str, list[Transcript]] = {name: [] for name in summary.aps}
    for transcript in map(Transcript, paths):
        if next(iter(transcript), None) is None:
            continue  # That process never joined.
        if (name := transcript.header.name) not in transcripts:
            raise InputError(f"{transcript.path} is from another run: this one has no AP {name!r}")
        transcripts[name].append(transcript)
    return Recording(folder, scenario, summary, transcripts)


def _transcript_paths(folder: Path) -> list[Path]:
    """Gathered by hand, they may have any name, and lie among other files and in subfolders."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.name[0] != ".")
    return sorted(path for path in files if path.suffix == ".transcript" or _is_transcript(path))


def _is_transcript(path: Path) -> bool:
    try:
        Transcript(path)
    except InputError:
        return False
    return True
