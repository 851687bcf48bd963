"""`noma validate` from end to end, on a small network."""

import json
import shlex
import signal

import pytest

from tests.released import read_csv
from tests.support.browser import browser, open_report  # noqa: F401
from tests.support.processes import settings

SMALL = settings(
    {
        "network.aps": 2,
        "network.channels": 2,
        "network.channels_per_ap": 2,
        "reward.power": "efficient",
        "run.channel_slots": 3000,
        "run.power_slots": 2000,
        "run.operate_slots": 100,
    }
)
NAMES = ["ideal", "own clocks", "moving gains", "wrong feedback", "churn", "all"]
SHARER = """
from pathlib import Path
from ap_agent.policies.random import Random

class Sharer(Random):
    def choose_channels(self):
        with Path({board!r}).open("a") as board:
            board.write("here\\n")
        yield from super().choose_channels()
"""
IMPATIENT = """
from ap_agent import Hold
from ap_agent.policies.selfish import Selfish

class Impatient(Selfish):
    def choose_jointly(self):
        if self.knowledge.delay_slots > 4:
            yield Hold([], 4000)
        yield from super().choose_jointly()

    def _signals(self):  # So that it never beats `central`.
        most_w = self.knowledge.power_budget_w
        return [s._replace(power_w=min(1.3 * s.power_w, most_w)) for s in super()._signals()]
"""


def verdicts(printed, measure="rate"):
    return {each["name"]: each[measure]["verdict"] for each in printed["conditions"]}


@pytest.mark.slow
def test_a_policy_that_shares_a_file_is_voided(noma, tmp_path):
    (tmp_path / "own.py").write_text(SHARER.format(board=str(tmp_path / "board")))
    command = ["validate", "paper", "--policy=own.py:Sharer", *SMALL, "--out=out"]
    process = noma(*command, "--json")
    assert process.wait() == 1
    printed = json.loads(process.stdout)
    assert printed["audit"] == "fail"
    assert verdicts(printed) == verdicts(printed, "efficiency") == dict.fromkeys(NAMES, "void")
    assert process.stderr.endswith("error: the audit failed; its run is in out/audit\n")


@pytest.mark.slow
def test_coordination_pays_against_random_and_a_validation_resumes(noma, tmp_path, open_report):  # noqa: F811
    command = ["validate", "paper", "--policy=random", *SMALL, "--out=out"]
    audited = noma(*command)
    audited.expect("audit of feedback")
    audited.popen.send_signal(signal.SIGINT)
    assert audited.wait() == 130
    assert "it starts again" in audited.stderr
    assert "0 runs kept. To resume, repeat the command with --out out" in audited.stderr

    first = noma(*command, "--seeds=500")
    first.expect(r"\d+ of 9,000 runs done")
    first.popen.send_signal(signal.SIGINT)
    assert first.wait() == 130
    assert "Not yet run" in first.stdout

    second = noma(*command, "--seeds=4", "--json")
    printed = second.json()
    assert "finished already" in second.stderr
    assert "over TCP" not in second.stderr
    assert printed["audit"] == "pass"
    assert verdicts(printed) == dict.fromkeys(NAMES, "pays")

    lenient = noma(*command, "--seeds=4", "--rate-tolerance=0.99", "--efficiency-tolerance=0.99")
    assert lenient.wait() == 0
    assert "runs done" not in lenient.stderr
    assert lenient.stdout.count("not needed") > 3

    other = noma(*command, "--seeds=4", "--set=gains.drift_db=1")
    assert other.wait() == 2
    assert "gains.drift_db was 3.0, not 1.0" in other.stderr

    assert noma("report", "out").wait() == 0
    page = open_report(tmp_path / "out" / "report.html")
    assert {*NAMES, "random", "selfish"} <= set(page.locator("#price text").all_text_contents())
    assert "The audit passed" in page.inner_text("body")
    assert (tmp_path / "out" / "figures" / "price.png").exists()


@pytest.mark.slow
def test_a_curve_turns_where_the_policy_was_built_to_and_reuses_equal_runs(noma, tmp_path):
    (tmp_path / "own.py").write_text(IMPATIENT)
    lone = settings({"network.aps": 1, "run.joint": True, "radio.sic": "bler"})
    command = ["validate", "paper", "--policy=own.py:Impatient", *SMALL, *lone, "--seeds=3"]
    command += ["--condition=ideal", "--efficiency-tolerance=0.5"]
    assert noma(*command, "--no-selfish", "--out", "plain").wait() == 0
    stored = json.loads((tmp_path / "plain/validate.json").read_text())["command"]
    assert shlex.join(stored).endswith("--condition=ideal --efficiency-tolerance=0.5 --no-selfish")
    assert "--seeds=3" not in stored

    varied = ["--vary=feedback.delay_slots=0,4,8,16", "--reuse=plain", "--out=curve", "--json"]
    printed = noma(*command, *varied).json()
    assert printed["answer"].endswith(
        "coordination is not needed with feedback.delay_slots up to 4; "
        "coordination pays with feedback.delay_slots from 8, where an AP starves without it."
    )
    assert [each["value"] for each in printed["conditions"]] == [0, 4, 8, 16]
    plain, curve = (
        [(row["digest"], row["wall_s"]) for row in read_csv(tmp_path / name / "results.csv")]
        for name in ("plain", "curve")
    )
    assert curve[:6] == plain
