"""Small scenarios with chosen gains, by hand or from Hypothesis."""

import dataclasses

import numpy as np
from hypothesis import strategies as st

from mbs_gateway.scenario.model import AccessPoint, Radio, RunSettings, Scenario

REFERENCE_DB = -100.0
PAPER_RADIO = Radio(2.5, -173.9794000867204, (24.0, 4.77), "ideal", 0.0)


def cell(means, counts=1, beta=2, slots=(10, 10, 10), joint=False, budget_w=1.0, **fields):
    """A scenario in which AP k alone on channel m earns `means[k][m]`."""
    aps, channels = np.shape(means)
    counts, budgets = np.broadcast_to(counts, aps), np.broadcast_to(budget_w, aps)
    with np.errstate(divide="ignore"):
        gain_db = REFERENCE_DB + 20 * np.log10(np.array(means, float))
    scenario = Scenario(
        name="cell",
        seed=0,
        aps=tuple(
            AccessPoint(f"ap{k + 1}", int(counts[k]), float(budgets[k]), 0.5, "paper", {}, 70 + k)
            for k in range(aps)
        ),
        channels=tuple(f"ch{m + 1}" for m in range(channels)),
        gain_db=gain_db,
        reference_db=REFERENCE_DB,
        max_per_channel=beta,
        radio=PAPER_RADIO,
        reward_noise="none",
        power_reward="efficient",
        run=RunSettings(*slots, joint, "continue", 10.0, 10.0),
    )
    return dataclasses.replace(scenario, **fields)


@st.composite
def small_cells(draw):
    """Any load, N, β and radio, with unusable links. At least one allocation is feasible."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    channels, beta = draw(st.integers(1, 4)), draw(st.integers(1, 3))
    counts = draw(st.lists(st.integers(1, min(channels, 3)), min_size=1, max_size=4))
    while sum(counts) > beta * channels:
        counts.pop()
    usable = rng.random((len(counts), channels)) >= draw(st.sampled_from([0, 0.3]))
    owners = np.repeat(np.arange(len(counts)), counts)
    usable[owners, np.arange(len(owners)) % channels] = True
    levels = (15.0, 9.0, 4.0, 1.0)[: draw(st.integers(beta, 4))]
    sic, margin_db = draw(st.sampled_from([("ideal", 0.0), ("sinr", 1.0), ("sinr", 0.0)]))
    scenario = cell(
        rng.uniform(0.05, 1, usable.shape) * usable,
        counts,
        beta,
        budget_w=10 ** rng.uniform(-2.5, 1.5, len(counts)),
        radio=dataclasses.replace(PAPER_RADIO, sinr_levels_db=levels, sic=sic, margin_db=margin_db),
        reward_noise=draw(st.sampled_from(["uniform", "bernoulli", "none"])),
        power_reward=draw(st.sampled_from(["efficient", "paper"])),
    )
    aps = (dataclasses.replace(ap, sinr_weight=rng.random()) for ap in scenario.aps)
    return dataclasses.replace(scenario, aps=tuple(aps))
