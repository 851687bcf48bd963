"""Levels, SIC and noise, on cases worked by hand."""

import dataclasses

import numpy as np
import pytest

from mbs_gateway.radio.rewards import noise_law
from mbs_gateway.radio.uplink import Uplink
from noma_common.levels import first_unstable_level, received_power_w
from noma_common.records import PILOT, SIGNAL
from noma_testbed import load_scenario
from tests.support.cells import PAPER_RADIO, cell


def test_the_papers_radio():
    radio = load_scenario("paper").radio
    assert radio.noise_w == pytest.approx(1e-14, rel=1e-9, abs=0)
    assert radio.received_power_w == pytest.approx((1.004544e-11, 2.999163e-14), rel=1e-6, abs=0)
    assert radio.rate_mbps == pytest.approx((19.9459, 4.9992), abs=5e-5)


def test_levels_that_satisfy_proposition_1_can_be_unstable():
    powers = received_power_w([10 * np.log10(0.55)] * 3, noise_w=1)
    assert (powers[0], sum(powers[1:])) == pytest.approx((1.3214, 1.4025), abs=5e-5)
    assert first_unstable_level(powers) == 0
    assert first_unstable_level(PAPER_RADIO.received_power_w) is None


@pytest.mark.parametrize(
    ("sic", "margin_db", "levels", "errors", "decoded"),
    [
        ("ideal", 0, (0, 1), (0.1, 5), [True, True]),
        ("ideal", 0, (1, 1), (1, 1), [False, False]),
        ("sinr", 0, (0, 1), (1, 1), [True, True]),
        ("sinr", 0, (0, 1), (1, 0.99), [True, False]),
        ("sinr", 0, (0, 1), (0.99, 1), [False, False]),  # SIC stops at its first failure.
        ("sinr", 0, (0, 1), (1, 1.01), [False, False]),
        ("sinr", 1, (0, 1), (0.9, 1.1), [True, True]),
        ("sinr", 0, (1, 1), (100, 1), [False, False]),
    ],
)
def test_two_signals_whose_powers_are_off_by_a_factor(sic, margin_db, levels, errors, decoded):
    radio = dataclasses.replace(PAPER_RADIO, sic=sic, margin_db=margin_db)
    power_gains = (1e-10, 0.25e-10)
    signals = [
        [(0, level, radio.received_power_w[level] / gain * error)]
        for level, gain, error in zip(levels, power_gains, errors, strict=True)
    ]
    _, passes, _ = Uplink(cell([[1.0], [0.5]], radio=radio)).receive(
        np.array(signals, SIGNAL), 0, 1
    )
    assert passes[:, 0].tolist() == decoded


def test_pilots_share_a_channel_up_to_beta():
    channels = [[0, 0, 0, 1], [-1, 0, 0, 1], [-1, -1, 0, -1]]
    signals = np.array([[(m, PILOT, 0) for m in row] for row in channels], SIGNAL)
    occupancy, decoded, mean = Uplink(cell([[0.8, 0], [0.4, 1], [1, 1]])).receive(signals, 0, 4)
    assert occupancy[0].tolist() == [1, 2, 3, 2]
    assert decoded[0].tolist() == [True, True, False, False]
    assert (mean * decoded)[:2] == pytest.approx(np.array([[0.8, 0.4, 0, 0], [0, 0.2, 0, 0.5]]))


@pytest.mark.parametrize("mean", [0.0, 0.2, 0.5, 0.9, 1.0])
@pytest.mark.parametrize("kind", ["uniform", "bernoulli", "none"])
def test_noise_keeps_the_mean_and_stays_between_0_and_1(kind, mean):
    convert, reward = noise_law(cell([[1]], reward_noise=kind))
    rewards = np.asarray(reward(mean, convert((np.arange(1000) + 0.5) / 1000)))
    assert rewards.mean() == pytest.approx(mean)
    assert 0 <= rewards.min() <= rewards.max() <= 1
