"""Transmit power on a link that fades: from the rewards of this fading block to the next signal."""

import math
from collections.abc import Sequence
from operator import mul

from noma_common.levels import from_db, received_power_w, spectral_efficiency
from noma_common.messages import Knowledge
from noma_common.records import PILOT, Signal

# Errors and noise are relative to the amplitude gain: 0.115 is 1 dB.
_FIRST_NOISE = 0.115
_ERROR_TO_SEND = 0.06
"""Pilots go on until the gain is known this well. Data then measure it at no cost."""
_LEAST_ERROR = 0.02
"""Older rewards would add nothing that matters, and may be from another block."""
_FEWEST_SAMPLES, _MOST_PILOTS, _MOST_SAMPLES = 4, 64, 2000
_CHANGE = 3.0
"""Older rewards that differ by this many standard errors are from another block."""
_HEADROOM, _HEADROOM_ON_TOP = 1.0, 2.0
"""In standard errors. A level on top of another must also clear that one's error and headroom."""
_LEAST_STEP = 0.05
"""A power that is off by less than this share, 0.2 dB, is within the error and stays as it is."""
_DEEPEST_FADE = from_db(13)
"""Inverting every Rayleigh fade has no finite mean cost. One in 20 is deeper than this."""
_FALSE_ALARMS = 1e-3
"""The chance in a slot that stray losses add up to a run that is taken for a fade."""
_LONGEST_HOLD_ON_TOP = 500
"""A gain that rises loses no block, so only a look at the rewards stops the waste."""


class PowerControl:
    """Sets the power on one link, so that a level arrives with the scenario's margin.

    1. The gain is the mean of the latest rewards, back to the last change that they show. Where
       their noise is wide and uniform, it is the middle of their range.
    2. The power inverts that gain, with headroom for its standard error.
    3. After a run of lost blocks, forget the gain and measure it again with pilots. Never answer
       a loss with more power alone: the weak signal is lost whenever the strong one is, and its
       extra power jams the strong one, so the two would race to their budgets.
    4. Send no data, only pilots, while a fade is 13 dB deep or the budget does not reach.

    A pilot takes no part in SIC, so it is decoded in any fade. Under ideal SIC no loss is due to
    power, so there is no headroom, and a loss calls for no pilots.

    Args:
        knowledge: Gives the levels, the margin, the receiver's model and the budget.
        channel: The link's channel.
        mean_reward: The mean μ̂(m, 1) over many blocks, or a guess at it. Above 0.

    Attributes:
        mean_reward: What fades are measured from. Keep it current if you know better.
        gain: The μ̂(m, 1) of this block.
        error: The standard error of `gain`, as a share of it.
        streak: How many lost blocks in a row are taken for a fade: wake on it. It is 2, or more
            where stray losses are frequent.

    Example:
        signal, slots = control.plan(level)
        outcomes = yield Hold([signal], slots, until_undecoded=control.streak)
        control.hear(signal, *outcomes.of(0))
    """

    def __init__(self, knowledge: Knowledge, channel: int, mean_reward: float) -> None:
        levels_db = knowledge.sinr_levels_db
        received_w = received_power_w(levels_db, knowledge.noise_w, knowledge.margin_db)
        self._at_unit_gain_w = [power_w / knowledge.reference_gain**2 for power_w in received_w]
        rates = [spectral_efficiency(level_db) for level_db in levels_db]
        self._scales = [rates[0] / rate for rate in rates]
        self._knowledge, self._channel = knowledge, channel
        self._power_matters = knowledge.sic != "ideal"
        self._data_tell_gain = knowledge.power_reward == "efficient"
        self.mean_reward = self.gain = mean_reward
        self.error, self.streak = 1.0, 2
        self._noise = _Mean(_FIRST_NOISE**2, weight=2, memory=200)
        self._stray_losses = _Mean(0.0, weight=50, memory=_MOST_SAMPLES)
        self._samples = self._lost_in_a_row = self._unmeasured_slots = 0
        self._data = Signal(channel)

    def plan(self, level: int) -> tuple[Signal, int]:
        """What to send next, and for how many slots at most before `hear` is told of it.

        Args:
            level: The SINR level to send at, from 0, the highest.

        Returns:
            Data at that level, within the budget, or else a pilot; and the number of slots.
        """
        budget_w, samples = self._knowledge.power_budget_w, self._samples
        if self._power_matters or not self._data_tell_gain:
            wanted = min(max(self._noise.value / _ERROR_TO_SEND**2, _FEWEST_SAMPLES), _MOST_PILOTS)
            if samples < int(wanted):
                return Signal(self._channel), math.ceil(wanted) - samples
            if self._unmeasured_slots >= _MOST_SAMPLES:
                return Signal(self._channel), int(wanted / 2)
        power_w = self._at_unit_gain_w[level] / self.gain**2
        if power_w > budget_w or (self.mean_reward / self.gain) ** 2 > _DEEPEST_FADE:
            return Signal(self._channel), _MOST_PILOTS
        is_on_top = level < self._knowledge.max_per_channel - 1 or not level
        if self._power_matters:
            power_w *= (1 + self.error * (_HEADROOM_ON_TOP if is_on_top else _HEADROOM)) ** 2
        if level != self._data.level or abs(self._data.power_w / power_w - 1) > _LEAST_STEP:
            self._data = Signal(self._channel, level, min(rounded_up(power_w), budget_w))
        return self._data, _LONGEST_HOLD_ON_TOP if is_on_top else _MOST_SAMPLES

    def hear(
        self, signal: Signal, rewards: Sequence[float], occupancies: Sequence[int], decoded: bytes
    ) -> None:
        """Take the feedback on slots in a row in which `signal` was sent, oldest first.

        Args:
            signal: What was sent on this link: data or a pilot.
            rewards: One for each slot. These three are what `Outcomes.of` returns.
            occupancies: One for each slot. A pilot's reward is shared, so it needs them.
            decoded: A byte for each slot: 1 if the signal was decoded, and else 0.
        """
        answered = decoded.rstrip(b"\0")
        if answered:
            self._lost_in_a_row = 0
            self._stray_losses.add(answered.count(0) / len(answered), len(answered))
            stray = self._stray_losses.value
            self.streak = max(math.ceil(math.log(_FALSE_ALARMS, stray)), 2) if stray else 2
        if signal.level == PILOT:
            self._measure(list(map(mul, rewards, occupancies)), answered, 1.0)
            return
        self._lost_in_a_row += len(decoded) - len(answered)
        # An overloaded channel says nothing about the gain.
        is_lost = decoded and self._lost_in_a_row >= self.streak and self._power_matters
        if is_lost and occupancies[-1] <= self._knowledge.max_per_channel:
            self._samples = 0
        elif self._data_tell_gain:
            self._measure(rewards, answered, self._scales[signal.level])
        else:
            self._unmeasured_slots += len(decoded)

    def _measure(self, rewards: Sequence[float], decoded: bytes, scale: float) -> None:
        """Go back through `rewards`, in stretches that double, and then to what was known."""
        end = len(decoded)
        if not end:
            return
        self._unmeasured_slots = 0
        first_in_run = decoded.rfind(0) + 1
        latest = list(rewards[max(first_in_run, end - _MOST_PILOTS // 2) : end])
        if (steps := len(latest) - 1) and (level := sum(latest) / len(latest)):
            # Differences between neighbours show the noise, and hardly any change of the gain.
            self._noise.add((math.dist(latest[1:], latest[:-1]) / level) ** 2 / 2 / steps, steps)
        noise = math.sqrt(self._noise.value)
        useful = min(max(self._noise.value / _LEAST_ERROR**2, _MOST_PILOTS), _MOST_SAMPLES)
        total, count = 0.0, 0.0
        while count < useful:
            if end:
                first = max(end - int(count or (noise / _FIRST_NOISE) ** 2 + _FEWEST_SAMPLES), 0)
                more, older = sum(rewards[first:end]) * scale, float(decoded.count(1, first, end))
            else:
                older = min(self._samples, useful - count)
                more = self.gain * older
            if count and older:
                error = (total + more) / (count + older) * noise * math.sqrt(1 / count + 1 / older)
                if abs(total / count - more / older) > _CHANGE * error:
                    break
            total, count = total + more, count + older
            if not end:
                break
            end = first
        self._samples = math.ceil(count)
        # Rewards of 0 or 1 may all be 0, which only says that the gain is low.
        self.gain = total / count or min(self.gain, 1 / count)
        self.error = min(noise / math.sqrt(count), 1.0) if total else 1.0
        if noise > 2 * _FIRST_NOISE and len(decoded) - first_in_run >= 2 * _MOST_PILOTS:
            self._refine(rewards[len(decoded) - 2 * _MOST_PILOTS : len(decoded)], scale, noise)

    def _refine(self, latest: Sequence[float], scale: float, noise: float) -> None:
        """Where wide noise is uniform, the middle of a few rewards' range beats a long mean."""
        low, high = min(latest) * scale, max(latest) * scale
        # Uniform noise spans 3.5 standard deviations, and so many Gaussian draws about 5.
        is_uniform = low > 0 and high - low < 4 * noise * self.gain
        if is_uniform and abs((low + high) / 2 / self.gain - 1) < 2 * _CHANGE * self.error:
            self.gain = (low + high) / 2


class _Mean:
    """A mean over about the last `memory` samples, which starts from a guess of some `weight`."""

    def __init__(self, value: float, weight: float, memory: float) -> None:
        self.value, self._weight, self._memory = value, weight, memory

    def add(self, mean: float, samples: int) -> None:
        self.value += (mean - self.value) * samples / (self._weight + samples)
        self._weight = min(self._weight + samples, self._memory)


def rounded_up(power_w: float) -> float:
    """To 8 bits. Hosts differ in the last bits of `exp`, and must not in what they send."""
    mantissa, exponent = math.frexp(power_w)
    return math.ldexp(math.ceil(mantissa * 256) / 256, exponent)
