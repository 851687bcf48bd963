"""What the releases stored opens whole, and what their users wrote still works."""

import html
import re
import subprocess
import sys

import pytest

from noma_testbed import load_scenario, simulate
from noma_testbed.report import write_report
from tests.released import RELEASES, VALIDATE, assert_kept, each_release, read_csv, read_json


def page_of(folder):
    return html.unescape((folder / "report.html").read_text("utf-8"))


RUNS = [
    pytest.param(release, name, id=f"{release.version}-{name}")
    for release in RELEASES
    for name in ("run", *release.extras)
    if (release.folder / name / "timeline.csv").exists()
]


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_a_run_repeats_to_the_same_files(stored, tmp_path, name):
    old, new = stored(name), tmp_path / "again"
    simulate(load_scenario(old), out=new)
    assert_kept(read_json(old / "summary.json"), read_json(new / "summary.json"))
    assert_kept(read_csv(old / "timeline.csv"), read_csv(new / "timeline.csv"))
    then, now = ({file.name for file in folder.glob("*.*")} for folder in (old, new))
    assert then - {"audit.json"} <= now


@pytest.mark.slow
@each_release()
def test_a_run_is_reported(stored, noma):
    folder = stored("run")
    report = noma("report", "run", "--no-figures")
    assert report.wait() == 0, report.stderr
    page = page_of(folder)
    assert read_json(folder / "summary.json")["digest"] in page
    assert "café" in page


@pytest.mark.slow
@each_release()
def test_a_run_passes_the_audit(stored, noma):
    then = read_json(stored("run") / "audit.json")
    now = noma("audit", "run", "--json").json()
    assert now["status"] == "pass"
    del then["notes"]
    for ap in then["aps"]:
        for check in ("replay", "feedback", "symmetry"):
            del ap[check]["detail"]
    assert_kept(then, now)


@each_release()
def test_a_sweep_resumes_and_ends_as_the_release_ended_it(release, stored, noma):
    folder = stored("sweep")
    played = read_csv(folder / "results.csv")
    sweep = noma(*release.sweep, "--out=sweep")
    assert sweep.wait() == 0, sweep.stderr
    assert "understate" not in sweep.stderr
    for table in ("results.csv", "summary.csv"):
        assert_kept(release.read(f"whole-sweep/{table}"), read_csv(folder / table), table)
    # A run that was played again would have taken another time.
    resumed = [(row["digest"], row["wall_s"]) for row in read_csv(folder / "results.csv")]
    assert {(row["digest"], row["wall_s"]) for row in played} < set(resumed)


@pytest.mark.slow
@each_release()
def test_a_sweep_is_reported(release, stored):
    folder = stored("whole-sweep")
    write_report(folder, export=False)
    for row in release.read("whole-sweep/summary.csv"):
        assert row["policy"] in page_of(folder)
    regret = release.read("whole-sweep/summary.csv")[0]["channel_regret"]
    assert re.search(rf">\s*{regret:,.0f}\b", page_of(folder))


@pytest.mark.slow
@each_release("validation")
def test_a_validation_is_taken_up_with_its_runs_and_verdicts(release, stored, noma, with_reports):
    folder, then = stored("validation"), release.read("validated.json")
    now = (resumed := noma(*VALIDATE, "--json")).json()
    assert "warning: validation holds 4 runs of `central` with events" in resumed.stderr
    assert now.keys() >= then.keys()
    assert now["audit"] == "pass"
    for old, new in zip(then["conditions"], now["conditions"], strict=True):
        assert_kept({key: old[key] for key in ("name", "rate", "efficiency")}, new)
    kept = {(row["digest"], row["wall_s"]) for row in read_csv(folder / "results.csv")}
    assert {
        (row["digest"], row["wall_s"]) for row in release.read("validation/results.csv")
    } <= kept
    assert "The audit passed" in page_of(folder)


@pytest.mark.slow
@each_release("reproduction")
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


@each_release()
def test_a_script_on_the_documented_api_prints_the_same(release, stored, tmp_path):
    stored("run")
    stored("whole-sweep")
    with (tmp_path / "study.json").open("w") as output:
        command = [sys.executable, *release.script]
        subprocess.run(command, cwd=tmp_path, stdout=output, check=True)
    assert_kept(release.read("study.json"), read_json(tmp_path / "study.json"))
