"""What each release promised, as tests. `make.py` tells where the artefacts come from."""

import csv
import json
import os
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.released import cases
from tests.support.live import page_port, request
from tests.support.processes import Process, settings

HERE = Path(__file__).parent
GAINS = HERE / "artefacts/gains"
USER = HERE / "user"
"""What users of the releases wrote: scenarios with their gains, a policy and scripts."""


@dataclass(frozen=True)
class Release:
    version: str
    commit: str
    recorded: list[str]
    """The scenario and options of the folder `run`, which also crosses the wire."""
    sweep: list[str]
    script: list[str]
    """It prints `study.json`, beside the folders `run` and `whole-sweep`."""
    cases: dict[str, dict]
    """Arguments of `load_scenario`, for `results.json`."""
    extras: tuple[str, ...]
    """The further artefacts, each made by the function of that name in `make.py`."""

    @property
    def folder(self):
        return HERE / "artefacts" / self.version

    @property
    def wheel(self):
        return self.folder / f"noma_testbed-{self.version}-py3-none-any.whl"

    def read(self, name):
        return (read_csv if name.endswith(".csv") else read_json)(self.folder / name)

    def install(self, folder):
        """Unpack the wheel. Returns the start of a command that runs its Python code."""
        with zipfile.ZipFile(self.wheel) as archive:
            archive.extractall(folder)
        return ["env", f"PYTHONPATH={os.fspath(folder)}", sys.executable, "-P"]


NO_EVENTS = ["moving.toml", "--set=events=[]"]
VALIDATE = [
    *("validate", "paper", "--policy=courtesy", "--seeds=2", "--workers=1", "--out=validation"),
    *settings(cases.BRIEF | {"network.aps": 2, "network.channels": 2}),
]
BUNDLE_GATEWAY = "192.0.2.1:5555"
RELEASES = [
    Release(
        "0.1.0",
        "e35fa01",
        # Beside `paper`, the file's one `patience` AP ended silent: a result since corrected.
        recorded=["site.toml", "--set=policy.by_ap.hall.name=random"],
        sweep=[
            *("sweep", "site.toml", "--policy=paper", "--policy=careful.py:Careful"),
            *("--vary=reward.noise=uniform,none", "--seeds=6", "--workers=1"),
        ],
        script=["study.py", "run/transcripts/1.transcript"],
        cases=cases.STATIC | {name: {"source": name} for name in ("paper", "campus", "dense")},
        extras=("played", "reproduction"),
    ),
    Release(
        "0.2.0",
        "333055f",
        recorded=["moving.toml"],
        sweep=[
            *("sweep", *NO_EVENTS, "--policy=courtesy", "--policy=central"),
            *("--vary=feedback.ack_loss=0,0.02", "--seeds=2", "--workers=1"),
        ],
        script=["notebook.py"],
        cases=cases.MOVING | {name: {"source": name} for name in cases.FULL_LENGTH},
        extras=("central", "validation", "bundle", "metrics"),
    ),
]


def each_release(having=None):
    """Runs a test for every release, or for those with the extra `having`."""
    chosen = [release for release in RELEASES if having in (None, *release.extras)]
    return pytest.mark.parametrize("release", chosen, ids=lambda release: release.version)


# Values that follow the clock, the host, the wording or a tie. Only their keys are promised.
UNPINNED = {
    "wall_s",
    "version",
    "versions",
    "warnings",
    "traffic",
    "optimal_allocation",
    "conditions",
}


def served_metrics(noma, release, cwd):
    """What `/metrics` holds after the recorded run: the type of each name, and its labels."""
    watch = ["--watch-port=0", "--watch-linger=600"]
    process = Process([*noma, "run", *release.recorded, *watch], cwd=cwd)
    try:
        port = page_port(process)
        process.expect("stays up")
        text = request(port, "/metrics").read().decode()
    finally:
        process.kill()
    found = {}
    for family in text_string_to_metric_families(text):
        for sample in family.samples:
            labels = dict.fromkeys(sample.labels)
            found[sample.name] = {"type": family.type, "labels": labels}
    return found


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def read_csv(path):
    """A dict for each row, with numbers as floats."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [{key: _number(text) for key, text in row.items()} for row in csv.DictReader(file)]


def _number(text):
    try:
        return float(text)
    except ValueError:
        return text


def assert_kept(then, now, where=""):
    """Every key and value of `then` is in `now`, which may have gained keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}.{key} is gone"
            if key not in UNPINNED:
                assert_kept(value, now[key], f"{where}.{key}")
            elif isinstance(value, dict) and now[key] is not None:
                assert value.keys() <= now[key].keys(), f"{where}.{key} has lost a key"
    elif isinstance(then, list):
        assert len(now) == len(then), f"{where} had {len(then)} items, and now has {len(now)}"
        for index, pair in enumerate(zip(then, now, strict=True)):
            assert_kept(*pair, f"{where}[{index}]")
    else:
        # Sums may be taken in another order, and CSV files are rounded.
        kept = pytest.approx(then, rel=1e-5, abs=1e-12) if isinstance(then, float) else then
        assert now == kept, f"{where} was {then!r}, and is now {now!r}"
