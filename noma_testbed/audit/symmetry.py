"""The symmetry check: the same APs under one another's names do just the same."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from ap_agent.policies import values_for
from ap_agent.policy_loader import load_policy
from ap_agent.transcript import Transcript
from mbs_gateway.results.summary import Summary
from mbs_gateway.run import Observer, Run
from mbs_gateway.scenario.model import AccessPoint, Scenario
from noma_common.builtin import BUILTIN_POLICIES
from noma_common.errors import InputError
from noma_common.limits import MAX_PLAN_SLOTS
from noma_testbed.audit.feedback import Coverage
from noma_testbed.audit.recording import Recording, Unavailable
from noma_testbed.audit.result import Finding
from noma_testbed.audit.slots import stretches
from noma_testbed.drivers.launcher import launch, transcript_name


class _Comparison(NamedTuple):
    equal_slots: int
    differs_in: str | None = None
    """`signals` or `outcomes`, in the slot after those."""


def relabel(scenario: Scenario) -> Scenario:
    """Each AP takes the next one's name and place, and keeps all else.

    That is one cycle through every name. So whatever a policy derives from a name, unless it is
    the same for all, changes for some AP.
    """
    names = [ap.name for ap in scenario.aps]
    if len(names) == 1:
        names = ["ap2" if names == ["ap1"] else "ap1"]
    moved = (scenario.aps[-1], *scenario.aps[:-1])
    aps = tuple(replace(ap, name=name) for ap, name in zip(moved, names, strict=True))
    snapshots_db = None if scenario.snapshots_db is None else np.roll(scenario.snapshots_db, 1, 1)
    gain_db = np.roll(scenario.gain_db, 1, axis=0)
    return replace(scenario, aps=aps, gain_db=gain_db, snapshots_db=snapshots_db)


def check_symmetry(
    recording: Recording,
    openings: list[Coverage],
    *,
    timeout_s: float,
    observer: Observer,
    should_stop: Callable[[], bool],
) -> list[Finding]:
    """`openings` holds each AP's transcript from slot 0. Raises `Unavailable` if it cannot run.

    The loss of an AP cannot be staged again, so the runs are compared up to the first gap.
    """
    horizon = min(opening.unbroken_slots for opening in openings)
    scenario = _as_played(recording, openings, timeout_s)
    relabelled = relabel(scenario)
    places = [(index + 1) % len(openings) for index in range(len(openings))]
    aliases = [relabelled.aps[place].name for place in places]
    seeds = [opening.transcript.header.seed for opening in openings]
    # Late plans are known by their slots, so they must be cut as they were.
    is_late = any(ap.lateness for ap in scenario.aps)
    max_plan = min(o.transcript.header.max_plan for o in openings) if is_late else MAX_PLAN_SLOTS
    run = Run(relabelled, observer=observer)
    with TemporaryDirectory(prefix="noma-audit-") as scratch:
        transcripts = Path(scratch, "transcripts")
        summary = launch(
            run,
            max_plan=max_plan,
            transcripts=transcripts,
            seeds=dict(zip(aliases, seeds, strict=True)),
            # By then every AP has had its feedback on the slots before the horizon.
            should_stop=lambda: should_stop() or run.engine.slot > horizon + MAX_PLAN_SLOTS,
        )
        if should_stop():
            raise KeyboardInterrupt
        comparisons = [
            _compare(opening, transcripts / transcript_name(place), horizon)
            for opening, place in zip(openings, places, strict=True)
        ]
    changed = (c.equal_slots for c in comparisons if c.differs_in == "signals")
    first_change = min(changed, default=horizon)
    return [
        _judge(comparison, alias, first_change, horizon, summary)
        for comparison, alias in zip(comparisons, aliases, strict=True)
    ]


def _as_played(recording: Recording, openings: list[Coverage], timeout_s: float) -> Scenario:
    scenario = recording.scenario
    aps = tuple(_with_own_policy(recording, opening) for opening in openings)
    # The recorded run's deadlines may have suited its own machines only.
    run = replace(
        scenario.run,
        on_ap_loss="abort",
        ap_timeout_s=timeout_s,
        join_timeout_s=timeout_s * len(aps),
    )
    return replace(scenario, aps=aps, run=run)


def _with_own_policy(recording: Recording, opening: Coverage) -> AccessPoint:
    """An AP that was started by hand may have brought another policy than the scenario's."""
    ap, welcome = opening.ap, opening.welcome
    try:
        policy = recording.policy_of(opening.transcript.header)
        if policy is None or welcome is None:
            return ap
        if welcome.policy not in BUILTIN_POLICIES:
            return replace(ap, policy=policy)
        return replace(
            ap, policy=policy, policy_parameters=values_for(load_policy(policy), welcome)
        )
    except (Unavailable, InputError):
        raise Unavailable(f"the policy of {ap.name} cannot be loaded here") from None


def _compare(recorded: Coverage, path: Path, horizon: int) -> _Comparison:
    try:
        relabelled = Transcript(path)
    except InputError:
        return _Comparison(0)  # The process did not get as far as that.
    equal = 0
    both = (
        stretches(each, recorded.ap.channel_count, recorded.timing, horizon)
        for each in (recorded.transcript, relabelled)
    )
    for ours, theirs in zip(*both, strict=False):
        slots = min(ours.shape[1], theirs.shape[1], horizon - equal)
        signals, outcomes = (ours[:, :slots] != theirs[:, :slots]).any(axis=2)
        if (differs := signals | outcomes).any():
            first = int(differs.argmax())
            return _Comparison(equal + first, "signals" if signals[first] else "outcomes")
        equal += slots
        if equal == horizon:
            break
    return _Comparison(equal)


def _judge(
    comparison: _Comparison, alias: str, first_change: int, horizon: int, summary: Summary
) -> Finding:
    """Blame goes to an AP that chose otherwise on the same feedback, not to those that heard it."""
    slot, differs_in = comparison
    if differs_in == "signals":
        return Finding("fail", f"named {alias}, it chose otherwise on the same feedback", slot)
    if differs_in and slot < first_change:
        return Finding("fail", f"named {alias}, it got other feedback on the same choices", slot)
    if differs_in:
        return Finding("unchecked", f"from slot {slot:,} it heard another AP's changed choices")
    if slot == horizon:
        return Finding("pass", f"named {alias}, it did the same in {horizon:,} slots")
    reason = summary.reason or summary.status
    if reason.startswith(f"{alias} reports:"):
        return Finding("fail", f"named {alias}, it failed: {reason.splitlines()[-1]}", slot)
    headline = reason.splitlines()[0].rstrip(":")
    return Finding("unchecked", f"the relabelled run ended near slot {slot:,}: {headline}")
