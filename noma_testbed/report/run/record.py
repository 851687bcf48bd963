"""Everything that a run folder holds. Only the summary is indispensable."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from mbs_gateway.results import run_folder
from mbs_gateway.results.stored import Event
from mbs_gateway.results.summary import Summary, at_last_slot
from mbs_gateway.results.timeline import Window
from mbs_gateway.scenario import SCENARIO_FILE, Scenario, read_scenario
from noma_common.errors import InputError
from noma_testbed.audit.result import AUDIT, AuditResult, read_audit

_T = TypeVar("_T")


@dataclass(frozen=True)
class Record:
    summary: Summary
    scenario: Scenario | None
    """With the gains of the last slot."""
    windows: list[Window]
    events: list[Event]
    audit: AuditResult | None
    problems: list[str]
    """Why any of the above had to be left out."""

    @property
    def optimum_moves(self) -> bool:
        """Whether moving gains, or APs that came and went, changed the optimum during the run."""
        return self.summary.gains_move or len({w.aps_present for w in self.windows}) > 1


def read_record(folder: Path) -> Record:
    summary = run_folder.read_summary(folder)
    if not _is_consistent(summary):
        raise InputError(f"the summary in {folder} is damaged: its tables do not fit its APs")
    problems: list[str] = []

    def optional(read: Callable[[], _T]) -> _T | None:
        try:
            return read()
        except InputError as error:
            # A report gets passed on, so it does not say where the folder was.
            problems.append(
                str(error).replace(f"{folder.absolute()}/", "").replace(f"{folder}/", "")
            )
            return None

    return Record(
        summary,
        optional(lambda: _scenario(folder, summary)),
        optional(lambda: _windows(folder, summary)) or [],
        optional(lambda: run_folder.read_events(folder)) or summary.incidents,
        optional(lambda: _audit(folder, summary)),
        problems,
    )


def _is_consistent(summary: Summary) -> bool:
    aps, channels = len(summary.aps), len(summary.channels)
    best = summary.optimal_allocation or summary.allocation
    held = [len(own) for own in summary.allocation]
    return (
        min(aps, channels, len(summary.stages)) > 0
        and [len(row) for row in summary.gain_db] == [channels] * aps
        and len(held) == len(best) == aps
        and [len(ap.transmit_power_w) for ap in summary.per_ap] == held
        and [len(ap.decoded or ap.transmit_power_w) for ap in summary.per_ap] == held
        and [len(own) for own in summary.levels or summary.allocation] == held
        and all(0 <= channel < channels for own in (*summary.allocation, *best) for channel in own)
    )


def _scenario(folder: Path, summary: Summary) -> Scenario:
    scenario = read_scenario(folder / SCENARIO_FILE, {})
    transmitters = [ap.channel_count for ap in summary.per_ap]
    levels = [level or 0 for own in summary.levels or [] for level in own]
    if (
        scenario.channel_counts.tolist() != transmitters
        or list(scenario.channels) != summary.channels
        or max(levels, default=0) >= len(scenario.radio.sinr_levels_db)
    ):
        raise InputError(f"{SCENARIO_FILE} is not the scenario of this run")
    return at_last_slot(scenario, summary)


def _windows(folder: Path, summary: Summary) -> list[Window]:
    windows = run_folder.read_timeline(folder)
    channels, end = set(range(len(summary.channels))), 0
    for window in windows:
        fits = len(window.allocation) == len(summary.aps)
        fits = fits and channels.issuperset(m for own in window.allocation for m in own)
        if not (fits and end == window.start < window.end):
            raise InputError(f"{run_folder.TIMELINE} is damaged after slot {end:,}")
        end = window.end
    return windows


def _audit(folder: Path, summary: Summary) -> AuditResult | None:
    audit = read_audit(folder)
    if audit and audit.digest != summary.digest:
        raise InputError(f"{AUDIT} is the audit of another run")
    return audit
