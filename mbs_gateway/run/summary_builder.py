"""Reads the result of a run off its ledger."""

import platform
from collections.abc import Iterator
from typing import Any

import numpy as np
import zmq

from mbs_gateway.engine import Engine
from mbs_gateway.optimum.allocation import Allocation, channel_loads
from mbs_gateway.optimum.joint import JointOptimum
from mbs_gateway.results.delivery import FAINT_DB
from mbs_gateway.results.stored import ApSummary, JointOptimumSummary, Regret, Traffic, gain_table
from mbs_gateway.scenario import schedule
from mbs_gateway.scenario.conditions import conditions_of
from mbs_gateway.scenario.timing import timing_of
from noma_common.records import NO_CHANNEL
from noma_common.text import percent, some_of
from noma_common.version import PROTOCOL, __version__

_MANY_FAINT = 0.05


class SummaryBuilder:
    """The last slot played is the final allocation; rate and power are means over `operate`."""

    def __init__(self, engine: Engine) -> None:
        self._scenario, self._ledger, self._present = engine.scenario, engine.ledger, engine.active
        self._allocation: Allocation = self._ledger.holdings.last()
        self._is_usable = np.isfinite(engine.ledger.last_gain_db)
        self._loads = channel_loads(self._allocation, len(self._scenario.channels))
        self._digest, self._signals = engine.digest, engine.ledger.last_signals[:, None]
        self._transmitter_values = self._ledger.channel_values(self._signals["channel"])
        self._steady = self._ledger.second_half(-1)
        self._late_slots = engine.late_slots
        self._has_levels = self._scenario.run.power_slots > 0
        self._has_operated = self._has_levels and self._ledger.operate.slots > 0
        scenario, last_slot = self._scenario, min(engine.slot, self._scenario.run.slots - 1)
        self._off = [ap.name for ap in scenario.aps if not timing_of(scenario, ap).is_on(last_slot)]

    def fields(self, policies: list[str], traffic: list[Traffic] | None) -> dict[str, Any]:
        """The `Summary` fields that describe the outcome."""
        scenario, ledger, optimum = self._scenario, self._ledger, self._ledger.optimum
        digests = self._digest.by_ap()
        per_ap = [
            self._ap(ap, policy, digests[ap], traffic[ap] if traffic else None)
            for ap, policy in enumerate(policies)
        ]
        value = sum(ap.value for ap in per_ap)
        best = optimum and optimum.allocation
        starved = [ap.name for ap in per_ap if ap.steady_rate_mbps == 0]
        faults = list(self._faults())
        feasible = not faults and any(self._present)
        return {
            "scenario": scenario.name,
            "title": scenario.title,
            "seed": scenario.seed,
            "aps": [ap.name for ap in scenario.aps],
            "channels": list(scenario.channels),
            "gain_db": gain_table(ledger.last_gain_db.tolist()),
            "slots": ledger.slots,
            "stages": schedule.stages(scenario.run),
            "conditions": conditions_of(scenario),
            "versions": {
                "noma_testbed": __version__,
                "protocol": str(PROTOCOL),
                "python": platform.python_version(),
                "numpy": np.__version__,
                "libzmq": zmq.zmq_version(),
            },
            "allocation": list(map(list, self._allocation)),
            "feasible": feasible,
            "value": value,
            "optimum": optimum and optimum.value,
            "optimum_exact": optimum is None or optimum.exact,
            "optimal_allocation": best and list(map(list, best)),
            # Exactly 1 for an optimal allocation, whatever the order of summation.
            "ratio": round(value / optimum.value, 12) if feasible and optimum else None,
            "regret": Regret(
                ledger.channel_regret if optimum else None,
                ledger.power_regret if self._has_levels else None,
            ),
            "settled_slot": ledger.holdings.settled_slot(),
            "steady": ledger.steady(),
            "losses": self._steady.losses,
            "starved": starved,
            "late_slots": None if self._late_slots is None else sum(self._late_slots),
            "digest": self._digest.whole(),
            "per_ap": per_ap,
            "switched_off": self._off,
            "warnings": [*faults, *self._cautions(per_ap, starved)],
            **self._level_fields(),
            **_totals(per_ap),
        }

    def _ap(self, ap: int, policy: str, digest: str, traffic: Traffic | None) -> ApSummary:
        sums, transmitters = self._ledger.operate, self._scenario.transmitters[ap]
        slots, operated = sums.slots, self._has_operated
        steady_slots = float(self._steady.active_slots[transmitters.start])
        steady_mbps = float(self._steady.rate_mbps[transmitters].sum())
        return ApSummary(
            name=self._scenario.aps[ap].name,
            policy=policy,
            channel_count=self._scenario.aps[ap].channel_count,
            present=self._present[ap],
            value=float(self._transmitter_values[transmitters].sum()),
            rate_mbps=float(sums.rate_mbps[transmitters].sum() / slots) if operated else None,
            power_w=float(sums.power_w[transmitters].sum() / slots) if operated else None,
            outage=float(1 - sums.delivered[transmitters].mean() / slots) if operated else None,
            transmit_power_w=[power_w or None for _, _, power_w, _ in self._last_signals(ap)],
            decoded=[decoded for *_, decoded in self._last_signals(ap)],
            digest=digest,
            traffic=traffic,
            late_slots=self._late_slots[ap] if self._late_slots else None,
            steady_rate_mbps=steady_mbps / steady_slots if steady_slots else None,
        )

    def _last_signals(self, ap: int) -> list[tuple[int, int, float, bool]]:
        ledger, own = self._ledger, self._scenario.transmitters[ap]
        both = zip(
            ledger.last_signals[own].tolist(), ledger.last_decoded[own].tolist(), strict=True
        )
        return sorted((*signal, decoded) for signal, decoded in both if signal[0] != NO_CHANNEL)

    def _level_fields(self) -> dict[str, Any]:
        if not self._has_levels:
            return dict.fromkeys(("levels", "power_value", "power_optimum"))
        joint = self._ledger.joint_optimum
        return {
            "levels": [
                [level if level >= 0 else None for _, level, _, _ in self._last_signals(ap)]
                for ap in range(len(self._present))
            ],
            "power_value": self._ledger.level_reward(
                self._signals, self._ledger.last_decoded[:, None]
            ),
            "power_optimum": self._ledger.level_optimum.levels(self._allocation)[0],
            "joint_optimum": joint and _joint_summary(joint),
            "rate_share": self._ledger.operate.rate_share,
            "efficiency_share": self._ledger.operate.efficiency_share,
        }

    def _faults(self) -> Iterator[str]:
        """Why the final allocation is not feasible."""
        scenario = self._scenario
        overloaded = np.flatnonzero(self._loads > scenario.max_per_channel)
        if overloaded.size:
            named = some_of([f"{scenario.channels[m]} ({self._loads[m]} APs)" for m in overloaded])
            beta = scenario.max_per_channel
            limit = f"at most {beta} APs fit" if beta > 1 else "only one AP fits"
            yield f"Overloaded channels earn nothing ({limit}): {named}."
        short = [
            own.name
            for ap, (own, held) in enumerate(zip(scenario.aps, self._allocation, strict=True))
            if self._present[ap]
            and np.count_nonzero(self._is_usable[ap, list(held)]) < own.channel_count
        ]
        if short and not scenario.is_overloaded:
            yield f"Short of usable channels: {some_of(short)}."

    def _cautions(self, per_ap: list[ApSummary], starved: list[str]) -> Iterator[str]:
        if absent := [ap.name for ap in per_ap if not (ap.present or ap.name in self._off)]:
            yield f"Absent at the end, and left out of the optimum: {some_of(absent)}."
        if starved:
            yield f"Delivered nothing in the second half of learning: {some_of(starved)}."
        scenario, operate, steady = self._scenario, self._ledger.operate, self._steady
        # Under fading or overload some outage is the rule, and stray lost blocks are no news.
        is_usual = scenario.fading or scenario.is_overloaded
        least = 0.05 if scenario.radio.sic == "bler" else 0
        outages = {ap.name: ap.outage or 0 for ap in per_ap if ap.present}
        out = [f"{name} ({percent(share)})" for name, share in outages.items() if share > least]
        if out and not is_usual:
            yield f"In outage (share of their channels that deliver nothing): {some_of(out)}."
        faint = max(sums.faint / max(sums.delivered.sum(), 1) for sums in (operate, steady))
        if faint > _MANY_FAINT:
            yield (
                f"{percent(faint)} of the decoded signals arrived over {FAINT_DB} dB below their "
                "level. Only ideal SIC decodes those, so the efficiency shares charge them the "
                'power that their level needs. Try radio.sic = "bler".'
            )
        if (optimum := self._ledger.optimum) and not optimum.exact:
            yield "The solver ran out of time: the optimum shown is an upper bound."


def _joint_summary(joint: JointOptimum) -> JointOptimumSummary:
    allocation = list(map(list, joint.allocation))
    levels = [own[held].tolist() for own, held in zip(joint.levels, allocation, strict=True)]
    return JointOptimumSummary(joint.rate_mbps, joint.power_w, allocation, levels)


def _totals(per_ap: list[ApSummary]) -> dict[str, float | None]:
    rates = [ap.rate_mbps for ap in per_ap if ap.rate_mbps is not None]
    power_w = sum(ap.power_w or 0.0 for ap in per_ap)
    squares = sum(rate**2 for rate in rates) * sum(ap.present for ap in per_ap)
    return {
        "rate_mbps": sum(rates) if rates else None,
        "power_w": power_w if rates else None,
        "energy_efficiency_mbit_per_j": sum(rates) / power_w if power_w else None,
        "jain_fairness": min(sum(rates) ** 2 / squares, 1.0) if squares else None,
    }
