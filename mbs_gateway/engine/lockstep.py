"""A quick way through a slot for which every AP has sent a one-slot plan.

NumPy's cost per call would dominate such a slot. Few APs meet in few ways, so what a steady radio
made of each way is remembered, and the slot is played in plain Python.
"""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from mbs_gateway.engine.block import Block
from mbs_gateway.engine.telling import DECODED
from mbs_gateway.radio.uplink import OFF_AIR, Reception, Sent, Uplink
from mbs_gateway.scenario.model import Scenario
from noma_common.arrays import Ints
from noma_common.records import NO_CHANNEL, SIGNAL_STRUCT, SILENT

MOST_TRANSMITTERS = 16


class Lockstep:
    def __init__(self, scenario: Scenario, radio: Uplink, block: Block) -> None:
        self._radio, self._block = radio, block
        self._owners: list[int] = scenario.owners.tolist()
        self._receive = lru_cache(4096)(self._ask_radio)
        self._receive_channel = lru_cache(4096)(lambda m, until, *s: radio.receive_channel(m, s))

    def play(self, slot: int, signals: bytes) -> bytes:
        """Play each transmitter's packed signal into the block. Returns every outcome, packed."""
        block, column = self._block, slot - self._block.start
        truth, states = self._receive(signals, self._radio.moment.end)
        block.states[:, column] = states
        block.signal_words[:, column] = np.frombuffer(signals, np.uint64)
        return block.told.write_slot(column, states, truth)

    def _ask_radio(self, signals: bytes, until: int) -> tuple[list[Reception], Ints]:
        """`until` is when the gains next move, so that nothing is remembered beyond that."""
        truth = [OFF_AIR] * len(self._owners)
        senders: defaultdict[int, dict[int, Sent]] = defaultdict(dict)
        for transmitter, (channel, level, power_w) in enumerate(SIGNAL_STRUCT.iter_unpack(signals)):
            if channel != NO_CHANNEL and level != SILENT:
                senders[channel][transmitter] = self._owners[transmitter], level, power_w
        for channel, sent in senders.items():
            heard = self._receive_channel(channel, until, *sent.values())
            for transmitter, own in zip(sent, heard, strict=False):
                truth[transmitter] = own
        return truth, np.array([count + decoded * DECODED for count, decoded, _ in truth], "<u4")
