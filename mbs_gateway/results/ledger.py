"""The experimenter's accounts, from true means: regret, rate, power and the timeline.

Nothing here reaches an AP, and no error of the feedback reaches the accounts.
"""

from collections.abc import Sequence

import numpy as np

from mbs_gateway.optimum.allocation import Optimum
from mbs_gateway.optimum.joint import JointOptimum, has_joint_optimum
from mbs_gateway.optimum.levels import LevelOptimum
from mbs_gateway.optimum.tracking import tracked_allocation, tracked_joint
from mbs_gateway.radio.layout import channel_uses
from mbs_gateway.radio.movement import Moment
from mbs_gateway.radio.rewards import Links
from mbs_gateway.results.delivery import count_delivery
from mbs_gateway.results.holdings import Holdings
from mbs_gateway.results.stored import Steady
from mbs_gateway.results.timeline import TelemetryBoard, Window
from mbs_gateway.results.totals import Totals
from mbs_gateway.scenario import schedule
from noma_common.arrays import Floats, Ints, Records, stretches
from noma_common.messages import Stage
from noma_common.records import NO_CHANNEL, NO_SIGNAL, SIGNAL, SILENT


class Ledger:
    """Takes the true outcomes in order, and measures each slot against the optimum of its moment.

    Args:
        moment: The gains of slot 0, and `links` what follows from them.
        active: Whether each AP counts in the optimum at first.

    Attributes:
        slots: How many have been entered.
        operate: The sums over the `operate` stage.
        last_window: The sums over the window closed last.
        last_signals: Each transmitter's in the last slot, and `last_decoded` what became of them.
        last_gain_db: The gains in that slot, shape (K, M).
    """

    def __init__(self, moment: Moment, links: Links, active: Sequence[bool]) -> None:
        self._scenario = scenario = moment.scenario
        self._allocation_optimum = None if scenario.is_overloaded else tracked_allocation(scenario)
        is_joint_due = scenario.run.power_slots and has_joint_optimum(scenario)
        self._joint_optimum = tracked_joint(scenario) if is_joint_due else None
        self.level_optimum, self.telemetry = LevelOptimum(links), TelemetryBoard()
        self.set_gains(moment, links)
        self.set_active(active)
        self._best(), self._best_joint()  # Solved now, while no AP waits for them.

        transmitters = len(scenario.owners)
        self._window, self.last_window, self.operate = (Totals.empty(transmitters) for _ in "123")
        self._second_halves = {
            span.stage: ((span.start + span.end) // 2, Totals.empty(transmitters))
            for span in schedule.stages(scenario.run)[:-1]
        }
        self.holdings = Holdings(scenario.transmitters)
        self.slots = 0
        self.channel_regret = self.power_regret = 0.0
        self.last_gain_db = scenario.gain_db
        self.last_signals: Records = np.frombuffer(NO_SIGNAL * transmitters, SIGNAL)
        self.last_decoded = np.zeros(transmitters, np.bool_)

    @property
    def optimum(self) -> Optimum | None:
        """The best allocation now, solved exactly, for the active APs. None under overload."""
        tracked = self._allocation_optimum
        return tracked.exact(self._moment, self._active) if tracked else None

    @property
    def joint_optimum(self) -> JointOptimum | None:
        """The same for rate and power; None without power slots, or if too large to solve."""
        tracked = self._joint_optimum
        return tracked.exact(self._moment, self._active) if tracked else None

    def set_active(self, active: Sequence[bool]) -> None:
        self._active = tuple(active)

    def set_gains(self, moment: Moment, links: Links) -> None:
        self._links, self._moment = links, moment
        self.telemetry.true_means = links.means[:, :, 0]
        self.level_optimum.set_links(links)

    def enter(self, stage: Stage, signal_words: np.ndarray, states: np.ndarray) -> None:
        """Account for the next slots, which share a stage, a moment and the active APs.

        Args:
            signal_words: The signals as 64-bit words, shape (transmitters, slots).
            states: The true occupancy and decoding of each, in the halves of a 32-bit word.
        """
        middle, steady = self._second_halves.get(stage, (0, self.operate))
        if 0 < (cut := middle - self.slots) < states.shape[1]:
            self.enter(stage, signal_words[:, :cut], states[:, :cut])
            self.enter(stage, signal_words[:, cut:], states[:, cut:])
            return
        # Only slots in which some signal changes need working out; the rest repeat them.
        starts, lengths = stretches(signal_words)
        firsts = starts if len(starts) < states.shape[1] else slice(None)
        signals, halves = signal_words[:, firsts].view(SIGNAL), states.view("<u2")
        occupancy, decoded = halves[:, ::2][:, firsts].copy(), halves[:, 1::2]
        channel = signals["channel"].copy()
        # A silent AP holds its channel, but is no part of the occupancy.
        is_any_silent = stage != "channel" and (signals["level"] == SILENT).any()
        loads = self._loads(channel) if is_any_silent else occupancy
        overloaded = loads.max(axis=0) > self._scenario.max_per_channel

        sums = Totals.empty(len(states))
        sums.slots, sums.overloaded = states.shape[1], int(overloaded @ lengths)
        sums.value = float(self.channel_values(channel, loads).sum(axis=0) @ lengths)
        if best := self._best():
            sums.optimum, sums.share = best * sums.slots, sums.value / best
        held, held_for = channel.T, lengths
        if stage != "channel":  # A signal may change, and stay on its channel.
            moves, _ = stretches(channel)
            held, overloaded = held[moves], overloaded[moves]
            held_for = np.add.reduceat(lengths, moves)
        self.holdings.follow(self.slots, held, held_for, overloaded)
        if stage in ("channel", "joint"):
            self.channel_regret += sums.optimum - sums.value
        if stage != "channel" and self._scenario.run.power_slots:
            delivered = np.add.reduceat(decoded, starts, 1, decoded.dtype) * (signals["level"] >= 0)
            sums.optimum_rate_mbps, sums.optimum_power_w = (
                x * sums.slots for x in self._best_joint()
            )
            sums.active_slots = np.array(self._active, float)[self._scenario.owners] * sums.slots
            count_delivery(sums, self._links, signals, delivered, occupancy, lengths)
            if stage != "operate":
                best_rewards = self.level_optimum.rewards(held, self._scenario.owners) @ held_for
                self.power_regret += float(best_rewards) - self.level_reward(signals, delivered)

        self._window.add(sums)
        if middle <= self.slots:
            steady.add(sums)
        self.slots += sums.slots
        self.last_signals, self.last_decoded = signals[:, -1].copy(), decoded[:, -1] > 0
        self.last_gain_db = self._moment.scenario.gain_db

    def close_window(self, span: schedule.Span) -> Window:
        """The timeline's row for `span`, which covers the slots entered since the last call."""
        sums, self._window = self._window, Totals.empty(len(self.last_signals))
        self.last_window = sums
        has_levels = span.stage != "channel" and self._scenario.run.power_slots > 0

        def mean(total: float) -> float | None:
            return float(total / sums.slots) if has_levels else None

        has_optimum = self._allocation_optimum is not None
        return Window(
            stage=span.stage,
            start=span.start,
            end=span.end,
            share=sums.share / sums.slots if has_optimum else None,
            overloaded=sums.overloaded / sums.slots,
            rate_mbps=mean(sums.rate_mbps.sum()),
            power_w=mean(sums.power_w.sum()),
            channel_regret=self.channel_regret if has_optimum else None,
            power_regret=self.power_regret if has_levels else None,
            aps_present=sum(self._active),
            allocation=self.holdings.close_window(span.end),
            optimum=sums.optimum / sums.slots if has_optimum else None,
            optimum_rate_mbps=mean(sums.optimum_rate_mbps) if self._joint_optimum else None,
            optimum_power_w=mean(sums.optimum_power_w) if self._joint_optimum else None,
            rate_share=sums.rate_share,
            efficiency_share=sums.efficiency_share,
            **self.telemetry.fields(),
        )

    def second_half(self, stage: int) -> Totals:
        """The sums over the second half of a learning stage, as far as played. -1 is the last."""
        return [totals for _, totals in self._second_halves.values()][stage]

    def steady(self) -> Steady:
        """The measures over the second halves of the learning stages."""
        channels, levels = self.second_half(0), self.second_half(-1)
        outages = [each for each in levels.outages(self._scenario.transmitters) if each is not None]
        worst_outage = max(outages, default=None)
        return Steady(
            channels.value_share, levels.rate_share, levels.efficiency_share, worst_outage
        )

    def share_of(self, signals: Records) -> float | None:
        """What the channels of one slot's `signals` are worth beside the optimum, if any."""
        value, best = float(self.channel_values(signals["channel"][:, None]).sum()), self._best()
        return None if self._allocation_optimum is None else best and value / best

    def channel_values(self, channel: Ints, loads: Ints | None = None) -> Floats:
        """`μ / load` of each channel held, shape (transmitters, slots); 0 if it is overloaded."""
        loads = self._loads(channel) if loads is None else loads
        links = self._scenario.owners[:, None] * len(self._scenario.channels) + channel
        fits = (loads > 0) & (loads <= self._scenario.max_per_channel)
        values: Floats = self._links.means[:, :, 0].take(links) / np.maximum(loads, 1) * fits
        return values

    def level_reward(self, signals: Records, decoded: np.ndarray) -> float:
        """The mean power reward of `signals`, each of which is decoded so many times."""
        owners, level = self._scenario.owners[:, None], signals["level"]
        means = self._links.means[owners, signals["channel"], level + 1]
        return float((means * (level >= 0) * decoded).sum())

    def _best(self) -> float:
        if self._allocation_optimum is None:
            return 0.0
        allocation, factor = self._allocation_optimum.estimate(self._moment, self._active)
        return allocation.value * factor

    def _best_joint(self) -> tuple[float, float]:
        if self._joint_optimum is None:
            return 0.0, 0.0
        joint, factor = self._joint_optimum.estimate(self._moment, self._active)
        return joint.rate_mbps, joint.power_w * factor

    def _loads(self, channel: Ints) -> Ints:
        """How many transmitters hold the channel of each, shape (transmitters, slots)."""
        use = channel_uses(channel, len(self._scenario.channels))
        loads: Ints = np.bincount(use.ravel())[use] * (channel != NO_CHANNEL)
        return loads
