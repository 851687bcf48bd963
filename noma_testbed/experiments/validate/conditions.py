"""The conditions of a validation: the user's network with each impairment alone, none, and all."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mbs_gateway.scenario import Scenario
from mbs_gateway.scenario.conditions import conditions_of
from mbs_gateway.scenario.model import GAIN_DECIMALS, AccessPoint, Fading, Movement
from mbs_gateway.scenario.sections import headroom_db
from noma_common.arrays import Floats
from noma_common.errors import InputError
from noma_common.text import counted, shown, suggestion

# Each impairment, with the keys that set it.
_KEYS = {
    "own clocks": ("run.clock",),
    "moving gains": ("gains.drift_db", "gains.drift_slots", "gains.replay_slots"),
    "wrong feedback": ("feedback.occupancy_error", "feedback.ack_loss"),
    "churn": ("events",),
    "fading": ("gains.fading", "gains.fading_slots", "gains.rician_k_db"),
    "late feedback": ("feedback.delay_slots",),
}
CONDITIONS = ("ideal", *_KEYS, "all")
_WITH_BLOCK_ERRORS = ("fading", "late feedback")
DEFAULT_MOVEMENT = Movement(drift_db=3.0)
DEFAULT_ERRORS = 0.05, 0.01
"""The chances of a wrong count, and of a lost acknowledgement."""
DEFAULT_DELAY_SLOTS = 8
CHURN_PERIOD_SLOTS = 50_000
_FEWEST_PERIODS = 4


def learning_slots(scenario: Scenario) -> int:
    return scenario.run.channel_slots + scenario.run.power_slots


def receiver_errs(scenario: Scenario) -> bool:
    return scenario.radio.sic == "bler"


def chosen(scenario: Scenario, typed: Sequence[str]) -> list[str]:
    """The conditions that are named, or else all that apply, in their usual order."""
    usual = [c for c in CONDITIONS if receiver_errs(scenario) or c not in _WITH_BLOCK_ERRORS]
    names = [" ".join(re.split(r"[-_\s]+", str(name).strip().lower())) for name in typed]
    for name in names:
        if name not in CONDITIONS:
            raise InputError(f"No condition is named {shown(name)}. {suggestion(name, CONDITIONS)}")
        if name not in usual:
            raise InputError(f'The condition {shown(name)} needs radio.sic = "bler" or a decoder.')
    return [name for name in usual if name in names or not names]


def under(scenario: Scenario, condition: str, varied: str | None = None) -> Scenario:
    """With the impairment of `condition` and no other, but for the one that the key `varied` sets.

    Each is as strong as the scenario's own, if it has one.
    """
    mild, harsh = _without_impairments(scenario), _with_impairments(scenario)
    clocks, gains, errors, churn, fading, delay = (
        scenario if varied in keys else harsh if condition in (name, "all") else mild
        for name, keys in _KEYS.items()
    )
    changed = replace(
        gains,
        aps=churn.aps,
        run=clocks.run,
        fading=fading.fading,
        feedback=replace(errors.feedback, delay_slots=delay.feedback.delay_slots),
    )
    return replace(changed, reference_db=_reference_db(scenario, changed))


def _without_impairments(scenario: Scenario) -> Scenario:
    snapshots_db = scenario.snapshots_db
    return replace(
        scenario,
        aps=tuple(replace(ap, switches=()) for ap in scenario.aps),
        run=replace(scenario.run, clock="common"),
        gain_db=scenario.gain_db if snapshots_db is None else _mean_gain_db(snapshots_db),
        snapshots_db=None,
        movement=Movement(),
        fading=None,
        feedback=replace(scenario.feedback, occupancy_error=0.0, ack_loss=0.0, delay_slots=0),
    )


def _with_impairments(scenario: Scenario) -> Scenario:
    """Only where the receiver errs are fading and delay added."""
    feedback, errs = scenario.feedback, receiver_errs(scenario)
    own = feedback.occupancy_error, feedback.ack_loss
    miscount, loss = own if any(own) else DEFAULT_ERRORS
    delay_slots = feedback.delay_slots or DEFAULT_DELAY_SLOTS * errs
    return replace(
        scenario,
        aps=_with_churn(scenario),
        run=replace(scenario.run, clock="own"),
        movement=scenario.movement if scenario.moves else DEFAULT_MOVEMENT,
        fading=scenario.fading or (Fading() if errs else None),
        feedback=replace(
            feedback, occupancy_error=miscount, ack_loss=loss, delay_slots=delay_slots
        ),
    )


def _reference_db(scenario: Scenario, changed: Scenario) -> float:
    """By default it leaves room for drift and fading. One that the user has set stays."""
    gain_db = scenario.gain_db if scenario.snapshots_db is None else scenario.snapshots_db
    was, now = (
        float(gain_db.max()) + headroom_db(each.movement, each.fading)
        for each in (scenario, changed)
    )
    is_default = math.isclose(scenario.reference_db, was, abs_tol=1e-6)
    return round(now, GAIN_DECIMALS) if is_default else scenario.reference_db


def _mean_gain_db(snapshots_db: Floats) -> Floats:
    """Averaged in linear power."""
    with np.errstate(divide="ignore"):
        mean_db: Floats = 10 * np.log10(np.mean(10 ** (snapshots_db / 10), axis=0))
    return np.round(mean_db, GAIN_DECIMALS)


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


def describe(scenario: Scenario, varied: str | None = None) -> dict[str, str]:
    """Each condition on this scenario, in words."""
    hardest = _with_impairments(scenario)
    movement, feedback, period = hardest.movement, hardest.feedback, _churn_period(scenario)
    replay = f"the file's snapshots, {movement.replay_slots or 0:,} slots each"
    drift = f"drift of {movement.drift_db:g} dB over {movement.drift_slots:,} slots"
    moving = [replay] * bool(movement.replay_slots) + [drift] * bool(movement.drift_db)
    events = counted(sum(len(ap.switches) for ap in scenario.aps), "event")
    found = conditions_of(hardest)
    unlisted = [] if receiver_errs(scenario) else [k for k in ("fading", "delay") if k in found]
    texts = (
        "fixed gains, one clock, exact and prompt feedback, and every AP on",
        "each AP starts at its own time, and numbers slots in its own way",
        ", with ".join(moving),
        f"{100 * feedback.occupancy_error:g}% of the occupancy counts wrong, and "
        f"{100 * feedback.ack_loss:g}% of the acknowledgements lost",
        f"the scenario's own {events}"
        if _has_churn(scenario)
        else f"the APs take turns to be off for {period // 2:,} slots in every {period:,}",
        found.get("fading", ""),
        f"each outcome is heard {counted(feedback.delay_slots, 'slot')} late",
        " and ".join(["the impairments together", *(f"the scenario's {k}" for k in unlisted)]),
    )
    aside = f", but for {varied}" if varied else ""
    return {name: text + aside for name, text in zip(CONDITIONS, texts, strict=True)}
