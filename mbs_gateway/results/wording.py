"""A run's result in words, as the terminal, a notebook and the report all give it."""

from collections.abc import Iterator
from html import escape

from mbs_gateway.results.stored import StoredSummary
from noma_common.text import counted, percent, printable, some_of

_CONDITIONS = {
    "drift": "Gain drift",
    "replay": "Gain replay",
    "feedback": "Wrong feedback",
    "residual": "SIC residual",
    "clocks": "Own clocks",
    "events": "Scripted events",
}


def watts(power_w: float | None) -> str:
    if power_w is None:
        return "-"
    scale, unit = next((u for u in ((1.0, "W"), (1e-3, "mW")) if power_w >= u[0]), (1e-6, "µW"))
    return f"{power_w / scale:.4g} {unit}"


def condition_rows(summary: StoredSummary) -> list[tuple[str, str]]:
    """The name and the setting of each condition that the run had."""
    return [(_CONDITIONS.get(key, key), text) for key, text in summary.conditions.items()]


def result_rows(summary: StoredSummary) -> Iterator[tuple[str, str]]:
    """The name and the value of each main figure that applies."""
    at_the_end = " at the end" if summary.gains_move else ""
    yield "Share of the optimum", _final_share(summary) + at_the_end
    if summary.settled_slot is not None:
        name = "Last allocation since" if summary.gains_move else "Settled at"
        yield name, f"slot {summary.settled_slot:,}"
    regret = summary.regret
    power_regret = "" if regret.power is None else f", {round(regret.power):,} on power"
    yield "Regret", f"{round(regret.channel):,} on channels{power_regret}"
    if summary.rate_mbps is not None:
        yield "Rate and power", f"{summary.rate_mbps:.1f} Mbit/s for {watts(summary.power_w)}"
    if summary.energy_efficiency_mbit_per_j is not None:
        yield "Energy efficiency", f"{summary.energy_efficiency_mbit_per_j:,.0f} Mbit/J"
    if best := summary.joint_optimum:
        yield "Joint optimum", f"{best.rate_mbps:.1f} Mbit/s for {watts(best.power_w)}{at_the_end}"
    if shares := _joint_shares(summary.rate_share, summary.efficiency_share):
        yield "Against joint optimum", f"{shares}, while operating"
    if steady := summary.steady:
        parts = [] if steady.share is None else [f"share {percent(steady.share, 1)}"]
        parts += filter(None, [_joint_shares(steady.rate_share, steady.efficiency_share)])
        if parts:
            yield "Steady state", ", ".join(parts)
        if steady.worst_outage is not None:
            outage = percent(steady.worst_outage, 1)
            yield "Worst steady outage", f"{outage} of one AP's channels"
    if summary.switched_off:
        yield "Switched off", f"{some_of(summary.switched_off)} at the end"


def html_table(summary: StoredSummary) -> str:
    """A small table for a notebook."""
    size = f"{counted(len(summary.aps), 'AP')} on {counted(len(summary.channels), 'channel')}"
    rows = [
        ("Scenario", f"{summary.scenario}: {size}, seed {summary.seed}"),
        ("Policy", summary.policy),
        ("Status", f"{summary.status} after {counted(summary.slots, 'slot')}"),
        *([("Cause", summary.reason)] if summary.reason else ()),
        *condition_rows(summary),
        *(result_rows(summary) if summary.slots else ()),
        *(("Warning", warning) for warning in summary.warnings if summary.slots),
    ]
    left = 'style="text-align: left"'
    lines = (
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>"
        for name, text in rows
    )
    # Jupyter would set a name such as `$a$` as a formula.
    return printable(f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>')


def absence(summary: StoredSummary, ap: str) -> str:
    """What stands in a table for the channels of an AP that is not present."""
    return "switched off" if ap in summary.switched_off else "absent"


def _final_share(summary: StoredSummary) -> str:
    if len(summary.switched_off) == len(summary.aps):
        return "none: every AP is switched off"
    if not any(ap.present for ap in summary.per_ap):
        return "none: every AP has left"
    share = "not feasible" if summary.ratio is None else percent(summary.ratio, 2)
    return f"{share} (sum reward {summary.value:.4g} of {summary.optimum:.4g})"


def _joint_shares(rate_share: float | None, efficiency_share: float | None) -> str:
    """Sending less can raise efficiency, so it never stands without the rate."""
    if rate_share is None or efficiency_share is None:
        return ""
    return f"rate {percent(rate_share, 1)}, efficiency {percent(efficiency_share, 1)}"
