"""Early answers and late plans, over a made-up network whose delays are counted in slots."""

import numpy as np
import pytest

from ap_agent.agent import Agent
from ap_agent.transcript import TranscriptWriter
from mbs_gateway.run import Run
from noma_common.codec import encode
from noma_common.errors import InputError
from noma_common.messages import Hello, Resume
from noma_testbed import load_scenario, simulate
from noma_testbed.audit.feedback import check_feedback
from noma_testbed.audit.recording import read_recording
from noma_testbed.scenarios.policy_classes import policy_class
from tests.support.conditions import POLICY

SWITCHES = [(150, "off"), (153, "on"), (400, "off"), (520, "on"), (890, "off")]


def scenario_for(seed, delay, folder):
    rng = np.random.default_rng(seed)
    overrides = {
        "network.aps": 3,
        "run.channel_slots": 450,
        "run.power_slots": 400,
        "run.operate_slots": 50,
        "run.clock": str(rng.choice(["common", "own"])),
        "feedback.delay_slots": delay,
        "events": [{"slot": slot, "ap": "ap2", "action": action} for slot, action in SWITCHES],
    }
    if seed % 2:
        overrides |= {"radio.sic": "bler", "gains.fading": "rician", "gains.fading_slots": 120}
    (folder / "restless.py").write_text(POLICY)
    policy = f"{folder / 'restless.py'}:Restless" if seed % 3 else "courtesy"
    return load_scenario(seed=seed, policy=policy, overrides=overrides)


def play(scenario, folder, round_trip, max_plan=4096, patience=10**9):
    """Each plan takes `round_trip(ap)` slots to come. An AP is lost after `patience` slots."""
    run, seeds = Run(scenario, folder), scenario.ap_seeds()
    engine, agents, writers, on_the_way = run.engine, [], [], {}
    engine.answer_early(real_time=True)
    (folder / "transcripts").mkdir()
    for ap, own in enumerate(scenario.aps):
        policy, welcome = policy_class(scenario, own.policy), engine.welcome(ap)
        agents.append(Agent("", seeds[own.name], welcome, own_policy=policy, max_plan=max_plan))
        path = folder / "transcripts" / f"{ap}.transcript"
        writers.append(
            TranscriptWriter(path, name=own.name, seed=0, policy=None, max_plan=max_plan)
        )
        writers[ap].add(Hello(1, own.name, bytes(16)), encode(welcome))
        engine.submit(ap, agents[ap].plan)

    def answer(ap, message):
        writers[ap].add(agents[ap].plan, encode(message))
        if agents[ap].respond(message):
            on_the_way[ap] = engine.slot, engine.slot + round_trip(ap)

    run.start()
    while not engine.finished:
        for ap, (asked, arrival) in list(on_the_way.items()):
            if arrival <= engine.slot:
                del on_the_way[ap]
                if engine.present[ap]:
                    engine.submit(ap, agents[ap].plan)
                else:
                    engine.set_present(ap, True)
                    answer(ap, Resume(agents[ap].plan.slot, engine.position(ap)))
            elif engine.slot == asked + patience:
                engine.set_present(ap, False)
        if all(arrival > engine.slot for _, arrival in on_the_way.values()):
            engine.go_on()
            for ap, message in engine.advance(1):
                answer(ap, message)
    for writer in writers:
        writer.close()
    return run.finish("finished")


@pytest.mark.parametrize("seed", range(4))
def test_plans_that_come_within_the_delay_change_nothing(seed, tmp_path):
    scenario = scenario_for(seed, 9, tmp_path)
    summary = play(scenario, tmp_path, lambda ap: ap)
    assert (summary.late_slots, summary.digest) == (0, simulate(scenario).digest)


@pytest.mark.parametrize("seed", range(12))
def test_late_plans_are_recorded_and_the_folder_repeats_the_run(seed, tmp_path):
    scenario, rng = (
        scenario_for(seed, [0, 1, 6, 20][seed % 4], tmp_path),
        np.random.default_rng(seed),
    )

    def round_trip(ap):
        return ap and int(rng.choice([0, 3, 25, 140], p=[0.4, 0.3, 0.25, 0.05]))

    max_plan = 7 if seed > 8 else 4096
    summary = play(scenario, tmp_path, round_trip, max_plan)
    assert [ap.late_slots > 0 for ap in summary.per_ap] == [False, True, True]
    again = simulate(load_scenario(tmp_path), max_plan=max_plan)
    assert again.digest == summary.digest != simulate(scenario).digest
    assert [ap.late_slots for ap in again.per_ap] == [ap.late_slots for ap in summary.per_ap]
    for ap in range(3):
        finding, (coverage,) = check_feedback(read_recording(tmp_path), ap)
        assert (finding.status, coverage.unbroken_slots) == ("pass", summary.slots), finding


@pytest.mark.parametrize("seed", range(4))
def test_an_ap_that_is_lost_and_comes_back_is_repeated_too(seed, tmp_path):
    scenario, trips = scenario_for(seed, 4, tmp_path), iter([0] * 3 + [200] + [0] * 5 + [10**6])
    summary = play(scenario, tmp_path, lambda ap: next(trips) if ap == 2 else 0, patience=50)
    assert "2,back" in (tmp_path / "late-slots.csv").read_text()
    assert simulate(load_scenario(tmp_path)).digest == summary.digest


def test_a_late_ap_keeps_sending_and_is_told_how_late_it_was():
    run = Run(load_scenario(overrides={"network.aps": 1, "feedback.delay_slots": 2}))
    engine = run.engine
    engine.answer_early(real_time=True)
    agent = Agent("", 0, engine.welcome(0), max_plan=10)
    engine.submit(0, agent.plan)
    ((_, feedback),) = engine.advance()
    assert (engine.slot, feedback.slots) == (8, 10)
    engine.advance()
    last = engine.last_signals()
    engine.go_on()
    while engine.slot < 15:
        assert engine.advance(1) == []
        assert (engine.last_signals() == last).all()
    engine.submit(0, agent.respond(feedback))
    answers = []
    while not answers:
        answers = engine.advance()
    assert (answers[0][1].slot, answers[0][1].late, engine.late_slots) == (10, 5, [5])


@pytest.mark.parametrize("line", ["9,late,5,1", "0,soon,5,1", "0,late,-5,1", "0,late"])
def test_a_damaged_record_is_refused(line, tmp_path):
    (tmp_path / "scenario.toml").write_text("")
    (tmp_path / "late-slots.csv").write_text(f"ap,what,slot,slots\n{line}\n")
    with pytest.raises(InputError, match=r"late-slots\.csv"):
        load_scenario(tmp_path)


@pytest.mark.parametrize(
    ("round_trip", "slots"),
    [(40, 6100), (900, 26_500)],
    ids=["the stage ends during it", "no time is left for it"],
)
def test_late_plans_do_not_break_a_survey_of_patience(round_trip, slots, tmp_path):
    stages = {"run.channel_slots": slots, "run.power_slots": 0, "run.operate_slots": 50}
    network = {"network.aps": 2, "network.channels": 3}
    scenario = load_scenario(policy="patience", overrides=network | stages)
    summary = play(scenario, tmp_path, lambda ap: round_trip)
    assert (summary.slots, summary.late_slots > 0) == (slots + 50, True)
