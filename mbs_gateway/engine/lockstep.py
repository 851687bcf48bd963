"""A quick way through a slot for which every AP has sent a one-slot plan.

NumPy's cost per call would dominate such a slot. Few APs meet on a channel in few ways, so the
receiver's verdict on each way is remembered, and the slot is played in plain Python.
"""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from common.records import OUTCOME_STRUCT, RECORD_BYTES, SIGNAL, SIGNAL_STRUCT
from mbs_gateway.engine.block import Block
from mbs_gateway.receiver import Receiver
from mbs_gateway.rewards import Noise

MOST_SEATS = 16
_MOST_VERDICTS = 4096


class Lockstep:
    def __init__(self, receiver: Receiver, block: Block, noise: Noise) -> None:
        self._receiver = receiver
        self._block = block
        self._noise = noise
        # All that was sent on a channel, and by whom -> each AP's (mean, occupancy, decoded).
        self._verdicts: dict[bytes, dict[int, tuple[float, int, bool]]] = {}

    def play(self, slot: int, rows: list[bytes]) -> bytes:
        """Play one padded row per AP into the block. Returns every seat's outcome, packed."""
        seats = [seat for ap, row in enumerate(rows) for seat in _parse(ap, row)]
        sent: defaultdict[int, bytes] = defaultdict(bytes)
        for _, channel, signed_signal in seats:
            sent[channel] += signed_signal

        block, column = self._block, slot - self._block.start
        block.signal_words[:, column] = np.frombuffer(b"".join(rows), np.uint64)
        try:
            verdicts = [self._verdicts[sent[channel]][ap] for ap, channel, _ in seats]
        except KeyError:
            verdicts = self._ask_receiver(rows)
            if len(self._verdicts) > _MOST_VERDICTS:
                self._verdicts.clear()
            for (ap, channel, _), verdict in zip(seats, verdicts, strict=True):
                self._verdicts.setdefault(sent[channel], {})[ap] = verdict

        pack, noise, draws = OUTCOME_STRUCT.pack, self._noise, block.draws[:, column].tolist()
        outcomes = b"".join(
            [
                pack(noise(mean, draw), occupancy, decoded)
                for (mean, occupancy, decoded), draw in zip(verdicts, draws, strict=True)
            ]
        )
        block.outcome_words[:, column] = np.frombuffer(outcomes, np.uint64)
        return outcomes

    def _ask_receiver(self, rows: list[bytes]) -> list[tuple[float, int, bool]]:
        reception = self._receiver.receive(np.frombuffer(b"".join(rows), SIGNAL)[:, None])
        occupancy, decoded, mean = (array[:, 0].tolist() for array in reception)
        return list(zip(mean, occupancy, decoded, strict=True))


@lru_cache(maxsize=2048)
def _parse(ap: int, row: bytes) -> list[tuple[int, int, bytes]]:
    """For each seat: the AP, the channel, and the signal signed with the AP."""
    signals = [row[at : at + RECORD_BYTES] for at in range(0, len(row), RECORD_BYTES)]
    return [(ap, SIGNAL_STRUCT.unpack(signal)[0], bytes([ap]) + signal) for signal in signals]
