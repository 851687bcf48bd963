import numpy as np
import pytest

from ap_agent.policies.courtesy.gain_filter import GainFilter

NOISES = {
    "uniform": lambda rng, mean, count: mean * rng.uniform(0, 2, count),
    "bernoulli": lambda rng, mean, count: (rng.random(count) < mean) * 1.0,
    "none": lambda rng, mean, count: np.full(count, mean),
}


def follow(drift, noise, holds=200, slots=2000):
    """Hold one channel whose log gain is a random walk. Returns the tracker and the last gain."""
    rng, tracker, gain = np.random.default_rng(0), GainFilter(1), 0.1
    for _ in range(holds):
        gain *= np.exp(rng.normal(0, np.sqrt(drift * slots)))
        tracker.now += slots
        tracker.learn(0, NOISES[noise](rng, gain, slots), slots, 1.0)
    return tracker, gain


@pytest.mark.parametrize("noise", NOISES)
def test_a_still_gain_is_found_and_known_to_be_still(noise):
    tracker, gain = follow(0, noise)
    assert tracker.gains[0] == pytest.approx(gain, rel=0.05)
    assert tracker.drift < 2e-7


@pytest.mark.parametrize("drift", [3e-7, 4e-6])
def test_the_drift_is_learned(drift):
    tracker, gain = follow(drift, "uniform")
    assert tracker.drift == pytest.approx(drift, rel=0.4)
    assert tracker.gains[0] == pytest.approx(gain, rel=0.05)


def test_a_batch_of_zeros_lowers_a_gain_but_leaves_it_usable():
    tracker = GainFilter(1)
    tracker.learn(0, np.array([0.0] * 25), 25, 1.0)
    assert 0 < tracker.gains[0] < 1 / 25


def test_only_a_link_never_decoded_is_ruled_out_and_it_can_come_back():
    tracker = GainFilter(2)
    tracker.learn(0, np.array([0.25] * 25), 25, 1.0)
    tracker.rule_out(0)
    tracker.rule_out(1)
    assert tracker.gains == pytest.approx([0.25, 0])
    tracker.rule_in(1)
    assert tracker.gains == pytest.approx([0.25, 0.25])


def test_short_holds_are_too_noisy_to_learn_the_drift_from():
    tracker, _ = follow(0, "uniform", slots=60)
    assert tracker.drift == GainFilter(1).drift
