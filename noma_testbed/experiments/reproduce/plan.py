"""A reproduction as an experiment for the runner."""

from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from mbs_gateway.files.versioned import read_versioned
from noma_testbed.experiments.plan import Experiment, Kind
from noma_testbed.experiments.reproduce.claims import judge_claims
from noma_testbed.experiments.reproduce.job import TrialJob
from noma_testbed.experiments.reproduce.records import (
    FORMAT,
    FULL,
    QUICK,
    VARIANTS,
    Design,
    Results,
    Trial,
    results_of,
)
from noma_testbed.experiments.reproduce.tables import markdown
from noma_testbed.experiments.store import read_store


def plan_reproduction(
    quick: bool, drops: int | None, out: Path | None
) -> Experiment[Design, Trial]:
    """A folder of format 1 is completed as it was begun."""
    design = QUICK if quick else FULL
    if out and REPRODUCTION.is_in(out):
        stored = read_versioned(out / REPRODUCTION.manifest_file, Design, FORMAT)
        design = stored if stored.has_first_rules else design
    design = replace(design, drops=drops or design.drops)
    series = [(TrialJob(design, variant, 0), design.seeds(variant)) for variant in VARIANTS]
    return Experiment(REPRODUCTION, design, "reproduce", f"{design.drops} drops", series)


def read_results(folder: Path) -> Results:
    return results_of(*read_store(folder, REPRODUCTION))


def _differences(asked: Design, stored: Design, finished: list[Trial]) -> Iterator[str]:
    if stored.ucb_slots != asked.ucb_slots:
        yield f"ucb2d had {stored.ucb_slots:,} slots, not {asked.ucb_slots:,}"
    if (drops := 1 + max(trial.seed for trial in finished)) > asked.drops:
        yield f"it has runs of {drops} drops, not {asked.drops}"


def _tables(_: Path, design: Design, trials: list[Trial]) -> dict[str, str]:
    results = results_of(design, trials)
    return {"claims.md": markdown(results, judge_claims(results))} if results.drops else {}


REPRODUCTION = Kind(
    "reproduction", "reproduce.json", FORMAT, Design, Trial, "drops", _differences, _tables
)
