"""Refuse a scenario in which no allocation gives every AP its channels without an overload."""

import numpy as np

from mbs_gateway.scenario.model import Scenario
from noma_common.arrays import Bools, Ints
from noma_common.errors import InfeasibleError
from noma_common.text import counted, listed


def check_feasible(scenario: Scenario) -> None:
    """A joint stage bears more demand than places: not every AP then gets all its channels."""
    if scenario.snapshots_db is None:
        _check_links(scenario, np.isfinite(scenario.gain_db))
        return
    patterns: dict[bytes, int] = {}
    for number, snapshot_db in enumerate(scenario.snapshots_db, 1):
        usable = np.isfinite(snapshot_db)
        if patterns.setdefault(np.packbits(usable).tobytes(), number) == number:
            try:
                _check_links(scenario, usable)
            except InfeasibleError as error:
                if number == 1:
                    raise
                raise InfeasibleError(f"In snapshot {number:,} of the gains: {error}") from None


def _check_links(scenario: Scenario, usable: Bools) -> None:
    wanted, beta = scenario.channel_counts, scenario.max_per_channel
    short = [
        f"{ap.name} needs {ap.channel_count} and has {links}"
        for ap, links in zip(scenario.aps, usable.sum(axis=1), strict=True)
        if links < ap.channel_count
    ]
    if short:
        raise InfeasibleError(
            f"No feasible allocation: too few usable channels. {listed(short)}. Lower "
            "network.channels_per_ap, add channels, or leave APs out with gains.aps."
        )
    if scenario.is_overloaded:
        if scenario.run.joint and scenario.run.power_slots:
            return
        seats = beta * len(scenario.channels)
        raise InfeasibleError(
            f"No feasible allocation: {counted(len(wanted), 'AP')} need {wanted.sum():,} places, "
            f"but {counted(len(scenario.channels), 'channel')} with {beta} each can carry only "
            f"{seats:,}. Use fewer APs (gains.aps selects from a file) or more channels, lower "
            "network.channels_per_ap, or raise network.max_per_channel. Overload needs a joint "
            "stage: run.joint = true, with run.power_slots above 0."
        )
    if not usable.all():
        _check_bottleneck(scenario, usable)


def _check_bottleneck(scenario: Scenario, usable: Bools) -> None:
    wanted, beta = scenario.channel_counts, scenario.max_per_channel
    aps, channels = _crowded(usable, wanted, beta)
    if not aps.any():
        return
    elsewhere = usable[np.ix_(aps, ~channels)].sum()
    raise InfeasibleError(
        f"No feasible allocation: APs {listed(scenario.aps[k].name for k in np.flatnonzero(aps))} "
        f"have too few usable links. They need {wanted[aps].sum() - elsewhere} places on "
        f"channels {listed(scenario.channels[m] for m in np.flatnonzero(channels))}, which can "
        f"carry only {beta * channels.sum()}. Leave one out with gains.aps, lower "
        "network.channels_per_ap, or raise network.max_per_channel."
    )


def _crowded(usable: Bools, wanted: Ints, beta: int) -> tuple[Bools, Bools]:
    """The APs and channels on the source's side of a minimum cut: none if every AP is served.

    The network is source → AP (N) → usable channel (1) → sink (β).
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    size = sum(usable.shape) + 2
    source, sink = size - 2, size - 1
    aps, channels = slice(len(usable)), slice(len(usable), source)
    capacity = np.zeros((size, size), np.int32)
    capacity[source, aps] = wanted
    capacity[aps, channels] = usable
    capacity[channels, sink] = beta
    network = csr_array(capacity)
    spare = (network - maximum_flow(network, source, sink).flow) > 0
    reached = np.zeros(size, bool)
    reached[breadth_first_order(spare, source, return_predecessors=False)] = True
    return reached[aps], reached[channels]
