"""Moving gains, wrong feedback, own clocks and scripted churn, through every driver."""

import json
from itertools import pairwise

import msgspec
import pytest

from mbs_gateway.engine import core
from mbs_gateway.results.run_folder import read_events
from noma_testbed import load_scenario, simulate
from noma_testbed.audit.feedback import check_feedback
from noma_testbed.audit.recording import read_recording
from tests.support import GRENOBLE
from tests.support.conditions import FAILING_RADIOS, write_everything_on
from tests.support.processes import settings
from tests.support.recordings import rewrite

BASEMENT = GRENOBLE.with_name("basement.csv.gz")


@pytest.fixture
def everything(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_everything_on(tmp_path)


@pytest.mark.slow
def test_one_digest_from_every_driver_and_the_audit_passes(noma, everything, tmp_path):
    expected = simulate(load_scenario(everything))
    recorded = noma("run", everything, "--record", "--out=first", "--json").json()
    assert recorded["digest"] == expected.digest
    assert recorded["steady"] == pytest.approx(expected.to_dict()["steady"])
    assert noma("run", everything, "--max-plan=1", "--json").json()["digest"] == expected.digest
    events = read_events(tmp_path / "first")
    assert [(e.slot, e.ap, e.kind) for e in events if e.kind in ("off", "on")] == [
        (0, "ap1", "off"),
        (700, "ap3", "off"),
        (1234, "ap1", "on"),
        (2200, "ap3", "on"),
        (3050, "ap2", "off"),
    ]

    for file in ("snapshots.npy", "restless.py", "everything.toml"):
        (tmp_path / file).unlink()
    assert simulate(load_scenario(tmp_path / "first")).digest == expected.digest
    assert noma("audit", "first", "--json").json()["status"] == "pass"

    def answer_before_the_streak_is_complete(exchanges):
        plan, answer = next(
            (plan, answer)
            for (_, before), (plan, answer) in pairwise(exchanges[1:])
            if plan.streaks and 1 < answer.get("slots", 0) < plan.slots
            if answer["stage"] == before.get("stage")
        )
        answer.update(slots=answer["slots"] - 1, outcomes=answer["outcomes"][: -8 * plan.width])

    rewrite(tmp_path / "first/transcripts/2.transcript", answer_before_the_streak_is_complete)
    assert "answered early" in check_feedback(read_recording(tmp_path / "first"), 1)[0].detail


@pytest.mark.slow
@pytest.mark.parametrize("keys", FAILING_RADIOS.values(), ids=FAILING_RADIOS)
def test_so_too_on_a_radio_that_fails(noma, everything, tmp_path, keys):
    expected = simulate(load_scenario(everything, overrides=keys))
    assert expected.losses.block_errors > 0
    recorded = noma("run", everything, *settings(keys), "--record", "--out=first", "--json").json()
    assert recorded["digest"] == expected.digest
    assert recorded["losses"] == pytest.approx(expected.to_dict()["losses"])

    for file in ("curves.csv", "interferer.py"):
        (tmp_path / file).unlink()
    assert noma("run", "first", "--max-plan=1", "--json").json()["digest"] == expected.digest
    assert noma("audit", "first", "--json").json()["status"] == "pass"


@pytest.mark.parametrize(
    "off",
    [
        {"gains.drift_db": 0, "gains.reference": -66},
        {"gains.replay_slots": 451},
        {"feedback.occupancy_error": 0},
        {"feedback.ack_loss": 0},
        {"radio.sic_residual": 0.5},
        {"run.clock": "common"},
        {"events": []},
    ],
    ids=lambda off: next(iter(off)),
)
def test_each_condition_changes_the_run(everything, off):
    changed = simulate(load_scenario(everything, overrides=off))
    assert changed.digest != simulate(load_scenario(everything)).digest


@pytest.mark.parametrize("keys", [{}, FAILING_RADIOS["own decoder and no counts"]])
def test_the_plan_length_and_a_saved_folder_change_no_slot(everything, tmp_path, keys):
    first = simulate(load_scenario(everything, overrides=keys), out=tmp_path / "first")
    assert simulate(load_scenario(tmp_path / "first"), max_plan=1).digest == first.digest


def test_a_gateway_without_streaks_gets_the_same_choices(everything, monkeypatch):
    expected, submit = simulate(load_scenario(everything)).digest, core.Engine.submit

    def submit_without_streaks(engine, ap, plan):
        submit(engine, ap, msgspec.structs.replace(plan, streaks=()))

    monkeypatch.setattr(core.Engine, "submit", submit_without_streaks)
    assert simulate(load_scenario(everything)).digest != expected
    monkeypatch.setattr(core, "FEATURES", ())
    assert simulate(load_scenario(everything)).digest == expected


@pytest.mark.slow
@pytest.mark.skipif(not BASEMENT.exists(), reason="the traces are not in ../shared/data")
@pytest.mark.parametrize(
    "site",
    [
        {
            "gains.file": str(BASEMENT),
            "gains.columns.time": "t",
            "gains.columns.ap": "node",
            "gains.columns.channel": "ch",
            "gains.columns.value": "rssi",
            "gains.unit": "rssi_dbm",
            "gains.tx_power_dbm": 0,
            "gains.missing": [127],
            "network.channels_per_ap": 1,
        },
        {"gains.file": str(GRENOBLE), "gains.receiver": 5, "gains.aps": [16, 19, 31, 40]},
    ],
    ids=["basement", "grenoble"],
)
def test_a_measured_trace_replays_over_tcp(noma, tmp_path, site):
    brief = site | {"gains.replay_slots": 100, "run.channel_slots": 2000, "run.power_slots": 500}
    summary = noma("run", "--policy=random", "--out=run", "--json", *settings(brief)).json()
    scenario = load_scenario(tmp_path / "run")
    last_db = scenario.snapshots_db[(summary["slots"] - 1) // 100 % len(scenario.snapshots_db)]
    assert (last_db != scenario.snapshots_db[0]).any()
    assert json.dumps(summary["gain_db"]) == json.dumps(last_db.tolist()).replace(
        "-Infinity", "null"
    )
    assert simulate(scenario).digest == summary["digest"]
