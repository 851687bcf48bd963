"""Draws `docs/images/contest.png`: a contest of `auction` in which a top seat changes hands.

python -m benchmarks.contest_figure
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ap_agent.agent import Agent
from ap_agent.policies.auction.etiquette import KNOCK_SLOTS, Etiquette
from mbs_gateway.engine import Engine
from noma_common.records import OUTCOME, PILOT, SIGNAL, SILENT
from noma_testbed import Scenario, load_scenario
from noma_testbed.report import style

TARGET = Path(__file__).parents[1] / "docs" / "images" / "contest.png"
BEFORE, AFTER = 8, 50
COLOURS = {0: style.BLUE, 1: style.GREEN, PILOT: style.ORANGE}
NAMES = {0: "top level", 1: "low level", PILOT: "pilot"}


def record(scenario: Scenario, slots: int) -> tuple[np.ndarray, np.ndarray]:
    """Each AP's level on each channel, or `SILENT`, and whether it was decoded: (M, K, slots)."""
    engine = Engine(scenario)
    agents = [
        Agent(name, seed, engine.welcome(ap), max_plan=1)
        for ap, (name, seed) in enumerate(scenario.ap_seeds().items())
    ]
    # Idle transmitters land on a spare last channel.
    levels = np.full((len(scenario.channels) + 1, len(agents), slots), SILENT)
    decoded, delay = np.zeros(levels.shape, bool), scenario.feedback.delay_slots
    channels = np.zeros((len(agents), slots, max(scenario.channel_counts)), int)
    for slot in range(slots):
        for ap, agent in enumerate(agents):
            engine.submit(ap, agent.plan)
        for ap, feedback in engine.advance():
            signals = np.frombuffer(agents[ap].plan.signals, SIGNAL)
            channels[ap, slot] = signals["channel"]
            levels[signals["channel"], ap, slot] = signals["level"]
            if (told := slot - delay) >= 0:
                outcomes = np.frombuffer(feedback.outcomes, OUTCOME)
                decoded[channels[ap, told], ap, told] = outcomes["decoded"]
            agents[ap].respond(feedback)
    return levels[:-1, :, : slots - delay], decoded[:-1, :, : slots - delay]


def first_takeover(levels: np.ndarray, decoded: np.ndarray, claim: int) -> tuple[np.ndarray, ...]:
    """The rows of the visitor, the top holder and the low one, in the first undisturbed one."""
    crowds = (levels != SILENT).sum(axis=1)[:, BEFORE : -claim - AFTER] > 2
    for start, channel in np.argwhere(crowds.T):
        span = channel, slice(None), slice(start, start + BEFORE + claim + AFTER)
        sent, heard = levels[span], decoded[span]
        knocks = (sent[:, BEFORE : BEFORE + KNOCK_SLOTS] == PILOT).all(axis=1)
        on_air = sent != SILENT
        overloaded = np.flatnonzero(on_air.sum(axis=0) > 2)[: 2 * KNOCK_SLOTS] - BEFORE
        if on_air.any(axis=1).sum() != 3 or list(overloaded) != [0, 1, claim, claim + 1]:
            continue
        (was_top, was_low), (is_top, is_low) = (
            [(heard & (sent == level))[:, when].all(axis=1) for level in (0, 1)]
            for when in (slice(BEFORE), slice(-BEFORE, None))
        )
        parts = [np.flatnonzero(ap) for ap in (knocks & is_top, was_top, was_low & is_low)]
        if len(set(rows := np.concatenate(parts))) == len(parts):
            return sent[rows], heard[rows]
    raise LookupError("no seat changed hands undisturbed")


def draw(levels: np.ndarray, decoded: np.ndarray, etiquette: Etiquette) -> Figure:
    figure = Figure(figsize=(8, 2.7), layout="constrained")
    axes = figure.subplots()
    for row, slot in zip(*np.nonzero(levels != SILENT), strict=True):
        colour, alpha = COLOURS[levels[row, slot]], 1 if decoded[row, slot] else 0.3
        axes.barh(row, 0.8, 0.6, slot - BEFORE + 0.1, color=colour, alpha=alpha, linewidth=0)

    turn = etiquette.stay(0, -np.inf, 0).start
    gives_way = int(np.argmax(levels[1, BEFORE:] == SILENT))
    edges = {
        "knock": 0,
        "low holder\nmakes room": etiquette.notice,
        "patience\nbegins": turn,
        "top holder\ngives way": gives_way,
        "second knock\ntakes the seat": etiquette.claim(0),
    }
    for edge in edges.values():
        axes.axvline(edge, color=style.MUTED, linewidth=0.6)
    axes.secondary_xaxis("top").set_xticks(list(edges.values()), list(edges))
    axes.set_yticks(range(3), ["visitor", "top holder", "low holder"])
    axes.set(xlabel="Time since the knock began (slots)", xlim=(-BEFORE, levels.shape[1] - BEFORE))
    axes.invert_yaxis()
    axes.grid(visible=False)
    keys = [Patch(color=COLOURS[level], label=name) for level, name in NAMES.items()]
    keys.append(Patch(color=style.MUTED, alpha=0.3, label="pale: not decoded"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return figure


if __name__ == "__main__":
    small = {"network.aps": 4, "network.channels": 4, "run.clock": "common"}
    street = load_scenario("street", overrides=small)
    rules = Etiquette(Engine(street).welcome(0).knowledge)
    contest = first_takeover(*record(street, slots=30_000), rules.claim(0))
    with style.shared_style():
        draw(*contest, rules).savefig(TARGET, dpi=130)
