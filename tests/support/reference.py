"""The model of docs/model.md, written plainly: one slot at a time, and optima by enumeration.

It shares no code with the gateway. A signal is `(channel, level, power_w)`.
"""

import itertools
import math
from collections import Counter
from statistics import NormalDist

PILOT, SILENT = -1, -2
NOTHING = (0.0, 0, False)


class Reference:
    def __init__(self, scenario):
        """`slot` needs to be given the fades and the draws, if the scenario has any."""
        self.scenario, radio = scenario, scenario.radio
        self.beta = scenario.max_per_channel
        self.gain = [[10 ** (db / 20) for db in row] for row in scenario.gain_db.tolist()]
        self.reference = 10 ** (scenario.reference_db / 20)
        self.solo = [[min(h / self.reference, 1) for h in row] for row in self.gain]
        self.noise_w = 10 ** (radio.noise_density_dbm_hz / 10) * radio.channel_bandwidth_mhz * 1e3
        self.sinr = [10 ** (db / 10) for db in radio.sinr_levels_db]
        self.rate_mbps = [radio.channel_bandwidth_mhz * math.log2(1 + g) for g in self.sinr]
        aims = [g * 10 ** (radio.margin_db / 10) for g in self.sinr]
        self.level_w = [
            aim * self.noise_w * math.prod(lower + 1 for lower in aims[level + 1 :])
            for level, aim in enumerate(aims)
        ]

    def power_w(self, ap, channel, level):
        gain = self.gain[ap][channel]
        return self.level_w[level] / gain**2 if gain else math.inf

    def level_mean(self, ap, channel, level, fade=1):
        solo = min(self.solo[ap][channel] * math.sqrt(fade), 1)
        if level == PILOT:
            return solo
        if self.scenario.power_reward == "efficient":
            return solo * self.rate_mbps[level] / self.rate_mbps[0]
        is_still = self.scenario.snapshots_db is None and not self.scenario.fading
        least_w = self.level_w[-1] / (max(map(max, self.gain)) if is_still else self.reference) ** 2
        weight = self.scenario.aps[ap].sinr_weight
        thrift = least_w * (solo * self.reference) ** 2 / self.level_w[level]
        return weight * self.sinr[level] / self.sinr[0] + (1 - weight) * thrift

    def slot(self, rows, fade=lambda ap, channel: 1, draw=None):
        """For each AP's signals, their `(mean, occupancy, decoded)`."""
        on_air = {}
        for ap, row in enumerate(rows):
            for channel, level, power_w in row:
                if channel >= 0 and level != SILENT:
                    on_air.setdefault(channel, {})[ap] = (level, power_w)
        heard = {
            channel: self._channel(channel, sent, fade, draw) for channel, sent in on_air.items()
        }
        return [
            [heard.get(channel, {}).get(ap, NOTHING) for channel, _, _ in row]
            for ap, row in enumerate(rows)
        ]

    def _channel(self, channel, sent, fade, draw):
        data = {
            ap: (level, power_w * self.gain[ap][channel] ** 2 * fade(ap, channel))
            for ap, (level, power_w) in sent.items()
            if level != PILOT
        }
        survivors, result = self._sic(data, draw and draw(channel)), {}
        for ap, (level, _) in sent.items():
            served = len(sent) <= self.beta and self.gain[ap][channel] > 0
            if served and (level == PILOT or ap in survivors):
                mean = self.level_mean(ap, channel, level, fade(ap, channel))
                result[ap] = (mean / len(sent) if level == PILOT else mean, len(sent), True)
            else:
                result[ap] = (0.0, len(sent), False)
        return result

    def _sic(self, data, draw):
        radio = self.scenario.radio
        if radio.sic != "bler" and len({level for level, _ in data.values()}) < len(data):
            return []
        if radio.sic == "ideal":
            return list(data)
        left = {ap: received_w for ap, (_, received_w) in data.items()}
        survivors, residue_w, chance = [], 0.0, 1.0
        for ap in sorted(left, key=lambda ap: (-left[ap], data[ap][0])):
            own_w, level = left.pop(ap), data[ap][0]
            sinr = own_w / (sum(left.values()) + residue_w + self.noise_w)
            if radio.sic == "bler":
                chance *= 1 - self.block_error(level, sinr)
            if draw >= chance if radio.sic == "bler" else sinr < self.sinr[level] * (1 - 1e-6):
                break
            survivors.append(ap)
            residue_w += own_w * radio.sic_residual
        return survivors

    def block_error(self, level, sinr):
        n, s = self.scenario.radio.symbols, sinr / 10 ** (self.scenario.radio.coding_gap_db / 10)
        dispersion = (1 - (1 + s) ** -2) * math.log2(math.e) ** 2
        spare = n * (math.log2(1 + s) - math.log2(1 + self.sinr[level])) + math.log2(n) / 2
        return math.erfc(spare / math.sqrt(2 * n * dispersion)) / 2 if dispersion else 1.0

    def charged_w(self, ap, channel, level, power_w):
        if self.scenario.radio.sic != "bler" or level != PILOT or channel < 0:
            return power_w
        return min(self.power_w(ap, channel, -1), self.scenario.aps[ap].power_budget_w)

    def reward(self, mean, draw):
        if self.scenario.reward_noise == "measured":  # The draw has 16 bits.
            error_db = NormalDist().inv_cdf((int(draw * 2**16) + 0.5) / 2**16)
            return min(mean * 10 ** (error_db * self.scenario.reward_error_db / 20), 1)
        if self.scenario.reward_noise == "uniform":
            return mean + min(mean, 1 - mean) * (2 * draw - 1)
        return float(draw < mean) if self.scenario.reward_noise == "bernoulli" else mean

    def value(self, allocation):
        load = Counter(itertools.chain(*allocation))
        held = [(ap, m) for ap, channels in enumerate(allocation) for m in channels]
        return sum(self.solo[ap][m] / load[m] for ap, m in held if load[m] <= self.beta)

    def feasible_allocations(self, present=None):
        choices = [
            itertools.combinations(
                [m for m, gain in enumerate(self.gain[ap]) if gain],
                own.channel_count if present is None or present[ap] else 0,
            )
            for ap, own in enumerate(self.scenario.aps)
        ]
        for allocation in itertools.product(*choices):
            if max(Counter(itertools.chain(*allocation)).values(), default=0) <= self.beta:
                yield allocation

    def optimum(self, present=None):
        return max(map(self.value, self.feasible_allocations(present)))

    def level_optimum(self, allocation):
        channels = set(itertools.chain(*allocation))
        sharers = {m: [ap for ap, held in enumerate(allocation) if m in held] for m in channels}
        return sum(max(self._level_values(m, aps)) for m, aps in sharers.items())

    def _level_values(self, channel, aps):
        """Of every way to give up to β of the APs distinct levels that they can afford."""
        for count in range(min(len(aps), self.beta) + 1):
            for senders, levels in itertools.product(
                itertools.combinations(aps, count),
                itertools.permutations(range(len(self.sinr)), count),
            ):
                pairs = list(zip(senders, levels, strict=True))
                budgets = [self.scenario.aps[ap].power_budget_w for ap in senders]
                powers = [self.power_w(ap, channel, level) for ap, level in pairs]
                if all(power <= budget for power, budget in zip(powers, budgets, strict=True)):
                    yield sum(self.level_mean(ap, channel, level) for ap, level in pairs)
