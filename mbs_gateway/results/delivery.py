"""What data signals deliver and cost, and where the rest of the optimum's rate went."""

import numpy as np

from mbs_gateway.radio.layout import channel_uses
from mbs_gateway.radio.rewards import Links
from mbs_gateway.results.totals import Totals
from noma_common.arrays import Ints, Records
from noma_common.levels import from_db
from noma_common.records import NO_CHANNEL, PILOT

FAINT_DB = 6
"""A signal that arrives this far below its level would hardly pass a real receiver."""


def count_delivery(
    sums: Totals, links: Links, signals: Records, delivered: Ints, occupancy: Ints, lengths: Ints
) -> None:
    """Fill in `sums`, which has its optimum, for stretches of slots with unchanging signals.

    Args:
        signals: Shape (transmitters, stretches), as are the next two.
        delivered: In how many slots each got its data through.
        occupancy: How many signals were on the air on its channel.
        lengths: The slots of each stretch.
    """
    scenario, channel, level = links.scenario, signals["channel"], signals["level"]
    owners, is_data = scenario.owners[:, None], level >= 0
    rate_mbps = np.array(scenario.radio.rate_mbps).take(level, mode="clip") * is_data
    power_w = signals["power_w"].astype(float)
    # A pilot's level is -1, which indexes the lowest.
    needed_w = links.needed_w[owners, channel, np.maximum(level, PILOT)]
    if scenario.radio.sic == "bler":
        pilot_w = np.minimum(needed_w, scenario.budgets_w[owners])
        power_w = np.where((level == PILOT) & (channel != NO_CHANNEL), pilot_w, power_w)
    elif scenario.radio.sic == "ideal":
        needed_w = np.where(delivered > 0, needed_w, 0)
        sums.unsent_w = float((np.maximum(needed_w - power_w, 0) * delivered).sum())
        sums.faint = float(delivered[power_w * from_db(FAINT_DB) < needed_w].sum())
    sums.delivered, sums.power_w = delivered.sum(axis=1, dtype=float), power_w @ lengths
    sums.rate_mbps = (rate_mbps * delivered).sum(axis=1)

    lost_mbps = rate_mbps * (lengths - delivered)
    if not (all_lost := float(lost_mbps.sum())):
        return
    levels = len(scenario.radio.rate_mbps) + 1
    use = channel_uses(channel, len(scenario.channels))
    seat = use * levels + (level + 1) * is_data
    # Two signals on one level also cost the others on their channel.
    clashes = np.bincount(use.ravel(), (is_data & (np.bincount(seat.ravel())[seat] > 1)).ravel())
    is_collided = (occupancy > scenario.max_per_channel) | (clashes[use] > 0)
    collided = float(lost_mbps[is_collided].sum())
    # Colliding signals may offer more than the optimum carries, and only that much can be lost.
    counted = min(max(sums.optimum_rate_mbps - float(sums.rate_mbps.sum()), 0) / all_lost, 1)
    sums.collided_mbps, sums.failed_mbps = collided * counted, max(all_lost - collided, 0) * counted
