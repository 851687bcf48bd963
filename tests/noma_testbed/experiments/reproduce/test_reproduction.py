"""One real reproduction of two drops."""

import shutil
import signal
import subprocess

import pytest

from noma_testbed import load_scenario, simulate
from noma_testbed.experiments.reproduce.claims import judge_claims
from noma_testbed.experiments.reproduce.plan import read_results
from tests.support.browser import browser, open_report  # noqa: F401
from tests.support.processes import NOMA

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("reproduction")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("reproduction")
    command = [*NOMA, "reproduce", "--quick", "--cells=2", f"--out={out}"]
    (out / "printed").write_bytes(subprocess.check_output(command))
    return out


def test_the_terminal_and_the_report_show_every_claim_and_panel(folder, open_report):  # noqa: F811
    page = open_report(folder / "report.html")
    titles = {text[:3] for text in page.locator("svg text").all_text_contents()}
    assert titles >= {f"({letter})" for letter in "abcdefghi"}

    claims = judge_claims(read_results(folder))
    assert len(claims) == 10
    for text in (page.inner_text("body"), (folder / "printed").read_text("utf-8")):
        assert all(claim.title in text and claim.ours in text for claim in claims)
    assert len(list((folder / "figures").glob("*.pdf"))) == 5


def test_a_trial_holds_what_the_run_measured(folder):
    trial = read_results(folder).trials["constant"][1]
    summary = simulate(load_scenario("paper", seed=1))
    assert trial.share == (summary.ratio or 0)
    regrets = trial.channel.regret[-1], trial.power.regret[-1]
    assert regrets == pytest.approx((summary.regret.channel, summary.regret.power), rel=1e-5)
    assert trial.channel.estimate_error[-1] == pytest.approx(trial.sampling_error, rel=0.75)


def test_an_interruption_leaves_a_report_that_says_so(noma, tmp_path):
    process = noma("reproduce", "--quick", "--out=out")
    process.expect("1 of 48 runs done")
    process.popen.send_signal(signal.SIGINT)
    assert process.wait() == 130
    assert "cut short" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_it_resumes_without_playing_a_run_again(noma, folder, tmp_path):
    shutil.copy(folder / "reproduce.json", tmp_path)
    lines = (folder / "runs.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "runs.jsonl").write_text("".join(line for line in lines if "efficient" not in line))

    fewer_slots = noma("reproduce", "--cells=2", "--out=.")
    assert fewer_slots.wait() == 2
    assert "holds a different reproduction" in fewer_slots.stderr
    rest = noma("reproduce", "--quick", "--cells=2", "--out=.")
    assert rest.wait() == 0
    assert "which has 10 finished already" in rest.stderr
    assert (tmp_path / "claims.md").read_bytes() == (folder / "claims.md").read_bytes()
