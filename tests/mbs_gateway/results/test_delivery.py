"""What signals are charged, where the rate was lost, and who got none."""

import pytest
from msgspec.structs import astuple

from ap_agent import Signal
from noma_common.records import PILOT, SILENT
from noma_testbed import simulate
from noma_testbed.experiments.sweep.job import SweepJob
from tests.support.holders import Holder, holding

BLER = {"radio.sic": "bler"}
TOP, LOW = 0.7996, 0.2004  # Each level's share of a full channel's rate.
# These carry 4, 2 and 1 bits a symbol.
THREE_LEVELS = {"network.max_per_channel": 3, "radio.sinr_levels_db": [11.761, 4.771, 0]}


class Picowatt(Holder):
    def settled(self):
        return [Signal(self.parameters.channel, self.parameters.level, 1e-12)]


def test_a_picowatt_earns_no_efficiency_under_ideal_sic_and_no_rate_under_bler():
    scenario = holding([(0, 0), (0, 1)], policy=Picowatt)
    ideal = simulate(scenario)
    assert (ideal.rate_share, ideal.power_w) == pytest.approx((1, 2e-12))
    curve = SweepJob("picowatt", {}, scenario, None, {}, 0).perform().curve
    shares = [ideal.efficiency_share, ideal.steady.efficiency_share, *curve.efficiency_share]
    shares += [window.efficiency_share for window in ideal.timeline]
    assert shares == pytest.approx([1] * len(shares))
    (warning,) = ideal.warnings
    assert "100" in warning
    assert "over 6 dB below their level" in warning

    real = simulate(holding([(0, 0), (0, 1)], BLER, policy=Picowatt))
    assert (real.rate_mbps, real.steady.rate_share, real.starved) == (0, 0, ["ap1", "ap2"])


@pytest.mark.parametrize(("over_db", "share"), [(-3, 1), (0, 1), (10, 0.1)])
def test_ideal_sic_charges_the_more_of_what_is_sent_and_what_is_needed(over_db, share):
    summary = simulate(holding([(0, 0, over_db)]))
    assert (summary.efficiency_share, summary.warnings) == (pytest.approx(share), [])


def test_under_bler_a_pilot_costs_the_power_of_the_lowest_level_within_the_budget():
    def power_w(level, keys):
        return simulate(holding([(0, level)], keys, learning=2)).power_w

    assert power_w(PILOT, BLER) == pytest.approx(power_w(1, BLER))
    assert power_w(PILOT, BLER | {"radio.power_budget_w": 1e-7}) == pytest.approx(1e-7)
    assert power_w(PILOT, {}) == power_w(SILENT, BLER) == 0


@pytest.mark.parametrize(
    ("held", "keys", "losses", "starved"),
    [
        ([(0, 0), (0, 1)], {}, (0, 0, 0), []),
        ([(0, 0), (0, 0)], {}, (1, 0, 0), ["ap1", "ap2"]),
        ([(0, 1), (0, 1)], {}, (2 * LOW, 0, 1 - 2 * LOW), ["ap1", "ap2"]),
        ([(0, 0), (0, 1), (0, PILOT)], {}, (1, 0, 0), ["ap1", "ap2", "ap3"]),
        ([(0, 0), (0, 1), (0, SILENT)], {}, (0, 0, 0), ["ap3"]),
        ([(0, 0), (0, 2), (0, 2)], THREE_LEVELS, (6 / 7, 0, 1 / 7), ["ap1", "ap2", "ap3"]),
        ([(0, 0, 3), (0, 1, -20)], BLER, (0, LOW, 0), ["ap2"]),
        ([(0, 0, -20), (0, SILENT)], BLER, (0, TOP, LOW), ["ap1", "ap2"]),
        ([(0, PILOT), (0, 1, 3)], BLER, (0, 0, TOP), ["ap1"]),
    ],
)
def test_losses_name_their_cause_and_add_up(held, keys, losses, starved):
    summary = simulate(holding(held, keys, learning=10))
    assert astuple(summary.losses) == pytest.approx(losses, abs=1e-3)
    assert summary.steady.rate_share + sum(astuple(summary.losses)) == pytest.approx(1)
    assert summary.starved == starved
    assert [ap.name for ap in summary.per_ap if not ap.steady_rate_mbps] == starved
    assert any("Delivered nothing" in warning for warning in summary.warnings) == bool(starved)


def test_an_ap_that_is_switched_off_is_not_starved():
    summary = simulate(
        holding([(0, 0), (0, 1)], {"events": {"slot": 5, "ap": "ap2", "action": "off"}})
    )
    assert (summary.starved, summary.per_ap[1].steady_rate_mbps) == ([], None)
