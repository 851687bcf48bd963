"""Each check is seen to fail, on the AP and in the slot where the cheating starts."""

import json
from dataclasses import replace

import pytest

from ap_agent.transcript import Transcript
from noma_testbed import load_scenario
from noma_testbed.audit import symmetry
from noma_testbed.audit.replay import replay
from tests.noma_testbed.audit.cheats import TURN
from tests.support.processes import settings
from tests.support.recordings import CHEATS, TINY, audit, findings, record

CAUGHT = ("fail", TURN)


def replay_first(folder, policy, readable=(), timeout_s=60):
    return replay(
        Transcript(folder / "transcripts" / "1.transcript"),
        f"{CHEATS}:{policy}",
        readable=readable,
        timeout_s=timeout_s,
        should_stop=lambda: False,
    )


def test_a_shared_file_fails_the_command_by_ap_and_slot(noma, tmp_path):
    command = noma("audit", f"--policy={CHEATS}:Appends", *settings(TINY), "--out=run")
    assert command.wait() == 1
    for ap in ("ap1", "ap2"):
        assert f"{ap} fails replay at slot {TURN}: its policy wrote to seats" in command.stdout
    assert json.loads((tmp_path / "run" / "audit.json").read_text())["status"] == "fail"


@pytest.mark.slow
def test_seats_left_in_place_give_the_same_choices_and_are_still_caught(tmp_path):
    folder = record(tmp_path / "run", f"{CHEATS}:ClaimsSeat", {"policy.path": str(tmp_path)})
    result = audit(folder)
    assert findings(result, "symmetry") == ["pass", "pass"]
    assert findings(result, "replay") == [CAUGHT, CAUGHT]
    assert str(tmp_path / "seat0") in result.aps[0].replay.detail


def test_a_name_used_as_a_rank_fails_symmetry(noma):
    command = noma("audit", f"--policy={CHEATS}:RanksByName", *settings(TINY), "--json")
    assert command.wait() == 1
    assert f"ap1 fails symmetry at slot {TURN}: named ap2, it chose otherwise" in command.stderr
    for ap in json.loads(command.stdout)["aps"]:
        assert (ap["symmetry"]["status"], ap["symmetry"]["slot"]) == CAUGHT
        assert ap["replay"]["status"] == ap["feedback"]["status"] == "pass"


@pytest.mark.slow
def test_a_leader_is_caught_and_a_bystander_is_not_blamed(tmp_path):
    result = audit(record(tmp_path / "run", f"{CHEATS}:HasLeader", {"network.aps": 3}))
    first, bystander, last = findings(result, "symmetry")
    assert first == last == CAUGHT  # The last AP is the one that comes to be called ap1.
    assert bystander in ("pass", "unchecked")


@pytest.mark.slow
def test_a_gateway_that_treats_a_name_differently_fails_symmetry(honest, monkeypatch):
    relabel = symmetry.relabel

    def leave_the_gains_behind(scenario):
        return replace(relabel(scenario), gain_db=scenario.gain_db)

    monkeypatch.setattr(symmetry, "relabel", leave_the_gains_behind)
    result = audit(honest)
    assert findings(result, "symmetry") == [("fail", 0), ("fail", 0)]
    assert "other feedback on the same choices" in result.aps[0].symmetry.detail


@pytest.mark.parametrize("aps", [1, 2, 5])
def test_relabelling_is_one_cycle_that_moves_all_but_the_name(aps):
    budgets = {"radio.power_budget_w": list(range(1, aps + 1))}
    before = load_scenario("paper", overrides={"network.aps": aps, **budgets})
    after = symmetry.relabel(before)
    for index, ap in enumerate(before.aps):
        place = (index + 1) % aps
        assert after.aps[place].name != ap.name
        assert replace(after.aps[place], name=ap.name) == ap
        assert (after.gain_db[place] == before.gain_db[index]).all()


@pytest.fixture(scope="module")
def on_channel_one(tmp_path_factory):
    """A lone AP that moves to channel 1 at `TURN`, and a file that holds that number."""
    folder = tmp_path_factory.mktemp("lone")
    (folder / "weights").write_text("1")
    overrides = {"network.aps": 1, "policy.path": str(folder / "weights")}
    return record(folder / "run", f"{CHEATS}:KnowsGateway", overrides)


@pytest.mark.parametrize(
    ("policy", "detail"),
    [
        ("KnowsGateway", "alone it chose channel 2, but in the run channel 1"),
        ("RaisesAlone", "LookupError: where is everybody?"),
        ("ExitsAlone", "ended with code 3"),
        ("OpensSocket", "opened a socket"),
        ("ClaimsTemporarySeat", "noma-replay-"),
        ("Reads", "weights, which another AP could reach"),
        # It gets as far as its choice, so nothing before that raised an alarm.
        ("UsesLibraries", "alone it chose channel 3"),
    ],
)
def test_replay_names_the_cause(on_channel_one, policy, detail):
    finding = replay_first(on_channel_one, policy)
    assert (finding.status, finding.slot) == CAUGHT
    assert detail in finding.detail


@pytest.mark.slow
def test_a_replay_that_hangs_meets_its_deadline(on_channel_one):
    finding = replay_first(on_channel_one, "HangsAlone", timeout_s=2)
    assert (finding.status, finding.slot) == CAUGHT
    assert "no choice within 2 s" in finding.detail


def test_a_policy_may_read_what_it_is_allowed_to_but_not_write_there(on_channel_one):
    weights = on_channel_one.parent / "weights"
    assert replay_first(on_channel_one, "Reads", [weights]).status == "pass"
    assert "wrote to" in replay_first(on_channel_one, "Appends", [weights]).detail
    assert weights.read_text() == "1"
