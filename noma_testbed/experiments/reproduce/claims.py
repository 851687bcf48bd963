"""The claims of section VII of the paper, each judged by our own runs."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

from noma_common.text import percent
from noma_testbed.experiments.reproduce.bands import BANDS, band_claim, growth_claim
from noma_testbed.experiments.reproduce.judging import (
    Claim,
    all_of,
    any_of,
    judge,
    rounded,
    untestable,
)
from noma_testbed.experiments.reproduce.records import (
    EXPLORATIONS,
    HORIZON_SLOTS,
    Curves,
    Results,
    Trial,
)
from noma_testbed.experiments.statistics import Estimate, geometric_mean, mean, proportion

CLAIMED_ERROR_PERCENT = 0.011
_SAME_RATE_MBPS = 5.0
_CLAIMED_EPOCH = 4
_UNEQUAL = "A quick reproduction gives ucb2d fewer slots than its rival, so it cannot judge this."


def judge_claims(results: Results) -> list[Claim]:
    """A folder of format 1 lacks the runs that today's rules need, so it keeps its own rules."""
    regret, error = [band_claim(band, results) for band in BANDS], _estimation_error(results)
    paired = results.on_drops_of("ucb2d")
    against_ucb = [_rate(paired), _efficiency(paired)]
    if not results.design.has_first_rules:
        scale = "the scale of its rewards or the base of its logarithm"
        regret = [growth_claim(results), *(untestable(claim, scale) for claim in regret)]
        error = untestable(error, "the law of its reward noise")
        if results.design.ucb_slots < HORIZON_SLOTS:
            against_ucb = [
                replace(claim, verdict="inconclusive", evidence=[_UNEQUAL, *claim.evidence])
                for claim in against_ucb
            ]
    convergence = _channel_convergence(results), _power_convergence(results)
    return [*regret, error, _ap_count(results), *convergence, *against_ucb]


def optimal_by_epoch(curves: list[Curves]) -> list[Estimate]:
    """The share of drops whose exploitation phase plays an optimum, from epoch 1 on."""
    by_epoch = zip(*(curve.epochs for curve in curves), strict=True)
    return [proportion(epoch.is_optimal for epoch in epochs) for epochs in by_epoch]


def _estimation_error(results: Results) -> Claim:
    errors = {
        name: mean(100 * (t.channel.estimate_error[-1] or 0.0) for t in results.trials[name])
        for name in EXPLORATIONS
    }
    floors = [
        100 * fmean(trial.sampling_error or 0.0 for trial in results.trials[name])
        for name in EXPLORATIONS
    ]
    as_fraction = all_of(judge(e, high=100 * CLAIMED_ERROR_PERCENT) for e in errors.values())
    return Claim(
        "Error of the estimated rewards",
        f"under {CLAIMED_ERROR_PERCENT}%",
        "; ".join(f"{name} {error.text('{:.3f}%'.format)}" for name, error in errors.items()),
        all_of(judge(error, high=CLAIMED_ERROR_PERCENT) for error in errors.values()),
        reading=(
            "Σ|μ̂ − μ| / Σμ over an AP's rewards when alone on a channel, at the end of the channel "
            "stage, as a mean over APs and drops. Both kinds of exploration must meet it."
        ),
        evidence=[
            f"Reward noise alone predicts {floors[0]:.3f}% and {floors[1]:.3f}% from this many "
            f"samples. The paper's figure takes {rounded((floors[0] / CLAIMED_ERROR_PERCENT) ** 2)}"
            " times the constant exploration, or less noise than ours; it gives no noise law.",
            f"If its 1.1 × 10⁻² is a fraction, that is 1.1%, the verdict is: {as_fraction}.",
        ],
    )


def _ap_count(results: Results) -> Claim:
    by_drop = zip(*(results.trials[name] for name in EXPLORATIONS), strict=True)
    exact = proportion(all(t.channel.aps_error[-1] == 0 for t in trials) for trials in by_drop)
    curves = [trial.channel for name in EXPLORATIONS for trial in results.trials[name]]
    wrong = [s for c in curves for s, error in zip(c.slots, c.aps_error, strict=True) if error != 0]
    return Claim(
        "The APs learn their number",
        "K̂ = K",
        f"in {exact.text(percent)} of drops",
        judge(exact, low=0.5) if exact.value == 1 else "not reproduced",
        reading=(
            "The APs' mean K̂ at the end of the channel stage, with both kinds of exploration. One "
            "wrong drop refutes it."
        ),
        evidence=[f"No run has a wrong K̂ after slot {max(wrong, default=0):,}."]
        * (exact.value == 1),
    )


def _channel_convergence(results: Results) -> Claim:
    kinds = EXPLORATIONS[:1] if results.design.has_first_rules else EXPLORATIONS
    by_kind = {name: optimal_by_epoch([t.channel for t in results.trials[name]]) for name in kinds}
    claimed = {name: shares[_CLAIMED_EPOCH - 1] for name, shares in by_kind.items()}
    curves, shares = [trial.channel for trial in results.trials["constant"]], by_kind["constant"]
    ever = proportion(any(e.is_optimal for e in c.epochs[:_CLAIMED_EPOCH]) for c in curves)
    kept = proportion(curve.epochs[-1].kept_first_match for curve in curves)
    ours = [f"in {share.text(percent)} of drops" for share in claimed.values()]
    return Claim(
        "Optimal channels by the fourth epoch",
        "reached",
        "; ".join(map(" ".join, zip(kinds, ours, strict=True))) if kinds[1:] else ours[0],
        any_of(judge(share, low=0.5) for share in claimed.values()),
        reading=(
            "The share of drops that exploit an optimal allocation in epoch 4, with "
            f"{' or '.join(kinds)} exploration: the paper does not say which it means. More than "
            "half must."
        ),
        evidence=[
            f"With constant exploration: {_by_epoch(shares).lower()} In {ever.text(percent)} of "
            "drops at least one of the first four is optimal.",
            f"In {kept.text(percent)} of drops the last epoch exploits the very allocation that "
            "its matching phase held in its first window. A content AP experiments with a "
            "probability of ε^c ≈ 4 × 10⁻³⁵, so the matching ends at the first state in which all "
            "are content, and each epoch draws anew.",
        ],
    )


def _power_convergence(results: Results) -> Claim:
    trials = results.trials["constant"]
    shares = optimal_by_epoch([trial.power for trial in trials])
    full_rate = proportion(_is_full(t.power.epochs[0].rate_mbps or 0.0, t) for t in trials)
    return Claim(
        "Optimal levels in the first epoch",
        "reached",
        f"in {shares[0].text(percent)} of drops",
        judge(shares[0], low=0.5),
        reading=(
            "The share of drops in which the first epoch of the power stage exploits the best "
            "levels on every channel held. More than half must."
        ),
        evidence=[
            _by_epoch(shares),
            f"The first epoch reaches the optimum's rate in {full_rate.text(percent)} of drops. "
            "Rate needs only distinct levels on each channel; the optimum also needs the right AP "
            f"on top. Read as a claim about rate, the verdict is: {judge(full_rate, low=0.5)}.",
        ],
    )


def _by_epoch(shares: list[Estimate]) -> str:
    listed = ", ".join(percent(share.value) for share in shares)
    return f"In epochs 1 to {len(shares)} the share is {listed}."


def _is_full(rate_mbps: float, trial: Trial) -> bool:
    return rate_mbps > 0.99 * trial.optimal_rate_mbps


def _pairs(results: Results) -> Iterator[tuple[Trial, Trial]]:
    return zip(results.trials["constant"], results.trials["ucb2d"], strict=True)


def _rate(results: Results) -> Claim:
    lead = mean(paper.rate_mbps - ucb.rate_mbps for paper, ucb in _pairs(results))
    paper, ucb = results.trials["constant"], results.trials["ucb2d"]
    halfway = fmean(trial.power.late_mean(trial.power.rate_mbps, 0.5) for trial in ucb)
    full = [percent(fmean(_is_full(t.rate_mbps, t) for t in trials)) for trials in (paper, ucb)]
    return Claim(
        "Rate, against two-dimensional UCB",
        "the same",
        f"{lead.text('{:+.1f}'.format)} Mbit/s".replace("-", "−"),
        judge(lead, -_SAME_RATE_MBPS, _SAME_RATE_MBPS),
        reading=(
            "The paper's policy less ucb2d on the same drop, over the last tenth of the stage in "
            f"which levels are learned. It must be within {_SAME_RATE_MBPS:g} Mbit/s, a twentieth "
            "of the highest rate."
        ),
        evidence=[
            f"The paper's policy ends at {fmean(t.rate_mbps for t in paper):.1f} Mbit/s, and ucb2d "
            f"at {fmean(t.rate_mbps for t in ucb):.1f}. They are within 1% of the optimum's rate "
            f"in {full[0]} and {full[1]} of drops.",
            f"ucb2d had {results.design.ucb_slots:,} slots, and stood at {halfway:.1f} Mbit/s "
            "halfway through them. The paper does not say how long it ran.",
        ],
    )


def _efficiency(results: Results) -> Claim:
    title, paper = "Energy efficiency, against two-dimensional UCB", "more than 2×"
    pairs = [(own, ucb) for own, ucb in _pairs(results) if own.efficiency and ucb.efficiency]
    reading = (
        "The paper's policy over ucb2d on the same drop and slots as for rate. It is the geometric "
        f"mean over the {len(pairs)} drops in which both deliver anything."
    )
    if not pairs:
        return Claim(title, paper, "no such drop", "inconclusive", reading)
    ratios = [own.efficiency / ucb.efficiency for own, ucb in pairs]
    gain = geometric_mean(ratios)
    central = geometric_mean(own.optimal_efficiency / ucb.efficiency for own, ucb in pairs)
    thrifty = geometric_mean(
        own.optimal_efficiency / paid.optimal_efficiency
        for own, paid in zip(results.trials["efficient"], results.trials["constant"], strict=True)
    )
    times = "{:.2f}×".format
    evidence = [
        f"Single drops range from {times(min(ratios))} to {times(max(ratios))}, and "
        f"{percent(fmean(ratio > 2 for ratio in ratios))} of them pass 2×.",
        f"The central optimum of the paper's own rewards would reach {central.text(times)}. The "
        f"optimum of the efficient power reward, on the same channels, has {thrifty.text(times)} "
        "its energy efficiency, because it gives the top level to the stronger AP.",
    ]
    return Claim(title, paper, gain.text(times), judge(gain, low=2), reading, evidence)
