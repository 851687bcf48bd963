"""A short run with every condition switched on, and a policy that uses every kind of move."""

import shutil

import numpy as np

from tests.support import ROOT

POLICY = """
from ap_agent import Hold, Ladder, Listed, Policy


class Restless(Policy):
    def __init__(self, knowledge, parameters, rng):
        super().__init__(knowledge, parameters, rng)
        self.ladder = Ladder(knowledge, [0.2] * knowledge.channels)
        self.signals = self.draw()

    def draw(self):
        count = self.knowledge.channel_count
        return self.rng.choice(self.knowledge.channels, count, replace=False).tolist()

    def draw_with_levels(self):
        choices = [(channel, self.ladder.affordable(channel)) for channel in self.draw()]
        return [self.ladder.signal(m, self.rng.choice(levels)) for m, levels in choices]

    def settled(self):
        return self.signals

    def choose_channels(self):
        yield from self.play(self.draw)

    def choose_levels(self):
        yield from self.play(self.draw_with_levels)

    def play(self, draw):
        while True:
            outcomes = yield Hold(self.signals, 300, until_undecoded=3)
            if outcomes.slots < 300:
                self.signals = draw()
                yield Hold(self.signals, 20 + self.slot % 7, until_decoded=[2, 0])
            else:
                last = (yield Listed([self.draw(), self.draw(), self.draw()])).last
                yield Hold(self.signals, 50, while_like=last)
"""

SCENARIO = """
seed = 4
events = [
    { slot = 700, ap = "ap3", action = "off" },
    { slot = 2200, ap = "ap3", action = "on" },
    { slot = 1234, ap = "ap1", action = "on" },
    { slot = 3050, ap = "ap2", action = "off" },
]
[gains]
file = "snapshots.npy"
unit = "db"
axes = ["time", "ap", "channel"]
replay_slots = 450
drift_db = 2
drift_slots = 40_000
[radio]
sic = "sinr"
sic_residual = 1e-4
[feedback]
occupancy_error = 0.05
ack_loss = 0.02
[policy]
name = "restless.py:Restless"
[run]
clock = "own"
channel_slots = 2000
power_slots = 1000
operate_slots = 100
"""

CURVES = "level,sinr_db,bler\n0,24,1\n0,26,0.5\n0,28,0.001\n1,4,1\n1,6,0.5\n1,8,0.001\n"
INTERFERER = ROOT / "examples" / "interferer.py"

# To go with `SCENARIO`. Between them they have every way in which the radio can fail.
FAILING_RADIOS = {
    "overload and curves": {
        "gains.fading": "rician",
        "gains.fading_slots": 150,
        "radio.sic": "bler",
        "radio.bler_file": "curves.csv",
        "reward.noise": "measured",
        "feedback.delay_slots": 8,
        "network.channels_per_ap": 3,
        "policy.name": "courtesy",
    },
    "own decoder and no counts": {
        "gains.fading": "rayleigh",
        "gains.fading_slots": 40,
        "radio.model": "interferer.py:Interfered",
        "radio.block_symbols": 100,
        "radio.coding_gap_db": 1,
        "reward.noise": "measured",
        "reward.error_db": 2,
        "feedback.delay_slots": 5,
        "feedback.counts": False,
    },
}


def write_radio_files(folder):
    (folder / "curves.csv").write_text(CURVES)
    shutil.copy(INTERFERER, folder)


def write_everything_on(folder):
    """Returns the scenario file."""
    np.save(folder / "snapshots.npy", np.random.default_rng(0).uniform(-90, -70, (3, 3, 4)))
    (folder / "restless.py").write_text(POLICY)
    write_radio_files(folder)
    (folder / "everything.toml").write_text(SCENARIO)
    return folder / "everything.toml"
