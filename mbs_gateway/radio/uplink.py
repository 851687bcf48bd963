"""The radio that the engine is handed: from signals, through gains and a decoder, to outcomes."""

from collections.abc import Collection
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from mbs_gateway.radio.decoder import Arrivals
from mbs_gateway.radio.draws import random_bits
from mbs_gateway.radio.fading import Fades
from mbs_gateway.radio.layout import channel_uses, places_of, strongest_first
from mbs_gateway.radio.movement import moments
from mbs_gateway.radio.own_decoder import make_decoder
from mbs_gateway.radio.rewards import Links
from mbs_gateway.scenario.model import Scenario
from noma_common.arrays import Floats, Ints, Records, stretches
from noma_common.records import NO_CHANNEL, SILENT
from noma_common.seeds import derive_seed

Sent: TypeAlias = tuple[int, int, float]
"""A signal on the air on some channel: its AP, its level, and its transmit power in W."""
Reception: TypeAlias = tuple[Any, Any, Any]
"""True outcomes: the occupancy, whether decoded, and the mean reward if so. Numbers or arrays."""
OFF_AIR: Reception = (0, False, 0.0)

_FEW_SLOTS = 32
_LUCK_SLOTS = 1024
_SHORT_FADE_SLOTS = 100


class Uplink:
    """The radio of a scenario. Transmitters are in AP order, N for each AP.

    Attributes:
        moment: The gains of the slots being played, and `links` what follows from them.
        is_steady: Whether equal signals have equal outcomes until the gains move.
        reads_power: Whether a transmit power has any bearing on them.
        has_shortcut: Whether `receive_channel` may stand in for `receive`.
    """

    is_steady = has_shortcut = True

    def __init__(self, scenario: Scenario) -> None:
        radio, fading = scenario.radio, scenario.fading
        self._channels, self._capacity = len(scenario.channels), scenario.max_per_channel
        self._owners = scenario.owners[:, None]
        self._first_links = self._owners * self._channels
        self._decoder, self._is_own = make_decoder(scenario), radio.model is not None
        self.reads_power, self._can_err = radio.sic != "ideal", radio.sic == "bler"
        self._fades = fading and Fades(scenario, fading)
        self._luck_key = derive_seed(scenario.seed, "block errors")
        self.is_steady &= not (fading or self._can_err)
        self.has_shortcut &= not (self._is_own or (fading and fading.slots < _SHORT_FADE_SLOTS))
        self._chances = lru_cache(4096)(self._ask_decoder)
        self._links = lru_cache(4096)(self._link)
        self._drawn: dict[int, tuple[int, Floats]] = {}
        self._moments = moments(scenario)
        self.move()

    def move(self) -> None:
        """Take the next gains."""
        self.moment = next(self._moments)
        self.links = Links(self.moment.scenario)
        self._links.cache_clear()
        self._drawn.clear()

    def receive(self, signals: Records, start: int, end: int) -> Reception:
        """The outcomes in slots `start` to `end`. It may be asked for a slot more than once.

        Args:
            signals: Shape (transmitters, slots), or (transmitters, 1) if they are held. The
                outcomes may have either shape too.
        """
        slots, sent = end - start, signals
        columns: Ints = np.arange(slots if self._is_own or self._fades else signals.shape[1])
        words = signals.view(np.uint64)
        is_restless = words.shape[1] > 1 and (words[:, 0] != words[:, 1]).any()
        if len(columns) > _FEW_SLOTS and not (self._is_own or is_restless):
            changes = stretches(words)[0]  # Only those need working out.
            if self._fades:
                changes = np.union1d(changes, self._fades.changes(start, end) - start)
            columns = changes if 2 * len(changes) < slots else columns
        if len(columns) != signals.shape[1]:
            sent = signals.take(columns, axis=1, mode="clip")
        *parts, chance = self._receive(sent, start + columns)
        if is_uncertain := self._can_err and (parts[1] & (chance < 1)).any():
            parts.append(chance)
        if 1 < len(columns) < slots:
            parts = [part.repeat(np.diff(columns, append=slots), axis=1) for part in parts]
        occupancy, decoded, mean = parts[:3]
        if is_uncertain:
            channel = signals["channel"]
            if channel.shape[1] == 1:
                luck = np.array([self._held_luck(m, start, end) for m in channel[:, 0].tolist()])
            else:
                luck = self._luck(channel.astype("u8"), start, end)
            decoded = decoded & (luck < parts[3])
        return occupancy, decoded, mean

    def same_until(self, sent: Collection[Sent], start: int, end: int) -> int:
        """Up to which slot, at most `end`, `receive_channel` may be asked at once from `start`."""
        if self._fades and len(sent) <= self._capacity:
            for ap, _, _ in sent:
                end = min(end, self._fades.block_end(ap, start))
        return end

    def receive_channel(
        self, channel: int, sent: Collection[Sent], start: int = 0, end: int = 1
    ) -> list[Reception]:
        """`receive` in plain Python, for the signals that are held on the air on one channel."""
        fades, occupancy = self._fades, len(sent)
        if occupancy > self._capacity:
            return [self._outcome(occupancy, 0, 0.0, False)] * occupancy
        arrivals, received = [], []
        for ap, level, power_w in sent:
            block_end = fades and fades.block_end(ap, start)
            gain, if_passed = self._links(ap, channel, level, occupancy, block_end)
            arrivals.append((-power_w * gain, level))
            received.append(if_passed)
        chances, worst_luck = self._chances(*arrivals), 0.0
        if self._can_err:
            luck = self._held_luck(channel, start, end)
            worst_luck = luck.item(luck.argmax())
        return [
            truth
            if chance > worst_luck or not truth[1]
            else (occupancy, chance > 0 and luck < chance, truth[2])
            for truth, chance in zip(received, chances, strict=True)
        ]

    def _outcome(self, occupancy: Any, level: Any, mean: Any, passes: Any) -> Reception:
        """More than β signals silence a channel, and its pilots share their reward."""
        decoded = passes & (occupancy <= self._capacity) & (mean > 0)
        return occupancy, decoded, mean / ((occupancy - 1) * (level < 0) + 1)

    def _link(
        self, ap: int, channel: int, level: int, occupancy: int, block_end: int | None
    ) -> tuple[float, Reception]:
        """In one fading block or without: the power gain, and the outcome if the block passes."""
        gain, means = self.links.power_gains.item(ap, channel) * self.reads_power, self.links.means
        fade, mean = 1.0, means.item(ap, channel, level + 1)
        if self._fades and block_end:
            fade = self._fades.of_link(ap, channel, block_end - 1)
            mean = float(self.links.faded_mean(means.item(ap, channel, 0), fade, ap, level))
        return gain * fade, self._outcome(occupancy, level, mean, True)

    def _luck(self, channel: Any, start: int, end: int) -> Any:
        """A uniform draw for each channel and slot. A signal with a higher chance is decoded."""
        uses = np.arange(start << 16, end << 16, 1 << 16, dtype="u8") + channel
        return (random_bits(self._luck_key, uses) >> 11).view("i8") * 2.0**-53

    def _held_luck(self, channel: int, start: int, end: int) -> Floats:
        """`_luck`, cut from a longer stretch that is drawn once."""
        first, luck = self._drawn.get(channel) or (end, np.zeros(0))
        if start < first or end > first + len(luck):
            ahead = max(end, min(start + _LUCK_SLOTS, self.moment.end))
            first, luck = self._drawn[channel] = start, self._luck(channel % 2**16, start, ahead)
        return luck[start - first : end - first]

    def _ask_decoder(self, *arrivals: tuple[float, int]) -> list[float]:
        """The chance of each of one channel's signals, given its negated power and its level."""
        chances = [1.0] * len(arrivals)
        data = sorted([(*arrival, at) for at, arrival in enumerate(arrivals) if arrival[1] >= 0])
        if data:
            negated_w, levels, places = zip(*data, strict=True)
            answer = self._decoder.decode(Arrivals(levels, [-power_w for power_w in negated_w]))
            for at, chance in zip(places, answer, strict=True):
                chances[at] = float(chance)
        return chances

    def _receive(self, signals: Records, slots: Ints) -> list[Any]:
        """The outcomes if every block that can get through does, and then the chances of that."""
        channel, level, links = (
            signals["channel"].astype(np.intp),
            signals["level"].copy(),
            self.links,
        )
        link = self._first_links + channel
        channel[level == SILENT] = NO_CHANNEL
        use = channel_uses(channel, self._channels)
        counts = np.bincount(use.ravel())
        occupancy, on_air = counts.take(use), channel != NO_CHANNEL
        fade = self._fades.of_transmitters(channel, slots) if self._fades else 1.0
        if self._fades:
            mean = links.faded_mean(links.means[:, :, 0].take(link), fade, self._owners, level)
        else:
            mean = links.means.take(link * links.means.shape[2] + (level + 1), mode="clip")
        chance = on_air.astype(float if self._can_err else bool)
        if len(data := ((level >= 0) & (occupancy <= self._capacity)).ravel().nonzero()[0]):
            places, received_w, where = places_of(data, use, len(counts)), None, list[Ints]()
            if self.reads_power:
                arriving_w = signals["power_w"] * (links.power_gains.take(link) * fade)
                places = strongest_first(places, level, arriving_w)
                received_w = arriving_w.take(places) * (places >= 0)
            if self._is_own:
                where = [channel.take(places[0]), slots.take(places[0] % len(slots))]
            is_taken = places >= 0
            levels = np.where(is_taken, level.take(places), -1)
            answer = np.asarray(self._decoder.decode(Arrivals(levels, received_w, *where)))
            chance.put(places[is_taken], answer[is_taken])
        _, decoded, mean = self._outcome(occupancy, level, mean, chance > 0)
        return [occupancy * on_air, decoded, mean, chance]
