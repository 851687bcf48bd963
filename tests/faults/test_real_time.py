"""`--real-time` and `--pace`, with real processes."""

import re
import signal

import pytest

from mbs_gateway.server.pace import Pace
from noma_testbed import load_scenario, simulate
from tests.faults.rig import NEVER
from tests.support.live import metrics, page_port
from tests.support.processes import wait_until
from tests.support.recordings import audit
from tests.support.slow_link import slow_link


def short(slots):
    return {"channel_slots": slots, "power_slots": slots, "operate_slots": 10, **NEVER}


@pytest.mark.slow
def test_at_a_pace_that_all_can_meet_no_slot_is_late(rig):
    # The delay gives each AP two seconds to answer.
    delay = ["--set", "feedback.delay_slots=2000"]
    rig.describe("selfish", "selfish", **short(2500))
    rig.launch("--real-time", "--pace=1000", *delay)
    summary = rig.finish()
    scenario = load_scenario(rig.folder / "whole.toml", overrides={"feedback.delay_slots": 2000})
    assert (summary.late_slots, summary.digest) == (0, simulate(scenario).digest)
    assert not (rig.out / "late-slots.csv").exists()
    assert "Late slots" in rig.gateway.stdout


@pytest.mark.slow
def test_a_slow_and_a_frozen_ap_hold_nobody_up_and_the_run_repeats(rig):
    rig.describe("courtesy", "courtesy", "courtesy", **short(15_000))
    watch = ["--watch-port=0", "--watch-linger=0"]
    rig.start_gateway("--real-time", "--pace=4000", "--set=feedback.delay_slots=8", *watch)
    port = page_port(rig.gateway)
    (rig.out / "transcripts").mkdir()

    def start(name, **where):
        return rig.start_ap(name, f"--record={rig.out}/transcripts/{name}.transcript", **where)

    with slow_link(int(rig.address.rpartition(":")[2]), 20) as far:
        start("ap1"), start("ap2", connect=f"127.0.0.1:{far}")
        frozen = start("ap3").popen
        rig.gateway.expect("joint stage")
        frozen.send_signal(signal.SIGSTOP)
        wait_until(lambda: metrics(port).get(("noma_ap_late_slots", "ap3"), 0) > 4000)
        frozen.send_signal(signal.SIGCONT)
        summary = rig.finish()
        assert [ap.wait() for ap in rig.aps.values()] == [0, 0, 0]
    _, slow, stopped = summary.per_ap
    # Each of the slow AP's plans is some 80 slots on its way, of which the delay covers 8.
    assert slow.late_slots > 35 * (rig.out / "late-slots.csv").read_text().count("\n1,late") > 0
    assert stopped.late_slots > 4000
    assert simulate(load_scenario(rig.out)).digest == summary.digest
    result = audit(rig.out)
    assert (result.status, result.notes) == ("pass", [])
    assert {finding.status for ap in result.aps for finding in ap.findings().values()} == {"pass"}


@pytest.mark.slow
def test_a_run_that_falls_behind_its_pace_says_so(rig):
    rig.describe("patience", "patience", channel_slots=10**9)
    rig.launch("--pace=1000000", "--max-plan=1")
    rig.gateway.expect(r"behind its pace, at [\d,]+ of 1,000,000 slots/s: the gateway ")
    rig.gateway.popen.send_signal(signal.SIGINT)
    assert any("behind its pace" in warning for warning in rig.finish(130).warnings)


@pytest.mark.parametrize(
    ("slots", "waited_s", "news"),
    [
        (2900, 2.5, None),
        (300, 2.7, "100 of 1,000 slots/s: the gateway spends 90% of its time waiting.* of far$"),
        (300, 0.1, "100 of 1,000 slots/s: the gateway cannot compute"),
    ],
)
def test_the_cause_of_a_slow_run_is_named(slots, waited_s, news):
    pace, names = Pace(1000), ["near", "far"]
    assert pace.review(0, 0.0, names) is None
    pace.note_wait([0, 1], waited_s / 3)
    pace.note_wait([1], waited_s * 2 / 3)
    said = pace.review(slots, 3.0, names)
    assert re.search(news, said) if news else said is None
