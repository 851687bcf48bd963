"""Block errors, against values that were worked out elsewhere."""

import csv

import numpy as np
import pytest

from mbs_gateway.radio.block_errors import error_rate
from noma_common.levels import from_db
from noma_common.records import PILOT
from noma_testbed import load_scenario, simulate
from tests.support import GRENOBLE
from tests.support.holders import heard, holding, near

LDPC = GRENOBLE.with_name("ldpc-bler.csv")
BLER = {"radio.sic": "bler"}
SLOTS = 50_000


@pytest.mark.parametrize(
    ("level", "sinr_db", "expected"),
    [
        *[(0, 26, 0.41990), (0, 26.5, 0.05105), (0, 27, 0.00108)],
        *[(1, 7, 0.23495), (1, 7.5, 0.03186), (1, 7.77, 0.00669)],
    ],
)
def test_the_formula(level, sinr_db, expected):
    radio = load_scenario(overrides=BLER).radio
    assert (radio.symbols, radio.margin_db) == (156, 3)
    assert error_rate(radio)(level, from_db(sinr_db)) == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize(
    ("fading", "margin_db", "share"),
    [
        *[("none", 2, 0.532), ("none", 3, 0.998)],
        *[("rician", 3, 0.600), ("rician", 5, 0.855), ("rician", 9, 0.990)],
        *[("rayleigh", 3, 0.457), ("rayleigh", 9, 0.800)],
    ],
)
def test_two_aps_on_the_levels_of_one_channel(fading, margin_db, share):
    keys = BLER | {"gains.fading": fading, "gains.fading_slots": 1, "radio.margin_db": margin_db}
    summary = simulate(holding([(0, 0), (0, 1)], keys, learning=2, operate=SLOTS))
    assert summary.rate_share == near(share, SLOTS, rounding=0.001)


def test_a_lost_block_takes_the_weaker_signal_with_it_and_spares_a_pilot():
    keys = BLER | {"radio.margin_db": 2, "network.max_per_channel": 3}
    keys["radio.sinr_levels_db"] = [24, 4.77, -20]  # The last takes next to no room.
    strong, weak, pilot = heard([(0, 0), (0, 1), (0, PILOT)], keys, 300)
    assert 0 < weak.decoded.sum() < strong.decoded.sum() < 300
    assert not (weak.decoded & ~strong.decoded).any()
    assert pilot.decoded.all()


def test_two_signals_on_one_level_are_just_interference():
    outcomes = heard([(0, 1, 20), (0, 1, 3)], BLER, 20)
    assert all(own.decoded.all() for own in outcomes)


def test_curves_are_interpolated_in_the_logarithm(tmp_path):
    rows = "0,20,0.1\n0,22,0.001\n1,2,0.5\n1,4,0.02\n1,6,0\n"
    (tmp_path / "own.csv").write_text("level,sinr_db,bler\n" + rows)
    rate = error_rate(
        load_scenario(overrides=BLER | {"radio.bler_file": tmp_path / "own.csv"}).radio
    )
    level, sinr_db = np.array([(0, 19.9), (0, 20), (0, 21), (0, 60), (1, 3), (1, 6), (1, -300)]).T
    expected = [1, 0.1, 0.01, 0.001, 0.1, 0, 1]
    assert rate(level, 10 ** (sinr_db / 10)) == pytest.approx(expected, abs=2e-9)


@pytest.mark.skipif(not LDPC.exists(), reason="the curves are not in ../shared/data")
def test_a_run_loses_blocks_at_the_rates_of_a_real_code():
    with LDPC.open() as file:
        points = [map(float, row.values()) for row in csv.DictReader(file)]
    levels, sinrs_db, rates = zip(*points, strict=True)
    keys = BLER | {"radio.bler_file": LDPC, "radio.margin_db": 0}
    radio = holding([(0,)], keys).radio
    alone_db = 10 * np.log10(np.array(radio.received_power_w) / radio.noise_w)
    held = [
        (channel, int(level), sinr_db - alone_db[int(level)])
        for channel, (level, sinr_db) in enumerate(zip(levels, sinrs_db, strict=True))
    ]
    summary = simulate(holding(held, keys, channels=len(held), learning=2, operate=20_000))
    assert [ap.outage for ap in summary.per_ap] == [near(rate, 20_000, 1e-6) for rate in rates]
