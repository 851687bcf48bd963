"""APs that hold one signal each from the first slot to the last, on gains of -80 dB."""

import numpy as np
import pytest

from ap_agent import Hold, Policy, PolicyParameters, Signal
from noma_testbed import load_scenario, simulate

GAIN_DB = -80.0


class Holder(Policy):
    """Sends `over_db` more than its level needs."""

    class Parameters(PolicyParameters, frozen=True):
        channel: int = 0
        level: int = 0
        over_db: float = 0.0

    def settled(self):
        own = self.parameters
        if own.level < 0:
            return [Signal(own.channel, own.level)]
        power_w = self.knowledge.received_power_w[own.level] * 10 ** ((own.over_db - GAIN_DB) / 10)
        return [Signal(own.channel, own.level, power_w)]

    def choose_channels(self):
        yield from ()

    def choose_jointly(self):
        yield from ()


def holding(held, keys=(), *, channels=1, learning=100, operate=1, policy=Holder):
    """The scenario. `held` has each AP's channel, and perhaps its level and `over_db`."""
    overrides = {
        "network.channels_per_ap": 1,
        "radio.power_budget_w": 1000,
        "run": {"joint": True, "channel_slots": learning - 1, "power_slots": 1},
        "run.operate_slots": operate,
    }
    for ap, own in enumerate(held, 1):
        names = Holder.Parameters.__struct_fields__
        overrides[f"policy.by_ap.ap{ap}"] = dict(zip(names, own, strict=False))
    gain_db = np.full((len(held), channels), GAIN_DB)
    return load_scenario("campus", policy=policy, overrides=overrides | dict(keys), gain_db=gain_db)


def heard(held, keys, slots, channels=1):
    """Each AP's `Outcomes` of the first `slots` slots."""
    outcomes = []

    class Listener(Holder):
        def choose_jointly(self):
            outcomes.append((yield Hold(self.settled(), slots)))

    simulate(holding(held, keys, channels=channels, learning=slots, policy=Listener))
    return outcomes


def near(chance, draws, rounding=0.0):
    """Within four standard errors."""
    return pytest.approx(chance, abs=4 * (chance * (1 - chance) / draws) ** 0.5 + rounding)
