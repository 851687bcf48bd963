"""The words that a validation's terminal view and report share."""

import math
from collections.abc import Iterator
from pathlib import PurePath

from noma_common.builtin import CENTRAL
from noma_common.text import counted
from noma_testbed.experiments.statistics import Estimate
from noma_testbed.experiments.validate.records import Setup
from noma_testbed.experiments.validate.verdicts import Findings, Verdict

_PHRASES: dict[Verdict, str] = {
    "not needed": "coordination is not needed {}",
    "pays": "coordination pays {}",
    "inconclusive": "these runs cannot tell {}",
}
_WHERE = {
    "ideal": "in the ideal radio",
    "own clocks": "with own clocks",
    "moving gains": "with moving gains",
    "wrong feedback": "with wrong feedback",
    "churn": "with churn",
    "all": "with all four impairments together",
}


def sentence(findings: Findings) -> str:
    """The answer, in one sentence."""
    setup = findings.setup
    if findings.audit_status == "fail":
        return f"{setup.policy} failed the audit, so every verdict is void."
    if findings.is_void:
        return f"The audit of {setup.policy} has not ended, so there is no verdict yet."
    parts = []
    for verdict, phrase in _PHRASES.items():
        names = [name for name in setup.conditions if findings.verdict(name) == verdict]
        if len(names) == len(setup.conditions):
            whole = "in every condition" if verdict == "pays" else "in any condition"
            parts.append(phrase.format(whole))
        elif names:
            parts.append(phrase.format(_in_words([_WHERE.get(name, name) for name in names])))
    return f"For {setup.policy} on {site(setup)}, {'; '.join(parts)}."


def site(setup: Setup) -> str:
    """The scenario's name, and the gains file if one was set in place of its own gains."""
    scenario, file = setup.sweep.scenario, setup.sweep.settings.get("gains.file")
    return f"{scenario} with the gains of {PurePath(str(file)).name}" if file else scenario


def _in_words(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def ratio_text(ratio: Estimate | None) -> str:
    return ratio.text("{:.3f}".format) if ratio else "-"


def brief_ratio(ratio: Estimate | None) -> str:
    """Such as `0.98 (0.97-0.99)`. Rounded outwards, the interval still bears out its verdict."""
    if ratio is None or ratio.low is None or ratio.high is None:
        return f"{ratio.value:.2f}" if ratio else "-"
    low, high = math.floor(100 * ratio.low + 1e-9), math.ceil(100 * ratio.high - 1e-9)
    return f"{ratio.value:.2f} ({low / 100:.2f}-{high / 100:.2f})"


def size_text(setup: Setup) -> str:
    seeds = setup.sweep.seed_range
    network = f"{counted(setup.aps, 'AP')} on {counted(setup.channels, 'channel')}"
    return f"{network}, seeds {seeds[0]} to {seeds[-1]}, {setup.learning_slots:,} slots of learning"


def rule(setup: Setup) -> str:
    rate, efficiency = setup.tolerance.rate, setup.tolerance.efficiency
    return (
        f"Steady figures as ratios to those of {CENTRAL}, with paired 95% intervals. Coordination "
        f"is not needed where the interval lies above {1 - rate:g} for rate or {1 - efficiency:g} "
        "for efficiency, and pays where it lies below."
    )


def cautions(findings: Findings) -> Iterator[str]:
    """What limits the verdicts."""
    if findings.is_void:
        return
    setup = findings.setup
    if findings.audit_status == "incomplete":
        yield "The audit is incomplete: nothing failed, but not everything could be checked."
    if left := setup.sweep.runs - len(findings.rows):
        yield f"Not yet run: {left:,} of {counted(setup.sweep.runs, 'run')}."
    if failed := sum(row.error is not None for row in findings.rows):
        yield f"{counted(failed, 'run')} failed. A condition with a failed pair is inconclusive."
    if setup.is_shortened:
        yield "Quick runs are shorter than the scenario's, which counts against a slow learner."
