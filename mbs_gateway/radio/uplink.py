"""The radio that the engine is handed: from signals, through gains and a decoder, to outcomes."""

from collections.abc import Collection
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from mbs_gateway.radio.decoder import DECODERS, Arrivals
from mbs_gateway.radio.movement import moments
from mbs_gateway.radio.rewards import Links
from mbs_gateway.scenario.model import Scenario
from noma_common.arrays import Ints, Records, stretches
from noma_common.records import NO_CHANNEL, SILENT

_FEW_SLOTS = 32
Sent: TypeAlias = tuple[int, int, float]
"""A signal on the air on some channel: its AP, its level, and its transmit power in W."""


Reception: TypeAlias = tuple[Any, Any, Any]
"""True outcomes: the occupancy, whether decoded, and the mean reward. Numbers or arrays."""
OFF_AIR: Reception = (0, False, 0.0)


class Uplink:
    """The radio of a scenario. Transmitters are in AP order, N for each AP.

    Attributes:
        moment: The gains of the slots being played, and `links` what follows from them.
        is_steady: Whether equal signals have equal outcomes until the gains move, so that
            `receive_channel` may stand in for `receive`.
    """

    is_steady = True

    def __init__(self, scenario: Scenario) -> None:
        self._channels, self._capacity = len(scenario.channels), scenario.max_per_channel
        self._first_links = scenario.owners[:, None] * self._channels
        self._decoder = DECODERS[scenario.radio.sic](scenario.radio)
        self._passes = lru_cache(4096)(self._ask_decoder)
        self._moments = moments(scenario)
        self.move()

    def move(self) -> None:
        """Take the next gains."""
        self.moment = next(self._moments)
        self.links = Links(self.moment.scenario)

    def receive(self, signals: Records, start: int, end: int) -> Reception:
        """The outcomes in slots `start` to `end`. It may be asked for a slot more than once.

        Args:
            signals: Shape (transmitters, slots), or (transmitters, 1) if they are held. The
                outcomes may have either shape too.
        """
        if signals.shape[1] > _FEW_SLOTS:
            starts, lengths = stretches(signals.view(np.uint64))
            if 2 * len(starts) < signals.shape[1]:
                occupancy, decoded, mean = self._receive(signals[:, starts])
                return (
                    occupancy.repeat(lengths, 1),
                    decoded.repeat(lengths, 1),
                    mean.repeat(lengths, 1),
                )
        return self._receive(signals)

    def receive_channel(self, channel: int, sent: Collection[Sent]) -> list[Reception]:
        """`receive` in plain Python, for the signals on the air on one channel in one slot."""
        means, gains = (
            self.links.means,
            self.links.power_gains if self._decoder.reads_power else None,
        )
        arrivals = [
            (0.0 if gains is None else -power_w * gains.item(ap, channel), level)
            for ap, level, power_w in sent
        ]
        return [
            self._outcome(len(arrivals), level, means.item(ap, channel, level + 1), passes)
            for (ap, level, _), passes in zip(sent, self._passes(*arrivals), strict=True)
        ]

    def _outcome(self, occupancy: Any, level: Any, mean: Any, passes: Any) -> Reception:
        """More than β signals silence a channel, and its pilots share their reward."""
        decoded = passes & (occupancy <= self._capacity) & (mean > 0)
        return occupancy, decoded, mean / ((occupancy - 1) * (level < 0) + 1) * decoded

    def _ask_decoder(self, *arrivals: tuple[float, int]) -> list[bool]:
        """Whether each of one channel's signals passes, given its negated power and its level."""
        passes = [True] * len(arrivals)
        data = sorted([(*arrival, at) for at, arrival in enumerate(arrivals) if arrival[1] >= 0])
        if data and len(arrivals) <= self._capacity:
            negated_w, levels, places = zip(*data, strict=True)
            decoded = self._decoder.decode(Arrivals(levels, [-power_w for power_w in negated_w]))
            for at, is_decoded in zip(places, decoded, strict=True):
                passes[at] = bool(is_decoded)
        return passes

    def _receive(self, signals: Records) -> Reception:
        channel, level = signals["channel"].astype(np.intp), signals["level"].copy()
        link, channel[level == SILENT] = self._first_links + channel, NO_CHANNEL
        use, means = channel_uses(channel, self._channels), self.links.means
        counts = np.bincount(use.ravel())
        occupancy, on_air = counts.take(use), channel != NO_CHANNEL
        passes = on_air.copy()
        if len(data := ((level >= 0) & (occupancy <= self._capacity)).ravel().nonzero()[0]):
            places = _places(data, use, len(counts))
            is_taken = places >= 0
            levels, received_w = np.where(is_taken, level.take(places), -1), None
            if self._decoder.reads_power:
                arriving_w = signals["power_w"] * self.links.power_gains.take(link)
                received_w = arriving_w.take(places) * is_taken
                order = np.lexsort((levels, -received_w), axis=0)
                at = order * places.shape[1] + np.arange(places.shape[1])
                places, levels, received_w = places.take(at), levels.take(at), received_w.take(at)
                is_taken = places >= 0
            decoded = np.asarray(self._decoder.decode(Arrivals(levels, received_w)))
            passes.put(places[is_taken], decoded[is_taken])
        mean = means.take(link * means.shape[2] + (level + 1), mode="clip")
        _, decoded, mean = self._outcome(occupancy, level, mean, passes)
        return occupancy * on_air, decoded, mean


def channel_uses(channel: Ints, channels: int) -> Ints:
    """A number for each channel in each slot of `channel`, and one a slot for `NO_CHANNEL`."""
    return channel + np.arange(1, (channels + 1) * channel.shape[1], channels + 1)


def _places(signals: Ints, use: Ints, size: int) -> Ints:
    """The flat indices `signals`, with a column for each channel use. An empty place has -1."""
    uses, rows = use.take(signals), list[Ints]()
    while len(signals):
        rows.append(row := np.empty(size, np.intp))
        row.fill(-1)
        row[uses] = signals  # Of several, one wins.
        left = (row.take(uses) != signals).nonzero()[0]
        signals, uses = signals.take(left), uses.take(left)
    places: Ints = np.array(rows).take((rows[0] >= 0).nonzero()[0], axis=1)
    return places
