"""The controller for a radio on which links fade or blocks are lost.

Links are assigned on their mean gains, and a `Regulator` for each AP follows the fades. A look at a
link sees one fade however long it lasts, so probes are pilots, short, and many.
"""

from collections.abc import Sequence

import numpy as np

from ap_agent.power_control import rounded_up
from noma_common.arrays import Bools, Floats, Ints, Records
from noma_common.levels import received_power_w
from noma_common.messages import Knowledge, Stage
from noma_common.records import Signal
from noma_testbed.drivers.central.controller import OPTIMISM, Controller, Round
from noma_testbed.drivers.central.filters import Belief, FilterBank
from noma_testbed.drivers.central.regulator import Link, Regulator, Tally
from noma_testbed.drivers.central.samples import PooledSamples

_FADES_DB = (0.25, 2.0, 5.0)
_HOLD_SLOTS = (12, 2000)
_MOST_PROBES = 8
_PROBE_SLOTS_PER_ROUND = 6
_LOOK_SLOTS, _DEAR = 500, 1.0
"""Between rounds, only an AP with a signal of more than the mean power can waste much."""
_LOYALTY, _LOYALTY_AT_A_SWITCH = 0.9, 0.5
"""A link that is held counts as this much cheaper, since a move costs pilots."""

_LOSS_TARGET = 0.025
_MARGIN_STEP_DB = 3.0
_MOST_EXTRA_MARGIN_DB = 5.0
"""Each round, a channel's margin moves by the step times its loss beyond the target."""


class FadingController(Controller):
    """It is not told whether links fade, how deeply, or for how long."""

    def __init__(self, aps: Sequence[Knowledge]) -> None:
        super().__init__(aps)
        self._aps, self._data_tells_gain = aps, False
        self._pooled = self._samples = PooledSamples(self._is_measured.size)
        self._filters = FilterBank(self._is_measured.size, _FADES_DB)
        self._held: dict[tuple[int, int], Link] = {}
        self._extra_db = np.zeros(self._shape[1])
        self._reviewed_at = self._unanswered = 0
        self._heard_pilots = 1

    def plan(
        self, slot: int, stage: Stage, active: Bools, has_levels: bool, hold_slots: int = 0
    ) -> Round:
        if not hold_slots:
            self._review(slot)
        planned = super().plan(slot, stage, active, has_levels, hold_slots)
        aps = np.flatnonzero(active).tolist() if has_levels and stage != "operate" else []
        self.regulators = {ap: self.regulators.get(ap) or Regulator(self._aps[ap]) for ap in aps}
        dear_w = _DEAR * planned.signals["power_w"][0].sum() / max(len(self._held), 1)
        for ap, regulator in self.regulators.items():
            regulator.links = [link for (owner, _), link in self._held.items() if owner == ap]
            is_dear = any(link.nominal.power_w >= dear_w for link in regulator.links)
            regulator.look_slots = _LOOK_SLOTS if is_dear else _HOLD_SLOTS[1]
        return planned

    def _review(self, slot: int) -> None:
        """Take the gains that power control has measured, and widen the margins that it needs."""
        lost, measured = np.zeros_like(self._extra_db), []
        for (ap, channel), link in self._held.items():
            tally, link.tally = link.tally, Tally()
            self._heard_pilots += tally.pilots
            self._unanswered += tally.unanswered
            lost_acks = tally.data * self._unanswered / self._heard_pilots
            lost[channel] += (tally.lost - lost_acks) / link.load
            self._is_measured[ap, channel] = tally.is_heard
            if tally.is_heard:
                measured.append((ap * len(lost) + channel, link.control.gain, link.control.error))
        if measured:
            links, gain, error = map(np.array, zip(*measured, strict=True))
            self._filters.measure(slot, links, np.log(gain), error**2)
        slots, self._reviewed_at = slot - self._reviewed_at, slot
        excess = (lost - _LOSS_TARGET * slots) / (_HOLD_SLOTS[1] + self._delay_slots)
        self._extra_db = np.clip(
            self._extra_db + _MARGIN_STEP_DB * excess, 0, _MOST_EXTRA_MARGIN_DB
        )

    def _hold_slots(self, slot: int) -> int:
        return int(np.clip(slot // 2, *_HOLD_SLOTS))

    def _hold_levels(self, slot: int, belief: Belief, counts: Ints, slots: int) -> Records:
        means = self._means(slot, belief.mean) * self._is_measured
        power_w = self._levels.power_w(means)
        cost_w = power_w * np.exp(2 * belief.variance)[:, :, None]
        for held in self._held:
            cost_w[held] *= _LOYALTY if slot == self._reviewed_at else _LOYALTY_AT_A_SWITCH
        levels = self._levels.best(cost_w, counts)
        before, self._held = self._held, {}
        for channel, on_it in enumerate(levels.T):
            aps = np.flatnonzero(on_it >= 0)
            needed_w = power_w[aps, channel, on_it[aps]]
            boosts = self._boosts(channel, self._levels.budget_w[aps] / needed_w)
            for ap, level in zip(aps.tolist(), on_it[aps].tolist(), strict=True):
                mean, knowledge = float(means[ap, channel]), self._aps[ap]
                link = before.get((ap, channel)) or Link(knowledge, channel, mean)
                link.control.mean_reward, link.boost, link.load = mean, boosts[level], len(aps)
                sent_w = rounded_up(power_w[ap, channel, level] * link.boost)
                power_w[ap, channel, level] = sent_w = min(sent_w, knowledge.power_budget_w)
                link.nominal, self._held[ap, channel] = Signal(channel, level, sent_w), link
        return self._signals(levels, power_w)

    def _boosts(self, channel: int, room: Floats) -> list[float]:
        """By level. A signal that its budget held back would be jammed by those below it."""
        radio = self._aps[0]
        room_db = 10 * np.log10(room.min(initial=np.inf)) / len(radio.sinr_levels_db)
        margin_db = radio.margin_db + round(min(self._extra_db[channel], room_db), 1)
        wider_w = received_power_w(radio.sinr_levels_db, radio.noise_w, margin_db)
        return [wide / plain for wide, plain in zip(wider_w, radio.received_power_w, strict=True)]

    def _probes(
        self, slot: int, belief: Belief, counts: Ints, held: Records, has_levels: bool
    ) -> list[Records]:
        """Each is the best assignment, on optimistic estimates, of links not yet in the round."""
        if self._pooled.is_precise:
            self._probe_slots = 1
        hoped = self._means(slot, belief.mean + OPTIMISM * np.sqrt(belief.variance))
        hoped.flat[self._links(held)] = 0
        is_early = self._hold_slots(slot // 2) < _HOLD_SLOTS[1]
        probes = []
        for _ in range(
            _MOST_PROBES if is_early else -(-_PROBE_SLOTS_PER_ROUND // self._probe_slots)
        ):
            if has_levels:
                seats = self._levels.best(self._levels.power_w(hoped), counts)
            else:
                seats = self._channels.best(hoped, counts)
            if (seats < 0).all():
                break
            probes.append(self._pilots(seats))
            hoped[seats >= 0] = 0
        return probes
