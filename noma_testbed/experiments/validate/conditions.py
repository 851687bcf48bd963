"""The conditions of a validation: the user's network with each impairment alone, none, and all."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mbs_gateway.scenario import Scenario
from mbs_gateway.scenario.model import GAIN_DECIMALS, AccessPoint, FeedbackErrors, Movement
from noma_common.arrays import Floats
from noma_common.text import counted

CONDITIONS = ("ideal", "own clocks", "moving gains", "wrong feedback", "churn", "all")
DEFAULT_MOVEMENT = Movement(drift_db=3.0)
DEFAULT_FEEDBACK = FeedbackErrors(occupancy_error=0.05, ack_loss=0.01)
CHURN_PERIOD_SLOTS = 50_000
_FEWEST_PERIODS = 4


def learning_slots(scenario: Scenario) -> int:
    return scenario.run.channel_slots + scenario.run.power_slots


def under(scenario: Scenario, condition: str) -> Scenario:
    """With the impairment of `condition` and no other, as strong as the scenario's own if any."""
    own_clocks, moves, errs, churns = (condition in (name, "all") for name in CONDITIONS[1:-1])
    movement = (scenario.movement if scenario.moves else DEFAULT_MOVEMENT) if moves else Movement()
    feedback = DEFAULT_FEEDBACK if scenario.feedback.is_exact else scenario.feedback
    changed = replace(
        scenario,
        aps=_with_churn(scenario) if churns else without_churn(scenario.aps),
        reference_db=_reference_db(scenario, movement),
        run=replace(scenario.run, clock="own" if own_clocks else "common"),
        movement=movement,
        feedback=feedback if errs else FeedbackErrors(),
    )
    if moves or scenario.snapshots_db is None:
        return changed
    return replace(changed, gain_db=_mean_gain_db(scenario.snapshots_db), snapshots_db=None)


def _reference_db(scenario: Scenario, movement: Movement) -> float:
    """By default it leaves room for the drift. One that the user has set stays."""
    gain_db = scenario.gain_db if scenario.snapshots_db is None else scenario.snapshots_db
    was, now = (float(gain_db.max()) + 2 * each.drift_db for each in (scenario.movement, movement))
    is_default = math.isclose(scenario.reference_db, was, abs_tol=1e-6)
    return round(now, GAIN_DECIMALS) if is_default else scenario.reference_db


def _mean_gain_db(snapshots_db: Floats) -> Floats:
    """Averaged in linear power."""
    with np.errstate(divide="ignore"):
        mean_db: Floats = 10 * np.log10(np.mean(10 ** (snapshots_db / 10), axis=0))
    return np.round(mean_db, GAIN_DECIMALS)


def without_churn(aps: Sequence[AccessPoint]) -> tuple[AccessPoint, ...]:
    return tuple(replace(ap, switches=()) for ap in aps)


def _has_churn(scenario: Scenario) -> bool:
    return any(ap.switches for ap in scenario.aps)


def _churn_period(scenario: Scenario) -> int:
    return max(min(CHURN_PERIOD_SLOTS, learning_slots(scenario) // _FEWEST_PERIODS), 4)


def _with_churn(scenario: Scenario) -> tuple[AccessPoint, ...]:
    """The APs take turns to be off for the middle half of a period, all through learning."""
    if _has_churn(scenario):
        return scenario.aps
    period, count = _churn_period(scenario), len(scenario.aps)
    starts = range(0, learning_slots(scenario) - period + 1, period)
    turns = [((start + period // 4, False), (start + 3 * period // 4, True)) for start in starts]
    return tuple(
        replace(ap, switches=tuple(itertools.chain(*turns[index::count])))
        for index, ap in enumerate(scenario.aps)
    )


def shortened(scenario: Scenario, most_slots: int) -> Scenario:
    """With at most about `most_slots` of learning. Its stages and events keep their proportions."""
    run, scale = scenario.run, most_slots / learning_slots(scenario)
    if scale >= 1:
        return scenario
    run = replace(
        run,
        channel_slots=max(round(run.channel_slots * scale), 1),
        power_slots=max(round(run.power_slots * scale), 1),
        operate_slots=min(run.operate_slots, 1_000),
    )
    aps = []
    for ap in scenario.aps:
        scaled = (int(slot * scale) for slot, _ in ap.switches)
        slots = itertools.accumulate(scaled, lambda earlier, slot: max(slot, earlier + 1))
        switches = zip(slots, (is_on for _, is_on in ap.switches), strict=True)
        aps.append(replace(ap, switches=tuple(each for each in switches if each[0] < run.slots)))
    return replace(scenario, run=run, aps=tuple(aps))


def describe(scenario: Scenario) -> dict[str, str]:
    """Each condition on this scenario, in words."""
    hardest = under(scenario, "all")
    movement, feedback, period = hardest.movement, hardest.feedback, _churn_period(scenario)
    replay = f"the file's snapshots, {movement.replay_slots or 0:,} slots each"
    drift = f"drift of {movement.drift_db:g} dB over {movement.drift_slots:,} slots"
    moving = [replay] * bool(movement.replay_slots) + [drift] * bool(movement.drift_db)
    events = counted(sum(len(ap.switches) for ap in scenario.aps), "event")
    texts = (
        "fixed gains, one clock, exact feedback and every AP on",
        "each AP starts at its own time, and numbers slots in its own way",
        ", with ".join(moving),
        f"{100 * feedback.occupancy_error:g}% of the occupancy counts wrong, and "
        f"{100 * feedback.ack_loss:g}% of the acknowledgements lost",
        f"the scenario's own {events}"
        if _has_churn(scenario)
        else f"the APs take turns to be off for {period // 2:,} slots in every {period:,}",
        "the four above together",
    )
    return dict(zip(CONDITIONS, texts, strict=True))
