"""The report and the terminal summary of a run whose radio moves and errs."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from rich.console import Console

from mbs_gateway.results.run_folder import read_summary, read_timeline
from mbs_gateway.results.wording import watts
from noma_common.text import percent
from noma_testbed.report import write_report
from noma_testbed.report.folders import read_page
from noma_testbed.report.run.radio import rungs
from noma_testbed.report.run.record import read_record
from noma_testbed.terminal import summary as terminal
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("error")

EVERYTHING = {
    "gains.drift_db": 3,
    "gains.drift_slots": 2000,
    "feedback.occupancy_error": 0.02,
    "feedback.ack_loss": 0.005,
    "radio.sic": "sinr",
    "radio.sic_residual": 0.001,
    "run.clock": "own",
    "events": [
        {"slot": 1000, "ap": "ap2", "action": "off"},
        {"slot": 2000, "ap": "ap2", "action": "on"},
        {"slot": 3500, "ap": "ap3", "action": "off"},
    ],
}
CONDITIONS = [
    "Gain drift: 3 dB, correlation time 2,000 slots.",
    "Gain replay: 3 snapshots of 700 slots.",
    "Wrong feedback: 2% of counts wrong, 0.5% of ACKs lost.",
    "SIC residual: 0.1% of each cancelled signal remains.",
    "Own clocks: each AP has its own start and slot numbers.",
    "Scripted events: 3 events, for ap2, ap3.",
]


@pytest.fixture(scope="module")
def moving(play, tmp_path_factory):
    home = tmp_path_factory.mktemp("moving")
    np.save(home / "gains.npy", np.random.default_rng(0).uniform(-95, -70, (3, 4, 4)))
    replay = {"file": str(home / "gains.npy"), "unit": "db", "replay_slots": 700}
    replay["axes"] = ["time", "ap", "channel"]
    play(home / "run", EVERYTHING | {f"gains.{key}": value for key, value in replay.items()})
    return home / "run"


def drawn(folder, name):
    figure = Figure((10, 4))
    next(chart for chart in read_page(folder).charts() if chart.name == name).draw(figure)
    return figure


def curves(axes):
    return {patch.get_label(): patch.get_data().values for patch in axes.patches}


def at_80_columns(summary, monkeypatch):
    console = Console(file=io.StringIO(), width=80, markup=False, emoji=False)
    monkeypatch.setattr(terminal, "plain_console", lambda: console)
    terminal.print_summary(summary, Path("there"))
    return console.file.getvalue()


def test_the_page_leads_with_the_steady_share_and_names_each_condition(moving):
    steady = read_summary(moving).steady
    page = read_page(moving)
    assert page.opening[0].headline == f"The APs kept {steady.share:.1%} of the optimum"
    assert page.opening[-1].lines == CONDITIONS
    rows = dict(page.sections["More results"][0].rows)
    both = f"rate {steady.rate_share:.1%}, efficiency {steady.efficiency_share:.1%}"
    assert rows["Steady state"] == both
    assert "Settled at" not in rows


def test_a_joint_stage_leads_with_rate_and_efficiency(play, tmp_path):
    steady = play(tmp_path, policy="central").steady
    note = read_page(tmp_path).opening[0]
    assert note.headline == (
        f"The APs kept {percent(steady.rate_share, 1)} of the best possible rate, "
        f"at {percent(steady.efficiency_share, 1)} of the best energy efficiency"
    )
    assert "no coordination" not in " ".join(note.lines)
    names = [chart.name for chart in read_page(tmp_path).charts()]
    assert names.index("rate-share") < names.index("efficiency-share") < names.index("share")
    drawn_percent = curves(drawn(tmp_path, "rate-share").axes[1])["mean in each window"]
    assert drawn_percent == pytest.approx([100 * w.rate_share for w in read_timeline(tmp_path)])


def test_an_ap_that_the_script_switched_off_is_no_incident(moving):
    sections = read_page(moving).sections
    assert sections["Incidents"] == []
    assert sections["Scripted events"][0].rows[-1] == ["3,500", "ap3", "switched off"]
    assert sections["Allocation"][1].rows[2][:2] == ("ap3", "switched off")


def test_the_optimum_and_what_was_achieved_are_drawn_with_the_events(moving):
    windows = read_timeline(moving)
    whole = drawn(moving, "reward").axes[1]
    assert curves(whole)["optimum"].tolist() == [window.optimum for window in windows]
    shares = curves(whole)["achieved"] / curves(whole)["optimum"]
    assert shares == pytest.approx([window.share for window in windows])
    marks = {line.get_label(): list(line.get_xdata()) for line in whole.lines}
    assert (marks["AP switched off"], marks["AP switched on"]) == ([1000, 3500], [2000])
    named = [(text.xy[0], text.get_text()) for text in whole.texts if text.get_rotation()]
    assert named == [(1000, "ap2"), (2000, "ap2"), (3500, "ap3")]

    rate, power, _ = map(curves, drawn(moving, "radio").axes)
    windows = [window for window in windows if window.stage != "channel"]
    assert rate["achieved"].tolist() == [window.rate_mbps for window in windows]
    assert rate["optimum"].tolist() == [window.optimum_rate_mbps for window in windows]
    assert power["optimum"] == pytest.approx([1e3 * window.optimum_power_w for window in windows])


def test_the_gain_map_and_the_ladder_use_the_gains_of_the_last_slot(moving):
    record = read_record(moving)
    summary = record.summary
    ticks = drawn(moving, "allocation").axes[1].collections[0].get_segments()
    assert sum(tick[0, 0] for tick in ticks) == pytest.approx(summary.optimum)
    signals = rungs(summary, record.scenario)
    assert signals
    for rung in signals:
        gain_db = summary.gain_db[rung.ap][rung.channel]
        assert rung.received_dbm - rung.sent_dbm == pytest.approx(gain_db)


def test_the_terminal_gives_the_conditions_and_the_measures(moving, monkeypatch):
    summary = read_summary(moving)
    text = at_80_columns(summary, monkeypatch)
    rows = {re.sub(" {2,}", ": ", line.rstrip()) + "." for line in text.splitlines()}
    steady, best = summary.steady, summary.joint_optimum
    least_power = watts(best.power_w)
    assert rows >= {
        *CONDITIONS,
        f"Joint optimum: {best.rate_mbps:.1f} Mbit/s for {least_power} at the end.",
        f"Against joint optimum: rate {summary.rate_share:.1%}, "
        f"efficiency {summary.efficiency_share:.1%}, while operating.",
        f"Share of the optimum: {steady.share:.1%} over the second half of learning.",
        f"Steady state: rate {steady.rate_share:.1%}, efficiency {steady.efficiency_share:.1%}.",
    }
    assert re.search("ap3 +switched off", text)
    assert not re.search("Settled|Absent|Try --policy|…", text)


def test_long_names_are_folded_and_no_figure_is_cut(folder, monkeypatch):
    path = folder / "summary.json"
    long_names = re.sub(r'"(ap|ch)(\d)"', r'"\1_of_the_third_floor_west_wing_\2"', path.read_text())
    path.write_text(long_names)
    text = at_80_columns(read_summary(folder), monkeypatch)
    assert "…" not in text
    for ap in json.loads(long_names)["per_ap"]:
        assert re.search(f"{ap['rate_mbps']:.1f} Mbit/s +{watts(ap['power_w'])}", text)


@pytest.mark.slow
def test_a_run_with_every_ap_switched_off_says_so(play, tmp_path, monkeypatch):
    events = [{"slot": 0, "ap": f"ap{k}", "action": "off"} for k in range(1, 5)]
    summary = play(tmp_path, {"events": events, "gains.drift_db": 1})
    assert "none since every AP is switched off" in at_80_columns(summary, monkeypatch)
    assert "At the end, every AP is switched off" in write_report(tmp_path).read_text("utf-8")


def test_a_released_folder_is_shown_without_the_measures_that_it_lacks(monkeypatch):
    folder = ROOT / "tests/released/artefacts/0.1.0/run"
    assert set(curves(drawn(folder, "radio").axes[0])) == {"achieved"}
    text = at_80_columns(read_summary(folder), monkeypatch)
    assert "Sum rate" in text
    assert not re.search("Joint|Steady", text)
