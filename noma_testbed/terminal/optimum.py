"""The gains of a scenario, with the best allocation marked on them."""

import math

from mbs_gateway.optimum.allocation import Optimum
from mbs_gateway.optimum.joint import JointOptimum
from mbs_gateway.results.wording import megabits, watts
from mbs_gateway.scenario import schedule
from mbs_gateway.scenario.model import Scenario
from noma_testbed.terminal import plain_console, plain_table

_COLUMN_WIDTH = 10


def print_optimum(scenario: Scenario, optimum: Optimum | None, joint: JointOptimum | None) -> None:
    console, table = plain_console(), plain_table("AP")
    allocation = (optimum and optimum.allocation) or ((),) * len(scenario.aps)
    best = "the best allocation"
    if joint and schedule.stages(scenario.run)[0].stage == "joint":
        allocation, best = joint.allocation, "the joint optimum's channels"
    rows = list(zip(scenario.aps, scenario.gain_db.tolist(), allocation, strict=True))
    if (len(scenario.channels) + 1) * _COLUMN_WIDTH <= console.width:
        console.print(f"Gain in dB on each channel; * marks {best}.\n")
        for label in scenario.channels:
            table.add_column(label, justify="right", overflow="fold")
        for ap, gains, held in rows:
            cells = [_db(gain) + ("*" if m in held else " ") for m, gain in enumerate(gains)]
            table.add_row(ap.name, *cells)
    else:
        console.print(f"{best.capitalize()}; --json gives every gain.\n")
        table.add_column("Channels (gain in dB)")
        for ap, gains, held in rows:
            cells = [f"{scenario.channels[m]} ({_db(gains[m])})" for m in held]
            table.add_row(ap.name, ", ".join(cells))
    console.print(table)
    if optimum is None:
        console.print("\nOptimum sum reward: none, since the APs want more places than there are")
    else:
        bound = "" if optimum.exact else " (an upper bound: the solver ran out of time)"
        console.print(f"\nOptimum sum reward: {optimum.value:.7g}{bound}")
    if joint is None:
        console.print("Joint optimum: not solved, since channels times levels is too large")
        return
    console.print(
        f"Joint optimum: {megabits(joint.rate_mbps)} at {watts(joint.power_w)} "
        "(the most rate within the budgets, at the least power)"
    )


def _db(gain: float) -> str:
    return f"{gain:.1f}" if math.isfinite(gain) else "-"
