"""Policies under feedback that is late, or has no counts."""

import numpy as np
import pytest

from ap_agent import Hold, Listed
from ap_agent.agent import Agent
from mbs_gateway.engine import Engine
from noma_common.messages import Resume
from noma_common.records import NO_CHANNEL, PILOT, RECORD_BYTES
from noma_testbed import InputError, load_scenario, simulate
from tests.support import QUICK_PAPER, slow_for
from tests.support.holders import Holder, heard, holding

DELAY = 5
LATE = {"feedback.delay_slots": DELAY}
NEED_COUNTS = ("patience", "courtesy", "paper")
BASELINES = ("ucb2d", "random", "selfish", "cfl")
RELEASED = (*NEED_COUNTS, *BASELINES, "central")
BRIEF = {"run.channel_slots": 900, "run.power_slots": 300, "run.operate_slots": 20}


def test_a_move_goes_on_for_its_tail_whose_outcomes_come_with_the_next():
    starts, answers = [], []

    class Mover(Holder):
        def choose_jointly(self):
            for move in (
                Listed([[0], [NO_CHANNEL], [1]]),
                Hold([], 2),
                Hold([0], 30, until_decoded=2),
            ):
                starts.append(self.slot)
                answers.append((yield move))
            starts.append(self.slot)

    keys = {"gains.fading": "rayleigh", "gains.fading_slots": 1}
    simulate(holding([(0, PILOT)], keys | LATE, channels=2, policy=Mover))
    assert starts == [0, 3 + DELAY, 5 + 2 * DELAY, 7 + 3 * DELAY]

    on_0, on_1 = (heard([(m, PILOT)], keys, 30, channels=2)[0].reward[:, 0] for m in (0, 1))
    listed, silent, woken = answers
    assert listed.reward[:, 0].tolist() == [on_0[0], 0, on_1[2]]
    assert listed.tail is None
    assert silent.tail.reward[:, 0].tolist() == on_1[3 : 3 + DELAY].tolist()
    assert woken.tail.reward.shape == (DELAY, 0)
    assert woken.reward[:, 0].tolist() == on_0[starts[2] :][:2].tolist()


def test_without_a_delay_there_is_no_tail():
    assert heard([(0,)], {}, 5)[0].tail is None


def test_a_wake_takes_effect_in_the_slot_that_the_delay_allows():
    woke_at = []

    class Wary(Holder):
        def choose_jointly(self):
            if self.parameters.level == 0 and not self.slot:
                yield Hold(self.settled(), 1000, until_undecoded=1)
                woke_at.append(self.slot)

    comes = {"events": {"slot": 40, "ap": "ap2", "action": "on"}}
    simulate(holding([(0, 0), (0, 0)], LATE | comes, policy=Wary))
    assert woke_at == [40 + 1 + DELAY]


def late_scenario(policy, keys=()):
    own = {"policy.pilots_per_channel": 20} if policy in BASELINES else {}
    own |= QUICK_PAPER if policy == "paper" else {}
    size = {"network.aps": 3, "network.channels": 3}
    return load_scenario("campus", policy=policy, overrides=BRIEF | LATE | size | own | dict(keys))


@pytest.mark.slow
@pytest.mark.parametrize("policy", RELEASED)
def test_stages_end_and_aps_are_switched_inside_a_tail(policy):
    # Pauses and spells that are shorter than the delay, as long, and longer.
    slots = np.cumsum([*range(1, DELAY + 4), 60] * 12).tolist()
    events = [{"slot": s, "ap": "ap2", "action": ("off", "on")[i % 2]} for i, s in enumerate(slots)]
    scenario = late_scenario(policy, {"events": events, "run.joint": False})
    assert simulate(scenario, max_plan=3).digest == simulate(scenario).digest
    for length in (1, DELAY, DELAY + 1, DELAY + 2):
        stages = dict.fromkeys(BRIEF, length) | {"run.joint": False}
        assert simulate(late_scenario(policy, stages)).slots == 3 * length


@pytest.mark.parametrize("policy", slow_for(RELEASED[1:], RELEASED[:-1]))
def test_an_ap_that_is_restarted_or_resumed_inside_a_tail_hears_nothing_of_it(policy):
    engine = Engine(late_scenario(policy))
    agents = [Agent("ap", ap, engine.welcome(ap)) for ap in range(3)]
    first_heard = b""

    def play(slots):
        nonlocal first_heard
        end = engine.slot + slots
        while engine.slot < end and not engine.finished:
            for ap in sorted(engine.waiting):
                engine.submit(ap, agents[ap].plan)
            for ap, feedback in engine.advance(end - engine.slot):
                first_heard += feedback.outcomes * (ap == 0)
                agents[ap].respond(feedback)

    for turn in range(100):
        play(41 + turn)
        assert not any(first_heard[: DELAY * 2 * RECORD_BYTES])
        if not engine.finished:
            engine.set_present(0, False)
            play(turn % (DELAY + 2))
        if engine.finished:
            break
        engine.set_present(0, True)
        if turn % 2:
            agents[0] = Agent("ap", turn, engine.welcome(0))
        else:
            agents[0].respond(Resume(agents[0].plan.slot, engine.position(0)))
        first_heard = b""
    assert engine.finished


@pytest.mark.parametrize("policy", RELEASED)
def test_a_policy_that_needs_counts_refuses_before_the_run(policy, tmp_path):
    keys = {"feedback.counts": False, "run.channel_slots": 30, "run.power_slots": 10}
    scenario = load_scenario(policy=policy, overrides=keys | {"run.operate_slots": 2})
    if policy not in NEED_COUNTS:
        assert simulate(scenario).status == "finished"
        return
    with pytest.raises(InputError, match=f"{policy} learns from how many APs share a channel"):
        simulate(scenario, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_without_counts_an_ap_hears_the_same_but_for_the_occupancy():
    held = [(0, PILOT), (0, PILOT)]
    counted, withheld = (heard(held, {"feedback.counts": c}, 10)[0] for c in (True, False))
    assert (counted.occupancy.min(), withheld.occupancy.max()) == (2, 0)
    assert withheld.decoded.all()
    assert (withheld.reward == counted.reward).all()
