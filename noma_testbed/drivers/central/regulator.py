"""One AP's transmit powers within a round: the APs' own `PowerControl`, on each link it holds."""

from collections.abc import Sequence
from dataclasses import dataclass

from ap_agent import PowerControl
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.messages import Knowledge, Streak
from noma_common.records import NO_SIGNAL, PILOT, RECORD_BYTES, SIGNAL_STRUCT, Signal
from noma_common.wakes import decoded_flags
from noma_testbed.drivers.central.delay import DelayLine

_LONGEST_IDLE_WAIT = 32
"""If pilots take longer to be heard, data are sent meanwhile, as if there were no fade."""
_FEW_SLOTS = 32
_FEWEST_PILOTS, _EXTRA_LOSSES, _HEADROOM = 8, 1, 1.06
"""More caution than `PowerControl` asks for, which saves a quarter of the orders."""


@dataclass
class Tally:
    """What became of a link's slots. A pilot that gets no answer shows a lost acknowledgement."""

    data: int = 0
    lost: int = 0
    """Data that were not acknowledged, and the pilots that followed."""
    pilots: int = 0
    unanswered: int = 0
    is_heard: bool = False


class Link:
    """A link that is held. The controller sets these attributes for each round.

    Attributes:
        nominal: Its signal if it did not fade.
        boost: The factor by which the controller's margin raises its power.
        load: How many APs its channel carries.
    """

    def __init__(self, knowledge: Knowledge, channel: int, mean_reward: float) -> None:
        self.control = PowerControl(knowledge, channel, mean_reward)
        self.nominal, self.boost, self.load = Signal(channel), 1.0, 1
        self.tally = Tally()
        self._delay_slots, self._budget_w = knowledge.delay_slots, knowledge.power_budget_w
        self._is_lost = False
        self._sounded_at: int | None = None

    def plan(self, slot: int, end: int) -> tuple[Signal, int]:
        """What to send, and the slot by which to think again: for data, that is `end`."""
        signal, slots = self.control.plan(self.nominal.level)
        delay = self._delay_slots
        if signal.level == PILOT and self._sounded_at is None:
            if self._is_lost:
                slots = max(slots, _FEWEST_PILOTS)
                self.tally.lost += slots + min(delay, _LONGEST_IDLE_WAIT)
            self._sounded_at = slot + slots
        if self._sounded_at is not None and slot < (heard_at := self._sounded_at + delay):
            if delay <= _LONGEST_IDLE_WAIT:
                return Signal(signal.channel), heard_at
            if slot < self._sounded_at:
                return Signal(signal.channel), self._sounded_at
            return self.nominal, heard_at
        if signal.level == PILOT:
            return signal, slot + max(slots, delay)
        self._sounded_at = None
        power_w = min(signal.power_w * self.boost * _HEADROOM, self._budget_w)
        return Signal(signal.channel, signal.level, power_w), end

    def hear(self, signal: Signal, load: int, rewards: Sequence[float], decoded: bytes) -> None:
        tally, missed, self._is_lost = self.tally, decoded.count(0), not decoded[-1]
        tally.is_heard |= missed < len(decoded)
        if signal.level != PILOT:
            tally.data, tally.lost = tally.data + len(decoded), tally.lost + missed
        elif missed < len(decoded):
            tally.pilots, tally.unanswered = tally.pilots + len(decoded), tally.unanswered + missed
        if self._is_lost or signal.level == PILOT or len(decoded) > _FEW_SLOTS:  # Else no news.
            self.control.hear(signal, rewards, [load] * len(decoded), decoded)


class Regulator:
    """Orders and feedback alternate. Feedback with no order before it is that of probes.

    Attributes:
        look_slots: How often the rewards are read, since a gain that rises loses no block.
    """

    def __init__(self, knowledge: Knowledge) -> None:
        self.links: list[Link] = []
        self.look_slots = MAX_PLAN_SLOTS
        self._width, self._loses_blocks = knowledge.channel_count, knowledge.sic != "ideal"
        self._ordered: list[tuple[int, Link, Signal, int]] = []
        self._unheard = DelayLine(knowledge.delay_slots, self._ordered[:])

    def order(self, slot: int, most_slots: int) -> tuple[bytes, int, tuple[Streak, ...]]:
        """The row of signals to hold from `slot`, for how many slots, and what wakes it."""
        packed, end, streaks = b"", slot + (most_slots - 1) % self.look_slots + 1, []
        for at, link in enumerate(self.links):
            signal, until = link.plan(slot, end)
            packed, end = packed + SIGNAL_STRUCT.pack(*signal), min(end, until)
            if signal is not link.nominal:  # The loss of a guess is no news.
                self._ordered.append((at, link, signal, link.load))
                if signal.level != PILOT and self._loses_blocks:
                    streaks.append((at, False, link.control.streak + _EXTRA_LOSSES, 0))
        return packed + NO_SIGNAL * (self._width - len(self.links)), end - slot, tuple(streaks)

    def hear(self, slots: int, outcomes: bytes) -> None:
        heard, self._ordered = self._unheard.shift([(self._ordered, slots)]), []
        size, start = self._width * RECORD_BYTES, 0
        for sent, length in heard:
            part, start = outcomes[start * size : (start + length) * size], start + length
            for at, link, signal, load in sent:
                rewards = memoryview(part).cast("f")[2 * at :: 2 * self._width]
                link.hear(signal, load, rewards, decoded_flags(part, at, self._width))
