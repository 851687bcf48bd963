"""Sorts signals of shape (transmitters, slots) by the channel and slot in which they meet."""

import numpy as np

from noma_common.arrays import Floats, Ints


def channel_uses(channel: Ints, channels: int) -> Ints:
    """A number for each channel in each slot of `channel`, and one a slot for `NO_CHANNEL`."""
    return channel + np.arange(1, (channels + 1) * channel.shape[1], channels + 1)


def places_of(signals: Ints, use: Ints, uses: int) -> Ints:
    """The flat indices `signals`, with a column for each channel use. An empty place has -1."""
    own_use, rows = use.take(signals), list[Ints]()
    while len(signals):
        rows.append(row := np.empty(uses, np.intp))
        row.fill(-1)
        row[own_use] = signals  # Of several, one wins.
        left = (row.take(own_use) != signals).nonzero()[0]
        signals, own_use = signals.take(left), own_use.take(left)
    places: Ints = np.array(rows).take((rows[0] >= 0).nonzero()[0], axis=1)
    return places


def strongest_first(places: Ints, level: Ints, received_w: Floats) -> Ints:
    """`places`, with each column in descending power, and among equals in rising level."""
    weakness = np.where(places >= 0, -received_w.take(places), 1)
    order = np.lexsort((level.take(places), weakness), axis=0)
    ordered: Ints = places.take(order * places.shape[1] + np.arange(places.shape[1]))
    return ordered
