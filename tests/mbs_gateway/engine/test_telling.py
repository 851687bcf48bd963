"""Wrong feedback, as the APs are told it."""

import dataclasses

import numpy as np
import pytest

from ap_agent import Hold, Outcomes
from mbs_gateway.engine import Engine
from mbs_gateway.scenario.model import FeedbackErrors
from noma_common.messages import Plan
from tests.support.cells import cell

SLOTS = 200_000
CHANNELS = [0, 0, 1]  # Two APs share a channel, and one is alone.


def hold(errors):
    """Each AP's outcomes in the channel stage, and the engine."""
    scenario = cell([[0.8, 0.8]] * 3, slots=(SLOTS, 0, 1))
    engine = Engine(dataclasses.replace(scenario, feedback=errors))
    told = [b""] * 3
    while engine.stage == "channel":
        for ap in sorted(engine.waiting):
            signals = Hold([CHANNELS[ap]]).packed(0, 1)
            engine.submit(ap, Plan(bytes(16), engine.slot, 4096, 1, signals))
        for ap, feedback in engine.advance():
            told[ap] += feedback.outcomes
    return [Outcomes(packed, SLOTS, 1) for packed in told], engine


def near(chance):
    """Within four standard errors."""
    return pytest.approx(chance, abs=4 * (chance * (1 - chance) / SLOTS) ** 0.5)


def test_both_errors_come_at_their_rates_and_independently():
    (first, second, alone), engine = hold(FeedbackErrors(occupancy_error=0.1, ack_loss=0.03))
    assert np.bincount(first.occupancy[:, 0]).tolist()[0] == 0
    assert [(first.occupancy == n).mean() for n in (1, 2, 3)] == [
        near(p) for p in (0.05, 0.9, 0.05)
    ]
    assert [(alone.occupancy == n).mean() for n in (0, 1, 2)] == [0, near(0.95), near(0.05)]
    assert (~first.decoded).mean() == near(0.03)
    np.testing.assert_allclose(first.reward, 0.4 * first.decoded, rtol=1e-6)

    assert (~first.decoded & (first.occupancy != 2)).mean() == near(0.03 * 0.1)
    assert (~first.decoded & ~second.decoded).mean() == near(0.03**2)
    assert ((first.occupancy != 2) & (second.occupancy != 2)).mean() == near(0.1**2)
    assert (~first.decoded[1:] & ~first.decoded[:-1]).mean() == near(0.03**2)
    # The accounts keep the truth: 0.4 + 0.4 + 0.8 is the optimum.
    assert engine.ledger.steady().share == pytest.approx(1)


def test_one_error_does_not_shift_the_other():
    alone, both = (hold(FeedbackErrors(0.1, loss))[0][0] for loss in (0, 0.5))
    assert (alone.occupancy == both.occupancy).all()
    assert alone.decoded.all()
