"""How a sweep is stored, with its tables `results.csv` and `summary.csv`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mbs_gateway.files.csv_text import csv_line, csv_text
from noma_testbed.experiments.plan import Kind
from noma_testbed.experiments.sweep.comparison import ESTIMATES, compare
from noma_testbed.experiments.sweep.records import FORMAT, Manifest, Measures, Row, variants
from noma_testbed.experiments.sweep.vary import value_text, variant_text

RESULTS = "results.csv"
_MEASURES = Measures.__struct_fields__
_PARTS = ("", "_low", "_high")


def _csv_files(_: Path, manifest: Manifest, rows: list[Row]) -> dict[str, str]:
    summary = summary_records(manifest, rows)
    headings = [*manifest.vary, "policy", "seed", "status", *_MEASURES, "error"]
    results = result_records(manifest, rows)
    return {RESULTS: csv_table(headings, results), "summary.csv": csv_table(summary[0], summary)}


def result_lines(manifest: Manifest, row: Row) -> dict[str, str]:
    return {RESULTS: _line(_result_record(manifest, row).values())}


def csv_table(headings: Iterable[str], records: Iterable[dict[str, Any]]) -> str:
    return _line(headings) + "".join(_line(record.values()) for record in records)


def in_order(manifest: Manifest, rows: Iterable[Row]) -> list[Row]:
    """That of the options, whatever the order of arrival."""
    places = {variant_text(variant): n for n, variant in enumerate(variants(manifest.vary))}
    return sorted(
        rows, key=lambda row: (places[row.key[0]], manifest.policies.index(row.policy), row.seed)
    )


def which_run(manifest: Manifest, row: Row) -> dict[str, Any]:
    values = {key: row.variant[key] for key in manifest.vary}
    return values | {"policy": row.policy, "seed": row.seed}


def result_records(manifest: Manifest, rows: list[Row]) -> list[dict[str, Any]]:
    """The rows of `results.csv`."""
    return [_result_record(manifest, row) for row in in_order(manifest, rows)]


def _result_record(manifest: Manifest, row: Row) -> dict[str, Any]:
    return {
        **which_run(manifest, row),
        "status": "finished" if row.measures else "failed",
        **{name: getattr(row.measures, name, None) for name in _MEASURES},
        "error": row.error and error_line(row.error),
    }


def error_line(error: str) -> str:
    """Of a traceback, the line that introduces it and its last."""
    lines = error.strip().splitlines()
    return " ".join(lines[:1] + lines[1:][-1:])


def summary_json(folder: Path, manifest: Manifest, rows: list[Row]) -> dict[str, Any]:
    """What `--json` prints."""
    failed = sum(row.error is not None for row in rows)
    return {
        "format": FORMAT,
        "folder": str(folder),
        "runs": manifest.runs,
        "finished": len(rows) - failed,
        "failed": failed,
        "summary": summary_records(manifest, rows),
    }


def summary_records(manifest: Manifest, rows: list[Row]) -> list[dict[str, Any]]:
    """The rows of `summary.csv`."""
    records = []
    for comparison in compare(manifest, rows):
        for standing in (*comparison.standings, comparison.optimum):
            counts = {"runs": len(standing.runs), "failed": standing.failed}
            record = {**comparison.variant, "policy": standing.policy, **counts}
            for name in ESTIMATES:
                parts = standing.estimates.get(name, (None, None, None))
                record |= {name + end: part for end, part in zip(_PARTS, parts, strict=False)}
            records.append(record)
    return records


def _line(cells: Iterable[Any]) -> str:
    return csv_line(map(_cell, cells))


def _cell(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return value if is_number or value is None else csv_text(value_text(value))


SWEEP = Kind(
    noun="sweep",
    manifest_file="sweep.json",
    format=FORMAT,
    manifest_type=Manifest,
    record_type=Row,
    may_gain="seeds, policies and values",
    differences=Manifest.differences,
    tables=_csv_files,
    table_lines=result_lines,
    caution=Manifest.caution,
)
