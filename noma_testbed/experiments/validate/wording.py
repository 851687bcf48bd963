"""The words that a validation's terminal view and report share."""

import itertools
import math
import shlex
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path, PurePath

from noma_common.builtin import CENTRAL
from noma_common.text import counted
from noma_testbed.experiments.statistics import MOST_SAMPLES, Estimate
from noma_testbed.experiments.sweep.comparison import is_numeric
from noma_testbed.experiments.sweep.vary import value_text
from noma_testbed.experiments.validate.records import Setup
from noma_testbed.experiments.validate.verdicts import (
    SOUND_FADING_RATE_SHARE,
    SOUND_RATE_SHARE,
    Findings,
)

# By the reason for a verdict, or else the verdict.
_PHRASES = {
    "not needed": "coordination is not needed {}",
    "pays": "coordination pays {}",
    "an AP starves": "coordination pays {}, where an AP starves without it",
    "central is beaten": "central is beaten {}, which leaves the question open",
    "central fails": "central itself fails {}, which leaves the question open",
    "a run failed": "runs failed {}",
    "inconclusive": "these runs cannot tell {}",
}
_EXPLANATIONS = {
    "an AP starves": "An AP starves: in some run, more APs than under central delivered nothing.",
    "central is beaten": "Central is beaten: an uncoordinated policy surely has more rate, or as "
    "much at less power. A better controller might still pay.",
    "central fails": f"Central fails: it has under {SOUND_RATE_SHARE:.0%} of the optimum's rate, "
    f"or {SOUND_FADING_RATE_SHARE:.0%} with fading. To keep up with that shows nothing.",
}
_WHERE = {"ideal": "in the ideal radio", "all": "with all impairments together"}
_MOST_GROWTH = 10
"""The command that settles a validation asks for at most this many times its seeds."""


def sentence(findings: Findings) -> str:
    """The answer, in one sentence."""
    setup = findings.setup
    if findings.audit_status == "fail":
        return f"{setup.policy} failed the audit, so every verdict is void."
    if findings.is_void:
        return f"The audit of {setup.policy} has not ended, so there is no verdict yet."
    cases: defaultdict[str, list[str]] = defaultdict(list)
    for case in setup.cases:
        cases[findings.reason(case) or findings.verdict(case)].append(case)
    parts = []
    for outcome, phrase in _PHRASES.items():
        if len(cases[outcome]) == len(setup.cases) > 2 and not setup.varied:
            which = "any" if outcome in ("not needed", "inconclusive") else "every"
            parts.append(phrase.format(f"in {which} condition"))
        elif cases[outcome]:
            parts.append(phrase.format(_where(setup, cases[outcome])))
    given = [_condition(name) for name in setup.conditions] if setup.varied else []
    given += [] if setup.receiver_errs else ["assuming a receiver that never errs"]
    return ", ".join([f"For {setup.policy} on {site(setup)}", *given, "; ".join(parts)]) + "."


def _condition(name: str) -> str:
    return _WHERE.get(name, f"with {name}")


def _where(setup: Setup, cases: list[str]) -> str:
    """Neighbouring values of a numeric key make a range."""
    if not setup.varied:
        return _in_words([_condition(case) for case in cases])
    values = list(setup.cases.values())
    if not is_numeric(values):
        return f"for {setup.varied} = {_in_words([value_text(setup.cases[c]) for c in cases])}"
    ranges = []
    for is_inside, group in itertools.groupby(setup.cases, cases.__contains__):
        if is_inside:
            inside = [setup.cases[case] for case in group]
            first, last = inside[0], inside[-1]
            if (first == values[0]) != (last == values[-1]):
                ranges.append(f"up to {last:,}" if first == values[0] else f"from {first:,}")
            else:
                ranges.append(f"at {first:,}" if first == last else f"from {first:,} to {last:,}")
    return f"with {setup.varied} {_in_words(ranges)}"


def site(setup: Setup) -> str:
    """The scenario's title. Version 0.2 stored none, so there the gains file is added."""
    if setup.sweep.title:
        return setup.sweep.title
    scenario, file = setup.sweep.scenario, setup.sweep.settings.get("gains.file")
    return f"{scenario} with the gains of {PurePath(str(file)).name}" if file else scenario


def _in_words(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def outcome(findings: Findings, case: str) -> str:
    """The verdict on a case and its ground, for a table."""
    verdict, reason = findings.verdict(case), findings.reason(case)
    if verdict == "pays":
        lost = [name for name, each in findings.judged[case].items() if each.verdict == "pays"]
        return f"pays: {reason}" if reason else f"pays in {lost[0] if len(lost) == 1 else 'both'}"
    return reason or verdict


def figures(findings: Findings, case: str) -> Iterator[str]:
    """Each measure's two cells in a table: the ratio, and `central`'s own share."""
    for judged in findings.judged[case].values():
        yield ratio_text(judged.ratio)
        yield "-" if judged.central is None else f"{math.floor(100 * judged.central + 1e-9)}%"


def ratio_text(ratio: Estimate | None) -> str:
    """Such as `0.98 (0.97-0.99)`. Rounded outwards, the interval still bears out its verdict."""
    if ratio is None or ratio.low is None or ratio.high is None:
        return f"{ratio.value:.2f} (unbounded)" if ratio else "-"
    low, high = math.floor(100 * ratio.low + 1e-9), math.ceil(100 * ratio.high - 1e-9)
    return f"{ratio.value:.2f} ({low / 100:.2f}-{high / 100:.2f})"


def size_text(setup: Setup) -> str:
    seeds = setup.sweep.seed_range
    sizes = [
        setup.aps and counted(setup.aps, "AP"),
        setup.channels and counted(setup.channels, "channel"),
        f"seeds {seeds[0]} to {seeds[-1]}",
        setup.learning_slots and f"{setup.learning_slots:,} slots of learning",
    ]
    return ", ".join(size for size in sizes if size)


def rule(setup: Setup) -> str:
    return (
        f"Each ratio is of {CENTRAL}'s steady share of the optimum, which stands beside it. "
        "Coordination is not needed where the paired 95% intervals lie above "
        f"{setup.least('rate'):g} for rate and {setup.least('efficiency'):g} for efficiency, and "
        "pays where either lies below."
    )


def cautions(findings: Findings) -> Iterator[str]:
    """What limits the verdicts."""
    if findings.is_void:
        return
    setup = findings.setup
    reasons = set(map(findings.reason, setup.cases))
    yield from (text for reason, text in _EXPLANATIONS.items() if reason in reasons)
    if findings.audit_status == "incomplete":
        yield "The audit is incomplete: nothing failed, but not everything could be checked."
    if left := setup.sweep.runs - len(findings.rows):
        yield f"Not yet run: {left:,} of {counted(setup.sweep.runs, 'run')}."
    if failed := sum(row.error is not None for row in findings.rows):
        yield f"{counted(failed, 'run')} failed. A case with a failed pair has no verdict."
    if setup.is_shortened:
        yield "Quick runs are shorter than the scenario's, which counts against a slow learner."


def settling(findings: Findings, folder: Path) -> tuple[str, str]:
    """How many seeds would settle what is inconclusive, and the command that adds them."""
    setup = findings.setup
    needs = {c: findings.seeds(c) for c in setup.cases if outcome(findings, c) == "inconclusive"}
    if not needs or len(findings.rows) < setup.sweep.runs:
        return "", ""
    parts = []
    for case, count in needs.items():
        where = f"at {value_text(setup.cases[case])}" if setup.varied else _condition(case)
        parts.append(f"about {count:,} {where}" if count else f"over {MOST_SAMPLES:,} {where}")
    text = f"Seeds that would settle it: {_in_words(parts)}."
    if not (counts := list(filter(None, needs.values()))):
        return text, ""
    affordable = (count for count in counts if count <= _MOST_GROWTH * setup.sweep.seeds)
    seeds = max(affordable, default=min(counts))
    if not setup.command:
        return f"{text} Repeat the validation in the same folder, with {seeds} seeds.", ""
    command = shlex.join([*setup.command, "--seeds", str(seeds), "--out", str(folder)])
    return f"{text} This keeps the runs so far, and goes on to {seeds}:", command
