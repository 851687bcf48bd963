"""What the release stored opens whole, and what its users wrote still works."""

import html
import re
import subprocess
import sys

import pytest

from noma_testbed import load_scenario, simulate
from noma_testbed.report import write_report
from tests.released import ARTEFACTS, SWEEP, assert_kept, read_csv, read_json


def page_of(folder):
    return html.unescape((folder / "report.html").read_text("utf-8"))


@pytest.mark.parametrize("name", ["run", "played"], ids=["built-in policies", "a policy file"])
def test_a_run_plays_again_to_the_same_files(stored, tmp_path, name):
    old, new = stored(name), tmp_path / "again"
    simulate(load_scenario(old), out=new)
    assert_kept(read_json(old / "summary.json"), read_json(new / "summary.json"))
    assert_kept(read_csv(old / "timeline.csv"), read_csv(new / "timeline.csv"))
    then, now = ({file.name for file in folder.glob("*.*")} for folder in (old, new))
    assert then - {"audit.json"} <= now


def test_a_run_is_reported(stored, noma):
    folder = stored("run")
    report = noma("report", "run", "--no-figures")
    assert report.wait() == 0, report.stderr
    page = page_of(folder)
    assert read_json(folder / "summary.json")["digest"] in page
    assert "café" in page


def test_a_run_passes_the_audit(stored, noma):
    then = read_json(stored("run") / "audit.json")
    now = noma("audit", "run", "--json").json()
    assert now["status"] == "pass"
    del then["notes"]
    for ap in then["aps"]:
        for check in ("replay", "feedback", "symmetry"):
            del ap[check]["detail"]
    assert_kept(then, now)


def test_a_sweep_resumes_and_ends_as_the_release_ended_it(stored, noma):
    folder = stored("sweep")
    played = read_csv(folder / "results.csv")
    sweep = noma(*SWEEP, "--out=sweep")
    assert sweep.wait() == 0, sweep.stderr
    for table in ("results.csv", "summary.csv"):
        assert_kept(read_csv(ARTEFACTS / "whole-sweep" / table), read_csv(folder / table), table)
    # A run that was played again would have taken another time.
    resumed = [(row["digest"], row["wall_s"]) for row in read_csv(folder / "results.csv")]
    assert {(row["digest"], row["wall_s"]) for row in played} < set(resumed)


def test_a_sweep_is_reported(stored):
    folder = stored("whole-sweep")
    write_report(folder, export=False)
    regret = read_csv(ARTEFACTS / "whole-sweep/summary.csv")[0]["channel_regret"]
    assert re.search(rf">\s*{regret:.0f}\b", page_of(folder))
    assert "careful.py:Careful" in page_of(folder)


def test_a_reproduction_redraws_with_the_same_figures_and_verdicts(stored):
    folder = stored("reproduction")
    rows = re.findall(r"^\| (.*) \|$", (folder / "claims.md").read_text("utf-8"), re.MULTILINE)
    claims = [row.split(" | ") for row in rows[2:11]]
    write_report(folder, export=False)
    page = page_of(folder)
    assert len(claims) == 9
    for title, _, ours, verdict in claims:
        assert f"{title}: {verdict}" in page
        assert ours.replace("−", "-").replace("cell", "drop") in page.replace("−", "-")


def test_a_script_on_the_documented_api_prints_the_same(stored, tmp_path):
    transcript = stored("run") / "transcripts/1.transcript"
    with (tmp_path / "study.json").open("w") as output:
        command = [sys.executable, "study.py", transcript]
        subprocess.run(command, cwd=tmp_path, stdout=output, check=True)
    assert_kept(read_json(ARTEFACTS / "study.json"), read_json(tmp_path / "study.json"))
