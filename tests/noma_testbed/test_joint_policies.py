"""A policy that has only a joint stage selects it, without its file being run."""

from pathlib import Path

import pytest

from ap_agent.policy_loader import load_policy
from noma_testbed import InputError, load_run, load_scenario, simulate
from noma_testbed.conformance import check_policy
from noma_testbed.experiments.sweep.source import load_source

Q_LEARNER = f"{Path(__file__).parents[2] / 'examples/q_learner.py'}:QLearner"
BRIEF = {"run.channel_slots": 300, "run.power_slots": 300, "run.operate_slots": 10}
OWN = """
import ap_agent
from ap_agent.policies.random import Random
open({mark!r}, "w").close()

class Joint(ap_agent.Policy):
    def settled(self):
        return []
    def choose_jointly(self):
        yield ap_agent.Hold([0], 10)

class Heir(Joint): ...

class Both(Joint):
    choose_channels = Joint.choose_jointly

class Tweaked(Random):
    def choose_jointly(self):
        yield from super().choose_jointly()

class Plain(Random): ...
"""


@pytest.fixture
def own(tmp_path):
    (tmp_path / "own.py").write_text(OWN.format(mark=str(tmp_path / "ran")))
    return lambda name: f"{tmp_path / 'own.py'}:{name}"


@pytest.mark.parametrize("given", [str, load_policy], ids=["file", "class"])
@pytest.mark.parametrize(
    ("name", "is_joint", "warns"),
    [
        ("Joint", True, False),
        ("Heir", True, False),
        ("Both", False, True),
        ("Tweaked", False, True),
        ("Plain", False, False),
    ],
)
def test_the_stage_follows_the_policy(own, given, name, is_joint, warns, caplog):
    assert load_scenario(policy=given(own(name))).run.joint == is_joint
    assert ("choose_jointly() goes unused" in caplog.text) == warns
    assert load_source(load_scenario(), None, own(name), {}).run.joint == is_joint


def test_the_users_choice_stands(own, caplog):
    two_stages = {"run.joint": False}
    assert not load_scenario(policy=own("Both"), overrides=two_stages).run.joint
    assert not caplog.text
    with pytest.raises(InputError, match="has only a joint stage"):
        simulate(load_scenario(policy=own("Joint"), overrides=two_stages))


def test_opening_its_folder_runs_none_of_its_code(own, tmp_path):
    scenario = load_scenario(policy=own("Joint"), overrides=BRIEF)
    assert not (tmp_path / "ran").exists()
    simulate(scenario, out=tmp_path / "run")
    (tmp_path / "ran").unlink()
    assert load_scenario(tmp_path / "run").run.joint
    assert load_run(tmp_path / "run").stages[0].stage == "joint"
    assert not (tmp_path / "ran").exists()


def test_the_q_learner_conforms():
    check_policy(Q_LEARNER, {"pilots_per_channel": 10, "frame_slots": 20}, slots=200)


@pytest.mark.slow
def test_the_q_learner_learns_with_late_feedback():
    keys = {"network.aps": 4, "network.channels": 4, "run.channel_slots": 40_000}
    keys |= {"run.power_slots": 10_000, "feedback.delay_slots": 32}
    learner, aimless = (
        simulate(load_scenario("street", policy=Q_LEARNER, overrides=keys | more)).steady.rate_share
        for more in ({}, {"policy.exploring_frames": 1e9})
    )
    assert learner > 1.3 * aimless
