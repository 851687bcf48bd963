"""What the user reads."""

import json
import re
from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace

from mbs_gateway.results.stored import ApSummary, Traffic
from mbs_gateway.results.summary import Summary
from mbs_gateway.results.timeline import Window
from mbs_gateway.results.wording import watts
from noma_common.version import __version__
from noma_testbed import load_scenario, simulate
from noma_testbed.terminal.summary import print_summary
from tests.support import QUICK_PAPER, ROOT, SHORT
from tests.support.processes import settings

BRIEF = SHORT | QUICK_PAPER
NAMES = ["[red]x[/red]", ":smile:", "[/]", "{0}%s"]


@pytest.fixture
def shown(capsys):
    def show(summary):
        print_summary(summary, Path("there"))
        return capsys.readouterr().out

    return show


def brief(overrides):
    return simulate(load_scenario("paper", overrides=BRIEF | overrides))


def test_the_table_shows_what_the_summary_holds(noma, tmp_path):
    run = noma("simulate", *settings(BRIEF))
    assert run.wait() == 0
    folder = re.search(r"Saved in (\S+)", run.stdout)[1]
    summary = json.loads((tmp_path / folder / "summary.json").read_text("utf-8"))
    for ap, held in zip(summary["per_ap"], summary["allocation"], strict=True):
        channels = ", ".join(f"ch{m + 1}" for m in held)
        row = rf"{ap['name']} +{channels} .* {ap['rate_mbps']:.1f} Mbit/s +{watts(ap['power_w'])}"
        assert re.search(row, run.stdout)
    for label in ("Share of the optimum", "Regret", "Energy efficiency", summary["digest"][:16]):
        assert label in run.stdout
    assert "\x1b" not in run.stdout + run.stderr


def test_json_stands_alone_and_a_run_is_never_overwritten(noma, tmp_path):
    first = noma("simulate", "--json", "--out=mine", *settings(BRIEF))
    assert first.json() == json.loads((tmp_path / "mine/summary.json").read_text("utf-8"))
    assert "channel stage" in first.stderr
    before = {path: path.read_bytes() for path in (tmp_path / "mine").iterdir()}
    second = noma("simulate", "--seed=2", "--json", "--out=mine", *settings(BRIEF))
    assert (second.wait(), second.stdout) == (2, "")
    assert "mine is not empty" in second.stderr
    assert {path: path.read_bytes() for path in (tmp_path / "mine").iterdir()} == before


def test_overload_and_outage_get_plain_warnings(shown):
    crowded = brief({"network.aps": 16, "radio.power_budget_w": [1e-12] + [1] * 15})
    text = shown(crowded)
    assert "not feasible" in text
    assert re.search(r"Warning: Overloaded channels .* ch\d+ \(\d+ APs\)", text)
    assert re.search(r"Warning: In outage.* ap1 \(100%\)", text)
    assert "--policy patience" in text


def test_an_optimal_run_without_levels_has_no_warning_hint_or_power(shown):
    alone = brief({"network.aps": 1, "reward.noise": "none", "run.power_slots": 0})
    assert (alone.levels, alone.rate_mbps, alone.regret.power) == (None, None, None)
    text = shown(msgspec.structs.replace(alone, ratio=1.0))
    assert "100.00%" in text
    assert not re.search("Warning|patience|Mbit", text)


def test_a_run_that_every_ap_has_left_has_no_share(shown):
    summary = brief({})
    gone = [msgspec.structs.replace(ap, present=False) for ap in summary.per_ap]
    assert "none since every AP has left" in shown(replace(summary, per_ap=gone, ratio=None))


@pytest.mark.parametrize("command", ["simulate", "optimum"])
def test_names_stay_text(noma, tmp_path, command):
    rows = [f"{name},-70,-80,-75,-7{k}" for k, name in enumerate(NAMES)]
    (tmp_path / "site.csv").write_text("\n".join(["ap,[b],[/i],:cat:,d", *rows]))
    site = {"gains.file": "site.csv", "gains.unit": "db", "radio.power_budget_w": 1e-12}
    run = noma(command, *settings(BRIEF | site))
    assert run.wait() == 0, run.stderr
    assert all(name in run.stdout for name in [*NAMES, "[b]", "[/i]", ":cat:"])


def test_optimum_as_json_agrees_with_a_run(noma):
    told, summary = noma("optimum", "--json").json(), brief({}).to_dict()
    assert told.pop("allocation") == summary["optimal_allocation"]
    assert set(told.pop("joint_optimum")) == {"rate_mbps", "power_w"}
    assert told == {key: summary[key] for key in told}
    assert {"aps", "channels", "gain_db", "optimum"} <= set(told)


def test_a_joint_run_stands_beside_the_joint_optimum(shown, noma):
    summary = simulate(load_scenario(policy="central", seed=2, overrides=SHORT))
    assert summary.allocation == summary.joint_optimum.allocation != summary.optimal_allocation
    rows = re.findall(r"^ap\d +(ch\d, ch\d +\d, \d) +(ch\d, ch\d +\d, \d)", shown(summary), re.M)
    assert [own.split() == best.split() for own, best in rows] == [True] * 4

    optimum = noma("optimum", "--seed=2", "--set=policy.name=central")
    assert optimum.wait() == 0
    gains = [line.split()[1:] for line in optimum.stdout.splitlines() if line.startswith("ap")]
    assert [[m for m in range(4) if "*" in own[m]] for own in gains] == summary.allocation


def test_own_gains_give_a_run_its_title_also_when_it_is_repeated(shown, tmp_path):
    (tmp_path / "hall.csv").write_text("-70,-80\n-75,-72\n")
    site = BRIEF | {"gains.file": str(tmp_path / "hall.csv"), "gains.unit": "db"}
    summary = simulate(load_scenario(overrides=site), out=tmp_path / "run")
    assert summary.scenario == "paper"
    assert shown(summary).startswith("hall.csv (settings of paper), policy")
    assert load_scenario(tmp_path / "run").title == summary.title
    assert load_scenario(gain_db=[[-70, -80]]).title == "own gains (settings of paper)"
    assert load_scenario(overrides=site | {"name": "mine"}).title is None


@pytest.mark.parametrize("drift_db", [0, 1])
def test_a_steady_share_above_100_percent_is_explained(shown, drift_db):
    summary = brief({"gains.drift_db": drift_db})
    for share in (0.9, 1.1):
        text = shown(replace(summary, steady=replace(summary.steady, share=share)))
        assert ("passes 100%" in " ".join(text.split())) == (share > 1)


def test_version(noma):
    run = noma("--version")
    assert (run.wait(), run.stdout) == (0, f"noma-testbed {__version__}\n")


@pytest.mark.parametrize(
    ("power_w", "text"), [(2.5, "2.5 W"), (0.0125, "12.5 mW"), (3e-7, "0.3 µW"), (None, "-")]
)
def test_powers_take_a_fitting_unit(power_w, text):
    assert watts(power_w) == text


@pytest.mark.parametrize("record", [Summary, ApSummary, Traffic, Window])
def test_the_run_folder_page_defines_every_field(record):
    page = (ROOT / "docs" / "run-folder.md").read_text("utf-8")
    assert [field for field in record.__struct_fields__ if f"`{field}`" not in page] == []
