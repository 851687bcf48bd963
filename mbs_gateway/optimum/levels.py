"""The best power levels for a given allocation of channels."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize

from mbs_gateway.optimum.allocation import Allocation
from mbs_gateway.radio.rewards import Links
from noma_common.arrays import Floats, Ints
from noma_common.records import NO_CHANNEL

_MOST_KNOWN = 2**16


class LevelOptimum:
    """The best levels on a channel, within the true budgets: a linear assignment."""

    def __init__(self, links: Links) -> None:
        scenario = links.scenario
        self._budget_w = scenario.budgets_w[:, None, None]
        self._capacity = scenario.max_per_channel
        # A set of links is known by the sum of their random 64-bit tags.
        self._tags = np.random.default_rng(0).integers(
            2**64, size=scenario.gain_db.shape, dtype="u8"
        )
        self._known: dict[int, float] = {}
        self.set_links(links)

    def set_links(self, links: Links) -> None:
        self._means = (links.means[:, :, 1:] * (links.needed_w <= self._budget_w)).swapaxes(0, 1)
        self._known.clear()

    def on_channel(self, channel: int, aps: Sequence[int]) -> tuple[float, dict[int, int]]:
        """The best sum reward, and the level of each AP that it does not leave silent."""
        means = table = self._means[channel].take(aps, axis=0)
        if min(means.shape) > self._capacity:
            # Columns worth more than any level take the APs beyond β off the air.
            table = np.hstack([means, np.full((len(aps), len(aps) - self._capacity), 2.0)])
        rows, levels = optimize.linear_sum_assignment(table, maximize=True)
        total, chosen = 0.0, {}
        for row, level in zip(rows.tolist(), levels.tolist(), strict=True):
            if level < means.shape[1] and (mean := means.item(row, level)):
                total, chosen[aps[row]] = total + mean, level
        return total, chosen

    def levels(self, allocation: Allocation) -> tuple[float, list[list[int | None]]]:
        """The best sum reward under `allocation`, and the level on each of its channels."""
        best = {m: self.on_channel(m, aps) for m, aps in sharers(allocation).items()}
        levels = [[best[m][1].get(ap) for m in held] for ap, held in enumerate(allocation)]
        return sum(value for value, _ in best.values()), levels

    def rewards(self, held: Ints, owners: Ints) -> Floats:
        """The best sum reward of many allocations, which mostly share their channels' APs.

        `held` has the channel of each transmitter, shape (allocations, transmitters), and
        `owners` the AP of each.
        """
        width = self._tags.shape[1]
        rows, transmitters = np.nonzero(held != NO_CHANNEL)
        channels = held[rows, transmitters]
        keys = np.zeros(len(held) * width, np.uint64)
        np.add.at(keys, rows * width + channels, self._tags[owners[transmitters], channels])
        distinct, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        if len(self._known) > _MOST_KNOWN:
            self._known.clear()
        for key, place in zip(distinct.tolist(), first.tolist(), strict=True):
            if key not in self._known:
                row, channel = divmod(place, width)
                aps = owners[held[row] == channel].tolist()
                self._known[key] = self.on_channel(channel, aps)[0]
        values = np.array([self._known[key] for key in distinct.tolist()])
        rewards: Floats = values[inverse].reshape(len(held), width).sum(axis=1)
        return rewards


def sharers(allocation: Allocation) -> dict[int, tuple[int, ...]]:
    """The APs on each channel that has any."""
    on_channel: dict[int, tuple[int, ...]] = {}
    for ap, held in enumerate(allocation):
        for channel in held:
            on_channel[channel] = (*on_channel.get(channel, ()), ap)
    return on_channel
