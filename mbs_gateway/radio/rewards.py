"""Mean rewards, and the noise around them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mbs_gateway.scenario.model import Scenario
from noma_common.arrays import Floats
from noma_common.levels import from_db, transmit_power_w

NOISE: dict[str, tuple[Callable[[Floats], Floats], Callable[[Any, Any], Any]]] = {
    # The widest uniform law that stays in [0, 1]: mean ± min(mean, 1 − mean).
    "uniform": (
        lambda uniform: 2 * uniform - 1,
        lambda mean, draw: mean + (mean - (mean > 0.5) * (2 * mean - 1)) * draw,
    ),
    "bernoulli": (lambda uniform: uniform, lambda mean, draw: (draw < mean) * 1.0),
    "none": (lambda uniform: uniform, lambda mean, draw: mean),
}
"""Each law's draws from uniform ones, and its reward from a mean and a draw: numbers or arrays."""


class Links:
    """What follows from the gains of one moment.

    Attributes:
        means: The mean reward of a lone pilot, and then of each level, shape (K, M, 1 + L).
        power_gains: `h²`, shape (K, M).
    """

    def __init__(self, now: Scenario) -> None:
        self.scenario = now
        self.means = np.dstack([channel_means(now), level_means(now)])
        self.power_gains, self.needed_w = power_gains(now), needed_power_w(now)


def channel_means(scenario: Scenario) -> Floats:
    """`μ(k, m, 1) = h / h_ref`, shape (K, M). Each of s ≤ β APs on a channel earns `μ / s`."""
    return _portable(scenario.mean_reward)


def level_means(scenario: Scenario) -> Floats:
    """`μ_P(k, m, l)` of a decoded signal, shape (K, M, L).

    paper:      `w·Γ_l/Γ_1 + (1 − w)·p_min/p(k, m, l)`, with `p = v_l/h²`
    efficient:  `(h/h_ref)·(R_l/R_1)`
    """
    radio, gain = scenario.radio, scenario.mean_reward[:, :, None]
    if scenario.power_reward == "efficient":
        rates = np.array(radio.rate_mbps)
        return _portable(gain * rates / rates[0])
    sinr = np.array([from_db(level) for level in radio.sinr_levels_db])
    thrift = gain**2 / np.array(radio.received_power_w)
    weight = np.array([ap.sinr_weight for ap in scenario.aps])[:, None, None]
    # Where gains move, `p_min` is that of `h_ref`, so that the scale stays fixed.
    most = 1 / min(radio.received_power_w) if scenario.moves else thrift.max()
    return _portable((weight * sinr / sinr[0] + (1 - weight) * thrift / most) * (gain > 0))


def power_gains(scenario: Scenario) -> Floats:
    """`h²`, shape (K, M)."""
    return _portable(np.power(10.0, scenario.gain_db / 10))


def needed_power_w(scenario: Scenario) -> Floats:
    """The transmit power that each level needs on each link, shape (K, M, L)."""
    gain = np.sqrt(power_gains(scenario))[:, :, None]
    with np.errstate(divide="ignore"):
        return np.asarray(transmit_power_w(np.array(scenario.radio.received_power_w), gain))


def _portable(values: Floats) -> Floats:
    """Round to 36 bits. Hosts differ in the last bits of `pow`, and must not in the digest."""
    mantissa, exponent = np.frexp(values)
    rounded: Floats = np.ldexp(np.rint(mantissa * 2.0**36), exponent - 36)
    return rounded
