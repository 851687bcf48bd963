"""Has a release write its artefacts: `python -m tests.released.make VERSION`, in a full clone.

The artefacts are the promise, so a failing test is never a reason to make them again. Run this only
to pin something more. Today's code takes no part in it. The keys guard nothing.
"""

import io
import json
import os
import shutil
import signal
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import openpyxl

from tests.released import (
    BUNDLE_GATEWAY,
    GAINS,
    HERE,
    NO_EVENTS,
    RELEASES,
    USER,
    VALIDATE,
    served_metrics,
)
from tests.support import ROOT
from tests.support.processes import wait_until


def call(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE).stdout


def build_wheel(release, source):
    with tarfile.open(
        fileobj=io.BytesIO(call("git", "archive", release.commit, cwd=ROOT))
    ) as archive:
        archive.extractall(source)
    call(
        sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", release.folder, cwd=source
    )


def write_gains(folder):
    """One small file of each kind that the releases read."""
    loss = np.array([[93, 91, 97], [105, 112, 101], [99, 108, 95]])
    links = [(k, m, -int(loss[k, m])) for k in range(3) for m in range(3)]
    np.savetxt(folder / "bare.txt", loss, "%d")
    np.save(folder / "complex.npy", 10 ** (-loss / 20) * (0.6 + 0.8j))
    rows = [f"Łódź {k};{m + 11};{db + more},5\n" for k, m, db in links for more in (20, 23)]
    (folder / "long.csv").write_text("node;ch;rssi\n" + "".join(rows), "cp1250")
    head = '{"txpower": 3}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'
    rows = [f"2018-01-11T16:00:00,{k},9,{m + 11},{db},1.0,100\n" for k, m, db in links]
    (folder / "trace.k7").write_text(head + "".join(rows))
    book = openpyxl.Workbook()
    for sheet, offset in ((book.active, 0), (book.create_sheet("May"), 4)):
        sheet.append(["AP", "x", "y", "z"])
        for name, row in zip("abc", (-loss - offset).tolist(), strict=True):
            sheet.append([name, *row])
    book.save(folder / "book.xlsx")
    np.savez(folder / "snapshots.npz", H=np.dstack([-loss, 2 - loss.T]), other=loss)


def write_json(path, entries):
    """One entry a line."""
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


class Maker:
    """Each method named in `Release.extras` leaves that artefact in the working folder."""

    def __init__(self, release, scratch):
        self.release, self.python = release, release.install(scratch / "release")
        self.command = [*self.python, "-m", "noma_testbed"]
        self.work = shutil.copytree(USER, scratch / "work")

    def noma(self, *arguments):
        return call(*self.command, *arguments, cwd=self.work)

    def make(self):
        release, work = self.release, self.work
        self.noma("run", *release.recorded, "--record", "--out=run")
        self.noma("audit", "run")
        self.noma("keys", release.recorded[0], "--out=keys")
        self.noma("deploy", release.recorded[0], "--out=project")
        shutil.copy(work / "project/compose.yaml", release.folder)
        self.interrupt_sweep()
        self.noma(*release.sweep, "--out=whole-sweep")
        study = call(*self.python, *release.script, cwd=work)
        write_json(release.folder / "study.json", json.loads(study))
        for name in release.extras:
            getattr(self, name)()

        # Pages, figures and a bundle's wheel are large, and can be made anew from the rest.
        large = shutil.ignore_patterns("report.html", "figures", "deploy", "constraints.txt")
        for name in ("run", "keys", "sweep", "whole-sweep", *release.extras):
            shutil.copytree(work / name, release.folder / name, ignore=large)
        described = call(*self.python, HERE / "describe.py", json.dumps(release.cases), cwd=GAINS)
        for name, entries in json.loads(described).items():
            write_json(release.folder / f"{name}.json", entries)

    def interrupt_sweep(self):
        runs = self.work / "sweep/runs.jsonl"
        command = [*self.command, *self.release.sweep, "--out=sweep"]
        with subprocess.Popen(command, cwd=self.work) as sweep:
            wait_until(lambda: runs.exists() and runs.read_bytes().count(b"\n") >= 4)
            sweep.send_signal(signal.SIGINT)
        assert sweep.returncode == 130, "the sweep ended too soon: try again"

    def played(self):
        """The user's script has written it."""

    def reproduction(self):
        self.noma("reproduce", "--quick", "--cells=2", "--workers=1", "--out=reproduction")

    def central(self):
        self.noma("simulate", *NO_EVENTS, "--policy=central", "--out=central")

    def validation(self):
        printed = self.noma(*VALIDATE, "--json")
        write_json(self.release.folder / "validated.json", json.loads(printed))

    def bundle(self):
        hosts = f"--hosts={BUNDLE_GATEWAY},192.0.2.2"
        self.noma("deploy", *self.release.recorded, hosts, "--out=bundle")

    def metrics(self):
        (self.work / "metrics").mkdir()
        names = served_metrics(self.command, self.release, self.work)
        write_json(self.work / "metrics/names.json", names)


def main(release, scratch):
    shutil.rmtree(release.folder, ignore_errors=True)
    build_wheel(release, scratch / "source")
    write_gains(GAINS)
    Maker(release, scratch).make()
    for file in filter(Path.is_file, release.folder.rglob("*")):
        for path in (scratch, ROOT, sys.prefix):
            assert os.fsencode(path) not in file.read_bytes(), f"{file} names {path}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main({release.version: release for release in RELEASES}[sys.argv[1]], Path(folder))
