"""`noma report`, and the report that ends a run."""

import json
import os
import signal

import matplotlib
import pytest

from noma_testbed import InputError
from noma_testbed.report import try_report, write_report
from tests.support import SHORT
from tests.support.processes import settings

FIGURES = ["allocation", "holdings", "radio", "regret", "share", "sic-ladder"]


@pytest.mark.slow
def test_it_rebuilds_the_same_page_anywhere_and_exports_every_figure(noma, folder, tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        first = write_report(folder).read_bytes()
        assert matplotlib.rcParams["font.size"] == 30
    moved = folder.rename(tmp_path / "moved here")
    (moved / "report.html").unlink()

    assert noma("report", "moved here").wait() == 0
    assert (moved / "report.html").read_bytes() == first
    for suffix, magic in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        files = sorted((moved / "figures").glob(f"*.{suffix}"))
        assert [file.stem for file in files] == FIGURES
        assert all(file.read_bytes().startswith(magic) for file in files)
    assert b"/Type3" not in (moved / "figures" / "share.pdf").read_bytes()


def test_it_runs_no_policy_file(folder, tmp_path):
    (folder / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\n")
    scenario = folder / "scenario.toml"
    head, tail = scenario.read_text().split('[policy]\nname = "paper"')
    scenario.write_text(f'{head}[policy]\nname = "./own.py:Own"{tail}')

    assert 'id="sic-ladder"' in write_report(folder).read_text("utf-8")
    assert not (tmp_path / "ran").exists()


def test_the_wrong_folder_is_refused_with_a_hint(noma, folder):
    process = noma("report", ".")
    assert process.wait() == 2
    assert process.stderr == "error: . holds no run, sweep or reproduction. Did you mean run?\n"
    with pytest.raises(InputError, match="is not a folder"):
        write_report(folder / "summary.json")


def test_a_report_that_cannot_be_written_is_only_a_warning(folder, capsys):
    (folder / "timeline.csv").unlink()  # Fewer charts to draw.
    (folder / "report.html").mkdir()
    before = set(folder.iterdir())
    assert try_report(folder) is None
    assert "warning: no report (cannot write" in capsys.readouterr().err
    assert set(folder.iterdir()) == before


def test_a_batch_of_runs_can_do_without(folder, monkeypatch):
    monkeypatch.setenv("NOMA_NO_REPORT", "1")
    assert try_report(folder) is None
    assert not (folder / "report.html").exists()


def test_a_broken_matplotlib_costs_neither_summary_nor_exit_code(noma, tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "matplotlib.py").write_text("raise ImportError('broken')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    process = noma("simulate", *settings(SHORT), "--out", "run", "--json")

    assert process.json() == json.loads((tmp_path / "run" / "summary.json").read_text())
    assert "broken" in process.stderr
    assert "noma report run" in process.stderr
    assert "Traceback" not in process.stderr


@pytest.mark.slow
def test_an_interrupted_run_gets_its_report(noma, tmp_path):
    process = noma("simulate", "--set", "run.channel_slots=1e10", "--out", "run")
    process.expect("% of the optimum")
    process.popen.send_signal(signal.SIGINT)

    assert process.wait() == 130
    assert "The run was interrupted" in (tmp_path / "run" / "report.html").read_text("utf-8")
