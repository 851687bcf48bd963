"""How a validation is stored, and read back."""

from pathlib import Path

from noma_testbed.audit.result import read_audit
from noma_testbed.experiments.plan import Kind
from noma_testbed.experiments.store import read_store
from noma_testbed.experiments.sweep import tables
from noma_testbed.experiments.sweep.records import Row
from noma_testbed.experiments.validate.records import AUDITED_RUN, FORMAT, Setup
from noma_testbed.experiments.validate.verdicts import Findings


def _tables(folder: Path, setup: Setup, rows: list[Row]) -> dict[str, str]:
    verdicts = Findings(setup, rows, read_audit(folder / AUDITED_RUN)).table()
    sweep = tables.SWEEP.tables(folder, setup.sweep, rows)
    return sweep | {"verdicts.csv": tables.csv_table(verdicts[0], verdicts)}


VALIDATION = Kind(
    noun="validation",
    manifest_file="validate.json",
    format=FORMAT,
    manifest_type=Setup,
    record_type=Row,
    may_gain="seeds, conditions and values, and change its tolerances",
    differences=Setup.differences,
    tables=_tables,
    table_lines=lambda setup, row: tables.result_lines(setup.sweep, row),
    caution=lambda setup, finished: setup.sweep.caution(finished),
)


def read_findings(folder: Path) -> Findings:
    return Findings(*read_store(folder, VALIDATION), read_audit(folder / AUDITED_RUN))
