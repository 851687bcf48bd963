"""Mean rewards, and the noise around them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mbs_gateway.radio.draws import QUANTILES, normal_quantiles
from mbs_gateway.scenario.model import Scenario
from noma_common.arrays import Floats
from noma_common.levels import from_db, transmit_power_w


def noise_law(scenario: Scenario) -> tuple[Callable[[Floats], Floats], Callable[[Any, Any], Any]]:
    """How draws are made from uniform ones, perhaps in place, and a reward from a mean and a draw.

    Means and draws may be numbers or arrays.
    """
    if scenario.reward_noise == "uniform":  # The widest that stays in [0, 1].
        return (
            lambda uniform: np.subtract(np.add(uniform, uniform, out=uniform), 1, out=uniform),
            lambda mean, draw: mean + (mean - (mean > 0.5) * (2 * mean - 1)) * draw,
        )
    if scenario.reward_noise == "measured":
        factors = _portable(10 ** (normal_quantiles() * scenario.reward_error_db / 20), bits=20)
        return (
            lambda uniform: factors.take((uniform * QUANTILES).astype(np.intp)),
            lambda mean, draw: np.minimum(mean * draw, 1.0),
        )
    if scenario.reward_noise == "bernoulli":
        return lambda uniform: uniform, lambda mean, draw: (draw < mean) * 1.0
    return lambda uniform: uniform, lambda mean, draw: mean


class Links:
    """What follows from the gains of one moment, without their fading.

    Attributes:
        means: The mean reward of a lone pilot, and then of each level, shape (K, M, 1 + L).
        power_gains: `h²`, shape (K, M).
        needed_w: The transmit power that each level needs, shape (K, M, L).
    """

    def __init__(self, now: Scenario) -> None:
        self.scenario, self._level_mean = now, _level_reward(now)
        aps, levels = np.arange(len(now.aps))[:, None, None], np.arange(len(now.radio.rate_mbps))
        level_means = _portable(self._level_mean(now.mean_reward[:, :, None], aps, levels))
        self.means = np.dstack([channel_means(now), level_means])
        self.power_gains, self.needed_w = power_gains(now), needed_power_w(now)

    def faded_mean(self, gain: Any, fade: Any, ap: Any, level: Any) -> Any:
        """The mean reward of a lone signal in a `fade`, where `μ(k, m, 1)` would be `gain`."""
        gain = gain * fade**0.5
        gain = gain - (gain > 1) * (gain - 1)
        return gain * (level < 0) + self._level_mean(gain, ap, level * (level >= 0)) * (level >= 0)


def channel_means(scenario: Scenario) -> Floats:
    """`μ(k, m, 1) = h / h_ref`, shape (K, M). Each of s ≤ β APs on a channel earns `μ / s`."""
    return _portable(scenario.mean_reward)


def _level_reward(scenario: Scenario) -> Callable[[Any, Any, Any], Any]:
    """`μ_P` of a decoded signal, from `h/h_ref`, its AP and its level: numbers or arrays.

    paper:      `w·Γ_l/Γ_1 + (1 − w)·p_min/p(k, m, l)`, with `p = v_l/h²`
    efficient:  `(h/h_ref)·(R_l/R_1)`
    """
    radio = scenario.radio
    if scenario.power_reward == "efficient":
        rates = np.array(radio.rate_mbps)
        return lambda gain, ap, level: gain * rates[level] / rates[0]
    sinr = np.array([from_db(level) for level in radio.sinr_levels_db])
    received_w = np.array(radio.received_power_w)
    weight = np.array([ap.sinr_weight for ap in scenario.aps])
    # Where gains move, `p_min` is that of `h_ref`, so that the scale stays fixed.
    best_gain = 1.0 if scenario.moves or scenario.fading else scenario.mean_reward.max()
    most = best_gain * best_gain / received_w.min()

    def mean(gain: Any, ap: Any, level: Any) -> Any:
        thrift, w = gain * gain / received_w[level], weight[ap]
        return (w * sinr[level] / sinr[0] + (1 - w) * thrift / most) * (gain > 0)

    return mean


def power_gains(scenario: Scenario) -> Floats:
    """`h²`, shape (K, M)."""
    return _portable(np.power(10.0, scenario.gain_db / 10))


def needed_power_w(scenario: Scenario) -> Floats:
    """The transmit power that each level needs on each link, shape (K, M, L)."""
    gain = np.sqrt(power_gains(scenario))[:, :, None]
    with np.errstate(divide="ignore"):
        return np.asarray(transmit_power_w(np.array(scenario.radio.received_power_w), gain))


def _portable(values: Floats, bits: int = 36) -> Floats:
    """Round to `bits`. Hosts differ in the last bits of `pow`, and must not in the digest."""
    mantissa, exponent = np.frexp(values)
    rounded: Floats = np.ldexp(np.rint(mantissa * 2.0**bits), exponent - bits)
    return rounded
