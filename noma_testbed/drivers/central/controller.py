"""The controller: it plans a round for every AP, and learns from all that they report.

A round holds the assignment that is best on the estimates, and ends with a few short *probes*:
assignments that are best on optimistic estimates. Each probe counts on what the ones before it
will have measured, so they try different links. If feedback is D slots late, the round then holds
for D more slots, so that the next one knows what the probes found.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from noma_common.arrays import Bools, Floats, Ints, Records
from noma_common.messages import Knowledge, Stage
from noma_common.records import NO_CHANNEL, NO_SIGNAL, PILOT, SIGNAL
from noma_testbed.drivers.central.assignment import ChannelAssignment, LevelAssignment
from noma_testbed.drivers.central.delay import DelayLine
from noma_testbed.drivers.central.filters import NEPERS_PER_DB, Belief, FilterBank
from noma_testbed.drivers.central.regulator import Regulator
from noma_testbed.drivers.central.samples import Samples

OPTIMISM = 2.0
"""A probe takes each link to be this many standard errors above its estimate."""
_PROBES = 3
_PROBE_SLOTS = 12
_PROBE_VARIANCE = 1 / (3 * _PROBE_SLOTS)
"""What a probe is expected to leave of the variance of `ln μ`."""

_FIRST_HOLD_SLOTS = 12
_HOLD_SLOTS = (250, 2000)
_MOVE_PER_HOLD = (0.45 * NEPERS_PER_DB) ** 2
"""An assignment is held for as long as a link takes to move by this variance."""

_MARGIN_ERRORS = 3.5
"""Under a real SINR test, the levels leave a margin of this many standard errors."""
_WIDEST_MARGIN_DB = 3.0
_TRUSTED_ERROR_DB = 0.2
"""Where data tells nothing of the gain, a probe sounds every link that is less sure than this."""

_FIRST_RETRY_SLOTS = 50


class Round(NamedTuple):
    """Assignments that are played one after another: the one held, the probes, and it again."""

    signals: Records
    """Shape (assignments, transmitters). Transmitters are in AP order, N for each AP."""
    slots: Ints
    """How long each assignment lasts."""


class Controller:
    """It is told what each AP is told, but no gain or error rate.

    Attributes:
        regulators: By AP, what sets its powers while it holds. One without keeps to the round's.
    """

    def __init__(self, aps: Sequence[Knowledge]) -> None:
        self.regulators: dict[int, Regulator] = {}
        self._tests_sinr = aps[0].sic == "sinr"
        self._data_tells_gain = aps[0].power_reward == "efficient"
        self._delay_slots, self._probe_slots = aps[0].delay_slots, _PROBE_SLOTS
        self._counts = np.array([ap.channel_count for ap in aps])
        self._owners = np.repeat(np.arange(len(aps)), self._counts)
        self._first_transmitters = np.cumsum(self._counts) - self._counts
        self._shape = (len(aps), aps[0].channels)
        self._channels = ChannelAssignment(aps[0].channels, aps[0].max_per_channel)
        self._levels = LevelAssignment(aps)
        links = len(aps) * aps[0].channels
        self._samples, self._filters = Samples(links), FilterBank(links)
        self._unheard = DelayLine(self._delay_slots, self._pilots(np.full(self._shape, -1)))
        self._learned_until = 0
        self._is_measured = np.zeros(self._shape, np.bool_)
        # A link on which no pilot is decoded is left alone, for twice as long each time.
        self._retry_at = np.zeros(links)
        self._retry_slots = np.full(links, float(_FIRST_RETRY_SLOTS))
        self._is_failing = np.zeros(links, np.bool_)

    def mean_reward(self, slot: int) -> Floats:
        """`μ̂(k, m, 1)`, shape (K, M); 0 where nothing has been measured."""
        return self._means(slot, self._belief(slot).mean) * self._is_measured

    def plan(
        self, slot: int, stage: Stage, active: Bools, has_levels: bool, hold_slots: int = 0
    ) -> Round:
        """The round from `slot`, for the APs that are `active`. In `operate` it has no probes.

        `hold_slots` is what was left of the last round's hold, if that was cut short.
        """
        if stage == "operate":  # Like an AP, it keeps to what it had settled on.
            slot = self._learned_until
        counts, belief = self._counts * active, self._belief(slot)
        hold_slots = hold_slots or self._hold_slots(slot)
        if has_levels:
            held = self._hold_levels(slot, belief, counts, hold_slots)
        else:
            held = self._hold_channels(slot, belief, counts)
        if stage == "operate":
            return Round(held[None], np.array([_HOLD_SLOTS[1]]))
        ahead = Belief(belief.mean, self._belief(slot + hold_slots).variance)
        probes = self._probes(slot, ahead, counts, held, has_levels)
        tail = [self._delay_slots] * (self._delay_slots > 0)
        slots = [hold_slots, *[self._probe_slots] * len(probes), *tail]
        return Round(np.stack([held, *probes, held][: len(slots)]), np.array(slots))

    def learn(self, slot: int, played: Round, outcomes: Records) -> None:
        """Take what was heard, shape (slots, transmitters), in a round that ran until `slot`.

        It may stop short of the round's end. Occupancies are not read: the plan gives them.
        """
        self._learned_until = slot
        sent = np.diff(np.minimum(np.cumsum(played.slots), len(outcomes)), prepend=0).tolist()
        runs = [run for run in zip(played.signals, sent, strict=True) if run[1]]
        rows, lengths = zip(*self._unheard.shift(runs), strict=True)
        signals, reward = np.stack(rows), outcomes["reward"].astype(np.float64)
        starts, slots = np.cumsum(lengths) - lengths, np.array(lengths)[:, None]
        channel, level = signals["channel"].astype(np.intp), signals["level"]
        count, total, squares = (
            np.add.reduceat(values, starts, dtype=np.float64)
            for values in (outcomes["decoded"], reward, reward**2)
        )
        on_air, is_pilot = channel != NO_CHANNEL, level == PILOT
        links = self._owners * self._shape[1] + channel
        occupancy = np.array([np.bincount(row + 1)[row + 1] for row in channel])
        rates = self._levels.rates
        scale = np.where(is_pilot, occupancy, rates[0] / rates[np.maximum(level, 0)])
        tells = on_air & (is_pilot | self._data_tells_gain)
        self._samples.add(
            links[tells], count[tells], (total * scale)[tells], (squares * scale**2)[tells]
        )
        measured, value, variance = self._samples.take(np.exp(self._filters.belief(slot).mean))
        self._filters.measure(slot, measured, value, variance)
        self._is_measured.flat[measured] = True

        is_lost = on_air & (count == 0) & (slots >= self._probe_slots)
        self._is_failing[links[is_lost]] = True
        self._is_failing[links[on_air & is_pilot]] = False
        dead = links[is_lost & is_pilot & ~self._is_measured.flat[links]]
        self._retry_at[dead] = slot + self._retry_slots[dead]
        self._retry_slots[dead] *= 4

    def _belief(self, slot: int) -> Belief:
        return Belief(*(values.reshape(self._shape) for values in self._filters.belief(slot)))

    def _means(self, slot: int, log_means: Floats) -> Floats:
        is_dead = (self._retry_at > slot).reshape(self._shape) & ~self._is_measured
        return np.where(is_dead, 0, np.exp(np.minimum(log_means, 0)))

    def _hold_slots(self, slot: int) -> int:
        """Short while there is much to learn, or the radio moves fast."""
        steady = _MOVE_PER_HOLD / max(self._filters.variance_per_slot, 1e-12)
        return int(min(np.clip(steady, *_HOLD_SLOTS), max(slot // 16, _FIRST_HOLD_SLOTS)))

    def _hold_channels(self, slot: int, belief: Belief, counts: Ints) -> Records:
        """Only a probe tries again a link on which no pilot was decoded."""
        means = self._means(0, belief.mean + belief.variance / 2)
        self._channels.review_loads(slot, means, counts)
        return self._pilots(self._channels.best(means, counts))

    def _hold_levels(self, slot: int, belief: Belief, counts: Ints, slots: int) -> Records:
        power_w = self._levels.power_w(self._means(slot, belief.mean))
        power_w[~self._is_measured] = np.inf
        # A link's true cost is log-normal, so on average an unsure one costs more.
        levels = self._levels.best(power_w * np.exp(2 * belief.variance)[:, :, None], counts)
        signals = self._signals(levels, power_w)
        if self._tests_sinr and (levels >= 0).any():
            variance = np.median(belief.variance[levels >= 0])
            error_db = np.sqrt(variance + slots * self._filters.variance_per_slot) / NEPERS_PER_DB
            self._levels.set_margin(min(_MARGIN_ERRORS * error_db, _WIDEST_MARGIN_DB))
        return signals

    def _probes(
        self, slot: int, belief: Belief, counts: Ints, held: Records, has_levels: bool
    ) -> list[Records]:
        probes, (mean, expected) = [], belief
        if not has_levels or self._data_tells_gain:
            links = self._links(held)
            links = links[~self._is_failing[links]]
            expected.flat[links] = np.minimum(expected.flat[links], _PROBE_VARIANCE / 10)
        for _ in range(_PROBES):
            hoped = self._means(slot, mean + OPTIMISM * np.sqrt(expected))
            if has_levels:
                probe = self._probe_levels(slot, belief, hoped, counts)
            else:
                probe = self._pilots(self._channels.best(hoped, counts))
            if probe.tobytes() == held.tobytes():
                break
            probes.append(probe)
            links = self._links(probe)
            expected.flat[links] = 1 / (1 / expected.flat[links] + 1 / _PROBE_VARIANCE)
        return probes

    def _probe_levels(self, slot: int, belief: Belief, hoped: Floats, counts: Ints) -> Records:
        """Optimism chooses the links, but never lowers a transmit power."""
        levels = self._levels.best(self._levels.power_w(hoped), counts)
        power_w = self._levels.power_w(self._means(slot, belief.mean))
        needs_pilot = ~self._is_measured | self._is_failing.reshape(self._shape)
        error_db = np.sqrt(belief.variance) / NEPERS_PER_DB
        if not self._data_tells_gain:
            needs_pilot |= error_db > _TRUSTED_ERROR_DB
        if self._tests_sinr:
            needs_pilot |= OPTIMISM * error_db > self._levels.margin_db
        power_w[needs_pilot] = np.inf
        return self._signals(levels, power_w)

    def _pilots(self, seats: Ints) -> Records:
        return self._signals(np.minimum(seats, 0), np.full((*self._shape, 1), np.inf))

    def _signals(self, levels: Ints, power_w: Floats) -> Records:
        """A signal for each transmitter. A level whose power is infinite becomes a pilot."""
        aps, channels = np.nonzero(levels >= 0)
        transmitters = self._first_transmitters[aps] + np.arange(len(aps)) - aps.searchsorted(aps)
        level = levels[aps, channels]
        sent_w = power_w[aps, channels, level]
        is_data = np.isfinite(sent_w)
        signals = np.frombuffer(bytearray(NO_SIGNAL * len(self._owners)), SIGNAL)
        signals["channel"][transmitters] = channels
        signals["level"][transmitters] = np.where(is_data, level, PILOT)
        signals["power_w"][transmitters] = np.where(is_data, sent_w, 0)
        return signals

    def _links(self, signals: Records) -> Ints:
        channel = signals["channel"]
        links: Ints = (self._owners * self._shape[1] + channel)[channel != NO_CHANNEL]
        return links
