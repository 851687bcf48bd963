"""Honest runs pass, and what could not be checked is said."""

import shutil

import pytest

from ap_agent.transcript import TranscriptWriter
from noma_common.builtin import BUILTIN_POLICIES, DEFAULT_POLICY
from noma_common.errors import InputError
from noma_testbed import load_scenario, simulate
from noma_testbed.audit.recording import read_recording
from noma_testbed.audit.result import read_audit
from tests.support import QUICK_PAPER, SHORT, slow_for
from tests.support.processes import settings
from tests.support.recordings import CHEATS, EXAMPLE, TINY, audit, findings, record

CHECKS = ("replay", "feedback", "symmetry")
ADDRESS = r"listening on (\S+)"


@pytest.mark.parametrize(
    "policy", slow_for(set(BUILTIN_POLICIES) - {DEFAULT_POLICY}, BUILTIN_POLICIES)
)
def test_a_built_in_policy_passes(tmp_path, policy):
    unlike = {
        "network.aps": 3,
        "network.channels_per_ap": [2, 1, 2],
        "radio.power_budget_w": [1, 2, 3],
    }
    overrides = SHORT | unlike | (QUICK_PAPER if policy == "paper" else {})
    result = audit(record(tmp_path / "run", policy, overrides))
    assert (result.status, result.notes) == ("pass", []), result
    assert all("4,100 slots" in ap.replay.detail for ap in result.aps)
    assert all("4,100 slots" in ap.symmetry.detail for ap in result.aps)


@pytest.mark.slow
def test_the_command_takes_the_shared_options(noma, tmp_path, with_reports):
    options = ["--seed=5", "--policy=paper", "--max-plan=7", "--out=here", "--json"]
    printed = noma("audit", *settings(TINY), *options).json()
    saved = read_audit(tmp_path / "here")
    assert printed["status"] == saved.status == "pass"
    assert saved.digest == simulate(load_scenario("paper", seed=5, overrides=TINY)).digest
    assert "symmetry" in (tmp_path / "here" / "report.html").read_text("utf-8").lower()


@pytest.mark.slow
def test_transcripts_gathered_from_aps_with_their_own_seeds_and_policies(noma, tmp_path):
    remote = tmp_path / "remote"
    remote.mkdir()
    shutil.copy(EXAMPLE.rpartition(":")[0], remote / "mine.py")
    overrides = TINY | {"policy.explore_slots": 60}
    gateway = noma("gateway", "--bind=tcp://127.0.0.1:0", *settings(overrides), "--out=run")
    connect = f"--connect={gateway.expect(ADDRESS)[1]}"
    aps = [
        noma("ap", connect, "--id=ap1", "--record=north", "--max-plan=3", cwd=remote),
        noma(
            "ap",
            connect,
            "--id=ap2",
            "--record=b.rec",
            "--policy=mine.py:MusicalChairs",
            cwd=remote,
        ),
    ]
    assert [process.wait() for process in (gateway, *aps)] == [0, 0, 0]
    gathered = tmp_path / "run" / "transcripts" / "host"
    shutil.move(remote, gathered)
    result = audit(tmp_path / "run")
    assert result.status == "pass"
    assert "differ in policy or parameters" in result.notes[0]

    (gathered / "mine.py").write_text("raise SystemExit('edited since the run')")
    result = audit(tmp_path / "run")
    assert (result.status, findings(result, "replay")) == ("incomplete", ["pass", "unchecked"])
    assert "copy mine.py" in result.aps[1].replay.detail


@pytest.mark.slow
def test_a_killed_and_restarted_ap_in_an_interrupted_run_is_no_failure(noma, tmp_path):
    endless = TINY | {"run.channel_slots": 10**9, "run.ap_timeout_s": 2}
    gateway = noma(
        "gateway", "--bind=tcp://127.0.0.1:0", "--pace=2000", *settings(endless), "--out=run"
    )
    connect = f"--connect={gateway.expect(ADDRESS)[1]}"
    (tmp_path / "run" / "transcripts").mkdir()

    def start(name, file):
        record = f"--record=run/transcripts/{file}.transcript"
        return noma("ap", connect, f"--id={name}", "--max-plan=50", record)

    steady, victim = start("ap1", "1"), start("ap2", "2")
    gateway.expect(r"slot [\d,]{5,} of")
    victim.kill()
    again = start("ap2", "2-again")
    again.expect("joined")
    gateway.popen.terminate()
    for process in (gateway, steady, again):
        process.wait()

    result = audit(tmp_path / "run")
    assert result.status == "incomplete"
    assert all(findings(result, check) == ["pass", "pass"] for check in CHECKS), result
    notes = " ".join(result.notes)
    assert "ended as interrupted" in notes
    assert "one is cut short" in notes
    assert "before the first gap" in notes


@pytest.mark.slow
def test_a_run_that_its_policy_ended_is_no_failure_of_the_audit(tmp_path):
    result = audit(record(tmp_path / "run", f"{CHEATS}:Crashes", {"network.aps": 1}))
    assert result.status == "incomplete"
    assert [findings(result, check) for check in CHECKS] == [["pass"]] * 3


def test_a_missing_transcript_is_said_and_is_no_failure(honest, noma):
    (honest / "transcripts" / "2.transcript").unlink()
    command = noma("audit", honest)
    assert command.wait() == 0
    assert "Replay is unchecked for ap2: it has no transcript" in command.stdout
    assert "Audit incomplete" in command.stdout
    assert findings(read_audit(honest), "replay") == ["pass", "unchecked"]


def test_a_recorded_run_takes_no_options_for_a_new_one(honest, noma):
    command = noma("audit", honest, "--seed=2")
    assert command.wait() == 2
    assert "audited as it was recorded" in command.stderr


def test_an_unrecorded_run_says_how_to_record(honest):
    shutil.rmtree(honest / "transcripts")
    with pytest.raises(InputError, match="noma run --record"):
        read_recording(honest)


def test_an_edited_scenario_is_refused(honest):
    path = honest / "scenario.toml"
    path.write_text(path.read_text().replace("seed = 1", "seed = 2"))
    with pytest.raises(InputError, match="changed since the run"):
        read_recording(honest)


def test_a_damaged_transcript_is_bad_input_and_no_verdict(honest):
    path = honest / "transcripts" / "1.transcript"
    content = bytearray(path.read_bytes())
    content[-40] ^= 0xFF
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"1\.transcript is damaged"):
        audit(honest)


def test_a_process_that_never_joined_is_passed_over(honest):
    path = honest / "transcripts" / "typo.transcript"
    TranscriptWriter(path, name="ap9", seed=1, policy=None, max_plan=1).close()
    assert list(map(len, read_recording(honest).transcripts.values())) == [1, 1]
