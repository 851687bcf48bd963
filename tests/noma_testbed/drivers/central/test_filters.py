import numpy as np
import pytest

from noma_testbed.drivers.central.filters import NEPERS_PER_DB, FilterBank
from noma_testbed.drivers.central.samples import Samples

LINKS = 160


@pytest.mark.parametrize(("drift_db", "drift_slots"), [(0, 1), (3, 200_000), (6, 12_000)])
def test_it_learns_how_fast_the_gains_move_and_how_wrong_it_is(drift_db, drift_slots):
    rng, bank = np.random.default_rng(0), FilterBank(LINKS)
    depth, kept = drift_db * NEPERS_PER_DB, np.exp(-500 / drift_slots)
    base, wander, errors = rng.normal(-3, 1, LINKS), rng.normal(0, depth, LINKS), []
    for slot in range(0, 150_000, 500):
        wander = kept * wander + rng.normal(0, depth * np.sqrt(1 - kept**2), LINKS)
        mean, variance = bank.belief(slot)
        errors.append((base + wander - mean) ** 2 / variance)
        links = rng.permutation(LINKS)[:40]
        bank.measure(slot, links, rng.normal((base + wander)[links], 0.03), np.full(40, 9e-4))
    assert bank.variance_per_slot == pytest.approx(2 * depth**2 / drift_slots, rel=0.2)
    assert np.mean(errors[100:]) == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize("noise", ["uniform", "bernoulli"])
def test_a_measurement_states_its_own_error(noise):
    draws = np.random.default_rng(0).random((500, 400))
    rewards = 0.2 * draws if noise == "uniform" else 1.0 * (draws < 0.1)
    samples = Samples(500)
    samples.add(np.arange(500), np.full(500, 400), rewards.sum(axis=1), (rewards**2).sum(axis=1))
    links, value, variance = samples.take(np.full(500, 0.1))
    assert len(links) == 500
    assert np.mean((value - np.log(0.1)) ** 2) == pytest.approx(variance.mean(), rel=0.2)


def test_a_few_zeros_are_no_measurement_of_a_weak_link():
    samples, link = Samples(1), np.array([0])
    samples.add(link, [12], [0], [0])
    assert len(samples.take(np.array([0.01]))[0]) == 0
    samples.add(link, [488], [0], [0])
    assert samples.take(np.array([0.01]))[1] == pytest.approx(np.log(0.5 / 500))


def test_fading_is_not_taken_for_drift():
    rng, links = np.random.default_rng(0), np.arange(50)
    bank = FilterBank(len(links), fades_db=(0.25, 2.0, 5.0))
    for slot in range(2000, 100_001, 2000):
        faded = -3 + rng.normal(0, 2 * NEPERS_PER_DB, len(links))
        bank.measure(slot, links, faded, np.full(len(links), 1e-4))
    assert np.std(bank.belief(slot).mean) < 0.5 * NEPERS_PER_DB
    assert bank.variance_per_slot * 2000 < (0.2 * NEPERS_PER_DB) ** 2
