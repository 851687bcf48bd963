"""`PowerControl` on one link whose gain the test sets."""

import msgspec
import numpy as np
import pytest

from ap_agent import PILOT, Knowledge, Ladder, PowerControl, Signal
from noma_common.levels import spectral_efficiency

KNOWLEDGE = Knowledge(
    channels=1,
    channel_count=1,
    max_per_channel=2,
    sinr_levels_db=(24.0, 4.77),
    margin_db=3.0,
    noise_w=1e-14,
    power_budget_w=1.0,
    reference_gain=1e-3,
    power_reward="efficient",
)
MEAN = 0.2


def needed_w(gain, level=0):
    return Ladder(KNOWLEDGE, [gain]).power_w[0, level]


def db(ratio):
    return 10 * np.log10(ratio)


class Link:
    """One of two on a channel. It measures to 1 dB, and loses data that arrive 0.5 dB short."""

    def __init__(self, level=0, ack_loss=0.0, **knowledge):
        self.control = PowerControl(msgspec.structs.replace(KNOWLEDGE, **knowledge), 0, MEAN)
        self.level, self.ack_loss, self.rng = level, ack_loss, np.random.default_rng(0)

    def send(self, gain, slots, jammed=False, occupancy=2):
        """Returns the signal of each slot."""
        sent, rates = [], [spectral_efficiency(level) for level in KNOWLEDGE.sinr_levels_db]
        while len(sent) < slots:
            signal, count = self.control.plan(self.level)
            is_pilot = signal.level == PILOT
            fits = is_pilot or (
                not jammed and db(signal.power_w / needed_w(gain, self.level)) > -0.5
            )
            decoded = (self.rng.random(count) >= self.ack_loss) & (fits and occupancy <= 2)
            lost = decoded.tobytes().find(bytes(self.control.streak))
            decoded = decoded[: count if lost < 0 else lost + self.control.streak]
            mean = gain / occupancy if is_pilot else gain * rates[self.level] / rates[0]
            rewards = decoded * mean * 10 ** (self.rng.normal(size=len(decoded)) / 20)
            self.control.hear(
                signal, rewards.tolist(), [occupancy] * len(decoded), decoded.tobytes()
            )
            sent += [signal] * len(decoded)
        return sent


def pilots(sent):
    return sum(signal.level == PILOT for signal in sent)


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("fade_db", [-8, -2, 0, 2, 6])
def test_the_power_follows_a_fade_down_and_up(level, fade_db):
    link, gain = Link(level), MEAN * 10 ** (fade_db / 20)
    link.send(MEAN, 3000)
    sent = link.send(gain, 5000)
    assert db(sent[-1].power_w / needed_w(gain, level)) == pytest.approx(0.1, abs=0.4)
    assert pilots(sent) <= (20 if fade_db < 0 else 0)


def test_losses_that_are_not_its_own_fade_never_raise_the_power():
    link = Link(level=1)
    link.send(MEAN, 1000)
    data = [signal.power_w for signal in link.send(MEAN, 3000, jammed=True) if signal.power_w]
    assert len(data) > 500
    headroom_db = 0.5  # The standard error of four pilots.
    assert db(np.mean(data[-200:]) / needed_w(MEAN, 1)) == pytest.approx(headroom_db, abs=0.2)


def test_an_overloaded_channel_calls_for_no_pilots():
    link = Link()
    before = link.send(MEAN, 1000)[-1]
    sent = link.send(MEAN, 100, occupancy=3)
    assert pilots(sent) == 0
    assert sent[-1].power_w == pytest.approx(before.power_w, rel=0.1)


@pytest.mark.parametrize(
    ("fade_db", "budget_w"), [(-15, 1.0), (-6, 2 * needed_w(MEAN))], ids=["deep", "beyond budget"]
)
def test_it_sends_no_data_until_such_a_fade_is_over(fade_db, budget_w):
    link = Link(power_budget_w=budget_w)
    link.send(MEAN, 1000)
    sent = link.send(MEAN * 10 ** (fade_db / 20), 1000)
    assert pilots(sent) == len(sent) - link.control.streak
    after = link.send(MEAN, 1000)
    assert pilots(after) < 100
    assert max(signal.power_w for signal in after) <= budget_w


def test_lost_acknowledgements_are_not_taken_for_fades():
    link = Link(ack_loss=0.5)
    link.send(MEAN, 2000)
    sent = link.send(MEAN, 10_000)
    assert pilots(sent) < 0.02 * len(sent)
    assert db(sent[-1].power_w / needed_w(MEAN)) == pytest.approx(0.2, abs=0.5)


def test_uniform_noise_is_read_by_its_range():
    control, rng = PowerControl(KNOWLEDGE, 0, MEAN), np.random.default_rng(0)
    errors = []
    for _ in range(50):
        rewards = rng.uniform(0, 2 * MEAN, 500).tolist()
        control.hear(Signal(0, 0, 0.1), rewards, [2] * 500, b"\1" * 500)
        errors.append(abs(control.gain / MEAN - 1))
    assert np.median(errors) < 0.01  # A mean of 1,000 would be off by 0.012.


def test_where_data_do_not_tell_the_gain_pilots_follow_it():
    link = Link(power_reward="paper")
    link.send(MEAN, 3000)
    sent = link.send(2 * MEAN, 10_000)
    assert pilots(sent) < 0.01 * len(sent)
    assert link.control.gain == pytest.approx(2 * MEAN, rel=0.1)
