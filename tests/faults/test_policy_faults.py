"""A user's policy raises, exits, cheats, hangs or is merely slow."""

import signal

import pytest

from tests.faults.policies import TROUBLE_SLOT
from tests.faults.rig import NEVER, SOON
from tests.support.processes import is_gone


def test_a_policy_that_raises_fails_the_run_with_its_traceback(rig):
    rig.describe("Hopper", "Raiser", **NEVER).launch()

    summary = rig.finish(code=1)
    assert (summary.status, summary.slots) == ("failed", TROUBLE_SLOT)
    for part in ("the policy of ap2 failed", "in trouble", "ZeroDivisionError: no luck", "at all"):
        assert part in summary.reason
        assert part in rig.gateway.stderr


@pytest.mark.parametrize(("cheat", "slot"), [("Cheat", TROUBLE_SLOT), ("BornCheat", 0)])
def test_an_illegal_choice_puts_out_that_ap_alone(rig, cheat, slot):
    rig.describe("Hopper", cheat, **NEVER).launch()

    summary = rig.finish()
    (incident,) = summary.incidents
    assert incident.text == "ap2 left after a refusal: channel 3 is not one of 0 to 2"
    assert incident.slot == slot
    assert summary.rejected_messages == summary.per_ap[1].traffic.rejected >= 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policies", "reason"),
    [
        (["Hopper", "BornQuitter"], "ap2 exited with code 7 before the first slot"),
        (["Quitter"], "every AP has exited; ap1 exited with code 7"),
        (["Cheat"], "ap1 exited with code 1 (refused: channel 3 is not one of 0 to 2)"),
    ],
)
def test_noma_run_does_not_wait_for_children_that_are_gone(rig, policies, reason):
    rig.describe(*policies, **NEVER).launch()
    assert rig.finish(code=1).reason.endswith(reason)


@pytest.mark.slow
def test_a_policy_that_hangs_is_named_lost_and_cleared_away(rig):
    rig.describe("Hopper", "Hanger", ap_timeout_s=3).launch()
    children = rig.find_children()

    assert [event.kind for event in rig.finish().incidents] == ["lost"]
    assert "s for a plan from ap2" in rig.gateway.stderr
    assert all(map(is_gone, children.values()))


@pytest.mark.slow
def test_a_slow_policy_changes_nothing_under_wait(rig):
    (rig.folder / "dawdle").touch()
    rig.describe("Hopper", "Dawdler", on_ap_loss="wait", **SOON).launch().expect("ap2 was lost")
    (rig.folder / "dawdle").unlink()

    assert rig.finish().digest == rig.undisturbed_digest()
    assert rig.story("ap2") == ["joined", "lost", "returned"]


@pytest.mark.slow
def test_a_signal_reaches_a_simulation_whose_policy_hangs(rig):
    rig.describe("Hanger").launch(command="simulate").expect("hanging")
    rig.gateway.popen.send_signal(signal.SIGTERM)

    summary = rig.finish(code=143)
    assert (summary.status, summary.slots) == ("interrupted", TROUBLE_SLOT)
