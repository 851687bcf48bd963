"""With late feedback, the audit fails whichever end is one slot early."""

from contextlib import closing
from dataclasses import replace

import pytest
from msgspec.structs import replace as changed

from ap_agent.agent import Agent
from ap_agent.transcript import TranscriptWriter
from mbs_gateway.run import Run
from mbs_gateway.scenario import save_scenario
from noma_common.codec import encode
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.messages import Hello
from noma_common.version import PROTOCOL
from noma_testbed import load_scenario
from noma_testbed.audit.feedback import check_feedback
from noma_testbed.audit.recording import read_recording
from tests.support.recordings import TINY, audit, findings, rewrite

DELAY, PILOTS = 4, 40
KEYS = TINY | {"network.aps": 1, "policy.pilots_per_channel": PILOTS // 4}


def record(folder, gateway_delay=DELAY, ap_delay=DELAY, **feedback):
    """A lone AP's run whose files say `DELAY`, whatever each end keeps to."""
    claimed = load_scenario(policy="selfish", overrides=KEYS | {"feedback.delay_slots": DELAY})
    claimed = replace(claimed, feedback=replace(claimed.feedback, **feedback))
    played = replace(claimed, feedback=replace(claimed.feedback, delay_slots=gateway_delay))
    run, seed = Run(played, folder), claimed.ap_seeds()["ap1"]
    save_scenario(claimed, folder)
    (folder / "transcripts").mkdir()

    def welcome(delay):
        told = run.engine.welcome(0)
        return changed(told, knowledge=changed(told.knowledge, delay_slots=delay))

    agent, path = Agent("ap1", seed, welcome(ap_delay)), folder / "transcripts" / "1.transcript"
    writer = TranscriptWriter(path, name="ap1", seed=seed, policy=None, max_plan=MAX_PLAN_SLOTS)
    with closing(writer):
        writer.add(Hello(PROTOCOL, "ap1", bytes(16)), encode(welcome(DELAY)))
        run.start()
        while not run.engine.finished:
            if run.engine.waiting:
                run.engine.submit(0, agent.plan)
            for _, answer in run.engine.advance():
                writer.add(agent.plan, encode(answer))
                agent.respond(answer)
    run.finish("finished")
    return folder


@pytest.mark.slow
def test_an_ap_whose_tail_is_a_slot_short_fails_replay_in_that_slot(tmp_path_factory):
    assert audit(record(tmp_path_factory.mktemp("honest"))).status == "pass"
    result = audit(record(tmp_path_factory.mktemp("early"), ap_delay=DELAY - 1))
    assert findings(result, "feedback") == ["pass"]
    assert findings(result, "replay") == [("fail", PILOTS + DELAY - 1)]


@pytest.mark.parametrize("ap_delay", [DELAY, DELAY - 1])
def test_a_gateway_that_tells_a_slot_too_soon_fails_feedback(tmp_path, ap_delay):
    finding, _ = check_feedback(read_recording(record(tmp_path, DELAY - 1, ap_delay)), 0)
    assert (finding.status, finding.slot) == ("fail", DELAY - 1)
    assert f"sooner than {DELAY} slots after a signal" in finding.detail


def test_a_count_that_should_be_withheld_fails_feedback(tmp_path):
    def tell_a_count(exchanges):
        outcomes = bytearray(exchanges[1][1]["outcomes"])
        outcomes[DELAY * 2 * 8 + 4] = 1
        exchanges[1][1]["outcomes"] = bytes(outcomes)

    assert check_feedback(read_recording(record(tmp_path, counts=False)), 0)[0].status == "pass"
    rewrite(tmp_path / "transcripts" / "1.transcript", tell_a_count)
    assert "told a count" in check_feedback(read_recording(tmp_path), 0)[0].detail
