"""Who takes which seat: a min-cost flow, solved as a linear assignment.

The flow runs from an AP (N) over one of its links (1) to a seat of that channel (1), and from
there to the channel (β). An assignment of transmitters to seats keeps every limit but the link's:
it may give one AP two seats of a channel. Where it does, the link gets a *gate*, and the
assignment is solved again. A gate is one more row and column, matched with each other until one
transmitter takes the column, and so sends the row to a seat. Few links ever need one.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from noma_common.arrays import Bools, Floats, Ints

NO_SEAT = -1


def best_seats(worth: Floats, counts: Ints, capacity: int, bonus: float = 0.0) -> Ints:
    """The seating of the greatest total worth.

    Args:
        worth: What AP k gains from seat s of channel m, shape (K, M, S); 0 where it cannot sit.
        counts: The most channels that each AP may take, shape (K,).
        capacity: The most seats of one channel that may be taken.
        bonus: What each AP's first seat is worth on top.

    Returns:
        Each AP's seat on each channel, shape (K, M), or `NO_SEAT`.
    """
    gated = _likely_gates(worth, counts, capacity)
    while True:
        aps, channels, seats = _assign(worth, counts, capacity, bonus, gated)
        taken = np.bincount(aps * worth.shape[1] + channels, minlength=gated.size)
        if taken.max() <= 1:
            seating = np.full(gated.shape, NO_SEAT)
            seating[aps, channels] = seats
            return seating
        gated |= taken.reshape(gated.shape) > 1


def first_gates(counts: Ints, capacity: int) -> Ints:
    """How many of each AP's best links get a gate from the start.

    Where an AP could pile many signals on a channel, finding them would take dozens of assignments.
    """
    return np.where(np.minimum(counts, capacity) > 2, 2 * counts, 0)


def _likely_gates(worth: Floats, counts: Ints, capacity: int) -> Bools:
    gates = first_gates(counts, capacity)
    if not gates.any():
        return np.zeros(worth.shape[:2], np.bool_)
    rank = np.argsort(np.argsort(-worth.max(axis=2), axis=1, kind="stable"), axis=1)
    gated: Bools = rank < gates[:, None]
    return gated


def _assign(
    worth: Floats, counts: Ints, capacity: int, bonus: float, gated: Bools
) -> tuple[Ints, Ints, Ints]:
    """The AP, channel and seat of each signal, with one seat at most on each gated link."""
    ap_total, channel_total, per_channel = worth.shape
    seat_total = channel_total * per_channel
    gate_aps, gate_channels = np.nonzero(gated)
    gates = np.arange(len(gate_aps))
    owners = np.repeat(np.arange(ap_total), counts)
    # Seats beyond the capacity are taken by blockers, which may sit nowhere else.
    blocked = np.repeat(np.arange(channel_total), max(per_channel - capacity, 0))
    first, last = len(gates), len(gates) + len(owners)
    seats_of = np.arange(seat_total).reshape(channel_total, per_channel)

    # A transmitter on a seat that is worth nothing to it is off the air, and may need a spare one.
    spare = max(len(owners) + len(blocked) - seat_total, 0)
    cost = np.full((last + len(blocked), seat_total + len(gates) + spare), np.inf)
    cost[first:last, :seat_total] = np.where(gated[:, :, None], 0, -worth)[owners].reshape(
        len(owners), seat_total
    )
    cost[first:last, seat_total + len(gates) :] = 0
    cost[gates[:, None], seats_of[gate_channels]] = -worth[gate_aps, gate_channels]
    cost[last + np.arange(len(blocked))[:, None], seats_of[blocked]] = 0
    # A gate's column pays more than any seat, so that it is never left free.
    toll = -2 * worth.max()
    cost[gates, seat_total + gates] = toll
    cost[first:last, seat_total : seat_total + len(gates)][owners[:, None] == gate_aps] = toll
    if bonus:  # It goes to an AP's first transmitter, which must not earn it off the air.
        cost[:first][cost[:first] == 0] = np.inf
        firsts = first + (np.cumsum(counts) - counts)[counts > 0]
        cost[firsts] -= bonus * (cost[firsts] < 0)

    rows, columns = linear_sum_assignment(cost)
    on_air = (columns < seat_total) & (cost[rows, columns] < 0)
    channels, seats = np.divmod(columns[on_air], per_channel)
    return np.concatenate([gate_aps, owners])[rows[on_air]], channels, seats
