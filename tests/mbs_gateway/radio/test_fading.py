"""Fading and measured rewards: their laws, and that nothing an AP does can shift them."""

import math

import numpy as np
import pytest
from scipy import stats

from mbs_gateway.radio.fading import Fades
from noma_common.records import PILOT, SILENT
from noma_testbed import simulate
from tests.support.holders import GAIN_DB, heard, holding, near

RAYLEIGH = {"gains.fading": "rayleigh", "gains.fading_slots": 1}
# So high that no reward is capped at 1.
EXACT = {"reward.noise": "none", "gains.reference": GAIN_DB + 20}


def fades_in(outcomes):
    return (10 * outcomes.reward[:, 0]) ** 2


@pytest.mark.parametrize("k_db", [None, 0, 10])
def test_fades_follow_their_law_and_are_independent(k_db):
    keys = RAYLEIGH if k_db is None else {"gains.fading": "rician", "gains.rician_k_db": k_db}
    scenario, slots = holding([(0,), (0,)], RAYLEIGH | keys, channels=2), np.arange(50_000)
    of = Fades(scenario, scenario.fading).of_transmitters
    first, other_ap = of(np.zeros((2, len(slots)), int), slots)
    other_channel, _ = of(np.ones((2, len(slots)), int), slots)

    k = 0 if k_db is None else 10 ** (k_db / 10)
    law = stats.ncx2(2, 2 * k, scale=1 / (2 * k + 2)) if k else stats.expon()
    assert law.mean() == pytest.approx(1)
    assert stats.kstest(first, law.cdf).pvalue > 0.001
    correlations = np.corrcoef([first, other_ap, other_channel, np.roll(first, 1)]) - np.eye(4)
    assert abs(correlations).max() < 4 / math.sqrt(len(slots))


def test_rewards_follow_blocks_that_begin_at_each_aps_own_offset():
    keys = EXACT | RAYLEIGH | {"gains.fading_slots": 200}
    outcomes = heard([(m, PILOT) for m in range(4)], keys, 1000, channels=4)
    starts = [np.flatnonzero(np.diff(fades_in(own))) for own in outcomes]
    assert all(np.diff(own).tolist() == [200] * (len(own) - 1) and len(own) > 3 for own in starts)
    assert len({own[0] for own in starts}) == 4


@pytest.mark.parametrize("over_db", [0, 10])
def test_one_link_in_rayleigh_fading_has_the_closed_form(over_db):
    keys = RAYLEIGH | {"radio.sic": "sinr", "radio.margin_db": 0}
    summary = simulate(holding([(0, 1, over_db)], keys, learning=2, operate=50_000))
    assert 1 - summary.per_ap[0].outage == near(math.exp(-(10 ** (-over_db / 10))), 50_000)


def test_fading_raises_the_default_reference_by_6_db_and_leaves_the_optimum_alone():
    still, fading = (holding([(0,)], keys, learning=2) for keys in ({}, RAYLEIGH))
    assert fading.reference_db == still.reference_db + 6
    assert simulate(fading).joint_optimum == simulate(still).joint_optimum


def test_a_measured_reward_is_off_by_a_gaussian_error_in_db_and_at_most_1():
    keys = {"reward.noise": "measured", "reward.error_db": 2}
    (outcomes,) = heard([(0, PILOT)], EXACT | keys, 2000)
    assert stats.kstest(10 * np.log10(fades_in(outcomes)), stats.norm(0, 2).cdf).pvalue > 0.001
    (capped,) = heard([(0, PILOT)], keys, 500)
    assert capped.reward.max() == 1
    assert (capped.reward == 1).mean() == near(0.5, 500)


def test_no_choice_shifts_a_fade_a_lost_block_or_an_error():
    keys = RAYLEIGH | {"gains.fading_slots": 7, "radio.sic": "bler", "reward.noise": "measured"}
    idle, busy = (
        heard([(1, level), (0, 0, -5)], keys, 300, channels=2)[1] for level in (SILENT, 0)
    )
    assert 0 < idle.decoded.sum() < 300
    assert (idle.reward == busy.reward).all()

    late = {"events": [{"slot": 100, "ap": "ap2", "action": "on"}]}
    (_, after_a_pause) = heard([(1, 0), (0, 0, -5)], keys | late, 300, channels=2)
    assert (after_a_pause.reward == idle.reward[100:]).all()
