"""What the page of a run says, whichever way the run went and whatever is left of its folder."""

import json

import msgspec
import pytest
from matplotlib.figure import Figure

from mbs_gateway.results.run_folder import read_timeline
from mbs_gateway.run import Run
from noma_testbed import InputError, load_run, load_scenario
from noma_testbed.audit.result import ApAudit, AuditResult, Finding, write_audit
from noma_testbed.report import write_report
from noma_testbed.report.folders import read_page
from noma_testbed.report.page import Badge, Code
from noma_testbed.report.run.holdings import FREE, OVERLOADED, lanes
from noma_testbed.report.run.radio import rungs
from noma_testbed.report.run.record import read_record

pytestmark = pytest.mark.filterwarnings("error")


def sections(page):
    return {title: blocks for title, blocks in page.sections.items() if blocks}


def edit_summary(folder, **changes):
    path = folder / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("changes", "headline", "tone"),
    [
        ({"ratio": 1}, "The APs found an optimal allocation", "good"),
        ({"ratio": 1, "warnings": ["In outage."]}, "The APs found an optimal allocation", "warn"),
        ({"ratio": 0.999999}, "The APs reached 99.99% of the optimum", "good"),
        ({"ratio": 0.9}, "The APs reached 90.00% of the optimum", "warn"),
        ({"ratio": 0.9, "optimum_exact": False}, "90.00% of the optimum's upper bound", "warn"),
        ({"ratio": None}, "The APs did not reach a feasible allocation", "bad"),
        ({"status": "interrupted", "slots": 7}, "interrupted after 7 of 4,100 slots", "warn"),
        ({"status": "failed", "ratio": 1, "slots": 7}, "failed after 7 of 4,100 slots", "bad"),
    ],
)
def test_it_opens_with_the_verdict(folder, changes, headline, tone):
    edit_summary(folder, **{"warnings": [], **changes})
    verdict = read_page(folder).opening[0]
    assert verdict.headline.endswith(headline)
    assert verdict.tone == tone


def test_the_gain_map_marks_both_allocations(folder):
    learned, best = [[0, 1], [0, 1], [2, 3], [2, 3]], [[0, 3], [1, 2], [0, 1], [2, 3]]
    edit_summary(folder, allocation=learned, optimal_allocation=best)
    figure = Figure()
    read_page(folder).charts()[0].draw(figure)
    frames, dots = figure.axes[0].collections

    def cells(points):
        return [(round(ap), round(channel)) for channel, ap in points]

    centres = [path.vertices[:4].mean(axis=0) for path in frames.get_paths()]
    assert cells(centres) == [(ap, m) for ap, held in enumerate(best) for m in held]
    assert cells(dots.get_offsets()) == [(ap, m) for ap, held in enumerate(learned) for m in held]


def test_an_ap_keeps_its_lane(folder):
    window = read_timeline(folder)[0]
    history = [((), (0,), (0,)), ((0,), (0,), (1,)), ((0,), (0,), (0,)), ((), (0,), ())]
    windows = [msgspec.structs.replace(window, allocation=held) for held in history]
    assert lanes(windows, channels=2, capacity=2).tolist() == [
        [1, 1, OVERLOADED, 1],
        [2, 0, OVERLOADED, FREE],
        [FREE, 2, FREE, FREE],
        [FREE, FREE, FREE, FREE],
    ]


def test_the_ladder_has_true_received_powers_and_marks_a_collision(folder):
    record = read_record(folder)
    allocation, levels = [[0, 1], [0, 1], [2, 3], [2, 3]], [[1, 0], [0, 0], [0, None], [1, 1]]
    wanted_dbm, gain_db = (-79.980, -105.230), record.scenario.gain_db
    per_ap = [
        msgspec.structs.replace(
            own,
            decoded=None,  # As in a summary of 0.2.0.
            transmit_power_w=[
                None if level is None else 10 ** ((wanted_dbm[level] - gain_db[ap, m] - 30) / 10)
                for m, level in zip(allocation[ap], levels[ap], strict=True)
            ],
        )
        for ap, own in enumerate(record.summary.per_ap)
    ]
    summary = msgspec.structs.replace(
        record.summary, allocation=allocation, levels=levels, per_ap=per_ap
    )
    found = rungs(summary, record.scenario)

    assert [(rung.channel, rung.level, rung.is_decoded) for rung in found] == [
        (0, 0, True), (0, 1, True), (1, 0, False), (1, 0, False),
        (2, 0, True), (2, 1, True), (3, 1, True),
    ]  # fmt: skip
    assert [rung.ap for rung in found[:2]] == [1, 0]
    assert [rung.received_dbm for rung in found[:2]] == pytest.approx(wanted_dbm, abs=1e-3)


def test_a_run_that_failed_before_its_first_slot_shows_the_cause(tmp_path):
    Run(load_scenario(), tmp_path).finish("failed", "ap2 raised\nTraceback\n  <module>")
    page = read_page(tmp_path)
    assert page.opening[0].headline == "The run failed before any slot was recorded"
    assert list(page.opening[0].lines) == ["Cause: ap2 raised"]
    assert page.opening[1] == Code("Traceback\n  <module>")
    assert list(sections(page)) == ["Allocation", "Set-up"]
    assert "&lt;module&gt;" in write_report(tmp_path).read_text("utf-8")


def test_a_killed_gateway_leaves_its_incidents(tmp_path):
    run = Run(load_scenario(), tmp_path)
    run.log("lost", "ap2 is silent", "ap2")  # Later than the checkpoint.
    run.log("joined", "ap3 joined", "ap3")
    page = read_page(tmp_path)
    assert page.opening[0].headline.startswith("The run had not ended")
    assert "the gateway was killed, or is still running" in page.opening[0].lines[0]
    assert "failed" not in load_run(tmp_path)._repr_html_()
    [table] = sections(page)["Incidents"]
    assert [row[2:] for row in table.rows] == [[Badge("lost", "bad"), "ap2 is silent"]]


@pytest.mark.slow
def test_incidents_are_marked_on_a_timeline_that_was_cut_short(folder):
    lost = {"kind": "lost", "slot": 20, "time_s": 0.1, "text": "ap1 is silent", "ap": "ap1"}
    edit_summary(folder, incidents=[lost])
    timeline = folder / "timeline.csv"
    header, first, second = timeline.read_text().splitlines()[:3]
    timeline.write_text(f"{header}\n{first}\n{second[:20]}")
    html = write_report(folder).read_text("utf-8")
    assert html.count(">AP lost or left</text>") == 3
    assert "Parts of this report are missing" not in html


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "absent"),
    [
        ({"run.power_slots": 0}, {"Rate and power", "SIC ladder"}),
        ({"radio.power_budget_w": 1e-12}, {"SIC ladder"}),
        ({"network.aps": 1, "network.channels": 1, "network.channels_per_ap": 1}, set()),
        ({"network.aps": 6, "network.channels": 4, "network.max_per_channel": 3}, set()),
    ],
    ids=["no levels", "all silent", "one link", "three to a channel"],
)
def test_unusual_networks(play, tmp_path, overrides, absent):
    play(tmp_path, overrides)
    html = write_report(tmp_path).read_text("utf-8")
    titles = ("Allocation", "Channels over time", "Learning", "Rate and power", "SIC ladder")
    assert {title for title in titles if f"<h2>{title}</h2>" not in html} == absent


@pytest.mark.parametrize(
    ("name", "text", "lost"),
    [
        ("timeline.csv", None, "Learning"),
        ("timeline.csv", "stage,allocation\nchannel,0\n", "Learning"),
        ("scenario.toml", "[[", "SIC ladder"),
        ("scenario.toml", "network.aps = 2", "SIC ladder"),
        ("gains.csv", None, "SIC ladder"),
        ("events.jsonl", "{\n", "Incidents"),
        ("audit.json", "{}", "Audit"),
    ],
)
def test_a_damaged_file_costs_only_its_own_sections(folder, name, text, lost):
    (folder / name).unlink() if text is None else (folder / name).write_text(text)
    page = read_page(folder)
    [problem] = page.opening[1].lines
    assert name in problem
    assert str(folder) not in problem
    assert lost not in sections(page)
    assert "Allocation" in sections(page)


def test_a_summary_that_contradicts_itself_is_refused(folder):
    edit_summary(folder, allocation=[[0, 9]] * 4)
    with pytest.raises(InputError, match="damaged"):
        write_report(folder)


def test_a_failed_audit_overrules_a_good_verdict(folder):
    edit_summary(folder, ratio=1, warnings=[], digest="d")
    passed, failed = Finding("pass", "fine"), Finding("fail", "it chose otherwise", 1234)
    aps = [ApAudit(name="ap1", replay=failed, feedback=passed, symmetry=passed)]
    write_audit(folder, AuditResult(status="fail", digest="d", aps=aps, notes=[]))
    page = read_page(folder)
    assert page.opening[0].tone == "bad"
    assert "The audit failed." in page.opening[0].lines
    [row] = sections(page)["Audit"][1].rows
    assert row[1] == Badge("fail", "bad")
    assert row[-1] == "Replay (slot 1,234): it chose otherwise."

    edit_summary(folder, digest="another")
    assert "Audit" not in sections(read_page(folder))
