import copy
import pickle

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

from noma_testbed import Decoder, InputError, RunError, load_scenario
from noma_testbed.environment import parallel_env

UNEVEN = {"network.channels_per_ap": [1, 2, 3, 1], "reward.noise": "bernoulli"}
EVENTS = [{"slot": 3, "ap": "ap1", "action": "off"}, {"slot": 6, "ap": "ap1", "action": "on"}]
ROUGH = {
    "gains.drift_db": 3,
    "feedback.occupancy_error": 0.1,
    "feedback.ack_loss": 0.1,
    "run.clock": "own",
    "events": EVENTS,
}
FAILING = {
    "gains.fading": "rayleigh",
    "radio.model": Decoder,
    "reward.noise": "measured",
    "feedback.delay_slots": 2,
    "feedback.counts": False,
    "network.max_per_channel": 1,
}
OPTIONS = [
    {},
    {"levels": True},
    {"overrides": UNEVEN, "same_cell": True},
    {"overrides": ROUGH, "levels": True},
    {"overrides": ROUGH | FAILING, "levels": True},
]
APART = {"ap1": [0, 4], "ap2": [1, 4], "ap3": [2, 4], "ap4": [3, 4]}
EXACT = {"reward.noise": "none"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", OPTIONS)
def test_pettingzoos_own_checks(options):
    parallel_api_test(parallel_env(max_cycles=50, **options), num_cycles=100)
    parallel_seed_test(lambda: parallel_env(max_cycles=50, **options))


def test_an_ap_sees_its_own_channels_alone():
    env = parallel_env(overrides=EXACT)
    env.reset(seed=5)
    seen, rewards, *_ = env.step({"ap1": [0, 1], "ap2": [0, 1], "ap3": [0, 2], "ap4": [3, 3]})

    means = load_scenario(seed=5).mean_reward
    expected = [[0, means[0, 1] / 2, 0, 0], [3, 2, 0, 0], [0, 1, 0, 0]]
    assert seen["ap1"] == pytest.approx(np.array(expected))
    assert seen["ap4"][1].tolist() == [0, 0, 0, 1]
    assert (rewards["ap3"], rewards["ap4"]) == pytest.approx((means[2, 2], means[3, 3]))


def test_late_feedback_without_counts_is_the_same_feedback_later():
    def observations(keys):
        env, rng = parallel_env(overrides=keys), np.random.default_rng(0)
        env.reset()
        actions = (
            dict(zip(env.agents, rng.integers(5, size=(4, 2)), strict=True)) for _ in range(20)
        )
        return np.array([list(env.step(each)[0].values()) for each in actions])

    prompt, late = (
        observations({}),
        observations({"feedback.delay_slots": 3, "feedback.counts": False}),
    )
    assert prompt[:, :, 1].any()
    prompt[:, :, 1] = 0
    assert not late[:3].any()
    assert (late[3:] == prompt[:-3]).all()


def test_overload_needs_levels():
    keys = {"network.max_per_channel": 1, "radio.power_budget_w": 1000}
    with pytest.raises(InputError, match="levels=True"):
        parallel_env(overrides=keys)
    env = parallel_env(overrides=keys, levels=True, max_cycles=5)
    env.reset()
    while env.agents:
        env.step(
            {"ap1": [0, 1, 0, 0], "ap2": [2, 3, 0, 0], "ap3": [4, 4, 0, 0], "ap4": [4, 4, 0, 0]}
        )
    summary = env.summary()
    assert (summary.optimum, summary.rate_share, summary.starved) == (None, 1, ["ap3", "ap4"])


def test_equal_levels_clash():
    env = parallel_env(levels=True, overrides={"radio.power_budget_w": 1000})
    env.reset()
    idle = [4, 4, 0, 0]
    seen, *_ = env.step({"ap1": [0, 1, 0, 0], "ap2": [0, 1, 0, 1], "ap3": idle, "ap4": idle})
    assert seen["ap1"][2].tolist() == [0, 1, 0, 0]


def test_the_optimum_has_no_regret():
    env = parallel_env(max_cycles=2, same_cell=True)

    def play(allocation):
        env.reset()
        while env.agents:
            env.step(dict(zip(env.agents, allocation, strict=True)))
        return env.summary()

    crowded = play([[0, 1]] * 4)
    assert crowded.regret.channel == pytest.approx(crowded.optimum)
    best = play(crowded.optimal_allocation)
    assert (best.ratio, best.regret.channel) == pytest.approx((1, 0))


def rewards_of(env, actions, steps):
    """Shape (steps, K)."""
    return np.array([list(env.step(actions)[1].values()) for _ in range(steps)])


def test_environments_with_neighbouring_seeds_share_no_episode():
    def episodes(seed):
        env = parallel_env(overrides=EXACT)
        for own in (seed, None, None):
            env.reset(seed=own)
            yield tuple(rewards_of(env, APART, 1)[0])

    assert len({*episodes(0), *episodes(1)}) == 6
    assert list(episodes(0)) == list(episodes(0))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("steps", [0, 4, 20])
@pytest.mark.parametrize("options", OPTIONS[2:])
def test_a_copy_plays_on_as_the_original_does(options, steps, clone):
    env = parallel_env(max_cycles=20, **options)
    env.reset(seed=3)
    for ap in env.agents:
        env.action_space(ap).seed(1)
    actions = [{ap: env.action_space(ap).sample() for ap in env.agents} for _ in range(20)]
    for action in actions[:steps]:
        env.step(action)
    twin = clone(env)
    for action in actions[steps:]:
        assert twin.step(action)[1] == env.step(action)[1]
    assert twin.summary().digest == env.summary().digest


def test_supersuits_vector_wrappers():
    supersuit = pytest.importorskip("supersuit")
    env = parallel_env(max_cycles=3, overrides=EXACT)
    env.reset()
    both = supersuit.concat_vec_envs_v1(
        supersuit.pettingzoo_env_to_vec_env_v1(env), 2, base_class="gymnasium"
    )
    both.reset(seed=0)
    rewards = [both.step(np.array([*APART.values()] * 2))[1] for _ in range(9)]
    cells = {tuple(own) for step in rewards for own in step.reshape(2, 4)}
    assert len(cells) == 6  # Two environments, each with three episodes.


def test_rendering(capsys):
    expected = "slot 1 of 1,000\nch1: ap1, ap2\nch2: idle\nch3: ap3\nch4: ap4"
    for mode in ("ansi", "human"):
        env = parallel_env(render_mode=mode)
        env.reset()
        env.step(APART | {"ap2": [0, 4]})
        assert (env.render() if mode == "ansi" else capsys.readouterr().out.strip()) == expected
    with pytest.raises(InputError, match="not 'rgb_array'"):
        parallel_env(render_mode="rgb_array")


def test_an_ap_that_is_switched_off_is_not_on_the_air():
    env = parallel_env(max_cycles=8, overrides=EXACT | {"events": EVENTS})
    infos, shared, log = env.reset()[1], APART | {"ap2": [0, 4]}, []
    while env.agents:
        is_on = infos["ap1"]["on_air"]
        seen, *_, infos = env.step(shared)
        log.append((is_on, seen["ap1"][1, 0], seen["ap2"][1, 0]))
    assert log == [(True, 2, 2)] * 3 + [(False, 0, 1)] * 3 + [(True, 2, 2)] * 2


def test_on_its_own_clock_an_ap_sends_from_its_start_on():
    env = parallel_env(max_cycles=200, overrides=EXACT | {"run.clock": "own"})
    infos, starts = env.reset()[1], {}
    for slot in range(200):
        on_air = [ap for ap in env.agents if infos[ap]["on_air"]]
        _, rewards, *_, infos = env.step(APART)
        assert [ap for ap in rewards if rewards[ap]] == on_air
        starts = dict.fromkeys(on_air, slot) | starts
    assert len(starts) == 4
    assert len(set(starts.values())) > 1
    assert env.summary().status == "finished"


def test_transmit_powers_follow_replayed_gains(tmp_path):
    keys = {"gains.file": tmp_path / "gains.npy", "gains.unit": "db", "gains.replay_slots": 2}
    np.save(keys["gains.file"], np.array([-80.0, -100.0])[:, None, None] - np.zeros((2, 2)))
    keys |= {"gains.axes": ["time", "ap", "channel"], "network.channels_per_ap": 1}
    env = parallel_env(levels=True, overrides=EXACT | keys | {"radio.sic": "sinr"})
    env.reset()
    rewards = rewards_of(env, {"ap1": [0, 0], "ap2": [1, 0]}, 6)[:, 0]
    assert rewards.all()  # A power set for the first snapshot would not be decoded in the second.
    assert rewards[0] == rewards[1] == rewards[4] > rewards[2] == rewards[3]


def test_gains_drift_and_feedback_errs():
    env = parallel_env(max_cycles=1001, overrides=EXACT | {"gains.drift_db": 3})
    env.reset()
    rewards = rewards_of(env, APART, 1001)
    assert (rewards[0] == rewards[999]).all()
    assert (rewards[999] != rewards[1000]).all()

    env = parallel_env(overrides=EXACT | {"feedback.ack_loss": 0.25})
    env.reset()
    assert (rewards_of(env, APART, 250) == 0).mean() == pytest.approx(0.25, abs=0.05)


def test_misuse_is_named():
    env = parallel_env()
    with pytest.raises(RunError, match="call reset"):
        env.step({})
    env.reset()
    with pytest.raises(InputError, match="ap1 has no action"):
        env.step({})
    with pytest.raises(InputError, match="the action of ap1"):
        env.step({ap: [0, 9] for ap in env.agents})
    with pytest.raises(RunError, match="has ended"):
        env.summary()
