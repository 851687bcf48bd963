"""One run of a sweep, packed so that a worker needs none of the user's files."""

import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

from mbs_gateway.results.stored import Losses, Steady
from mbs_gateway.results.summary import Summary
from mbs_gateway.results.timeline import Window
from mbs_gateway.scenario import Scenario
from noma_common.errors import NomaError
from noma_common.user_code import split_class_name
from noma_common.version import __version__
from noma_testbed.drivers.in_process import Collector, simulate_observed
from noma_testbed.experiments.sweep.records import Curve, Measures, Row, RunKey, Variant
from noma_testbed.experiments.sweep.source import renamed
from noma_testbed.experiments.sweep.vary import variant_text
from noma_testbed.scenarios.reseeding import GainsRecipe, at_seed

_CURVE_GROWTH = 1.2


@dataclass(frozen=True)
class SweepJob:
    policy: str
    variant: Variant
    scenario: Scenario
    """Resolved at the sweep's first seed. Gains from a file travel in it."""
    recipe: GainsRecipe | None
    policy_files: dict[str, bytes]
    """By their path on the user's machine."""
    seed: int = 0

    @property
    def key(self) -> RunKey:
        return variant_text(self.variant), self.policy, self.seed

    def failed(self, reason: str) -> Row:
        return Row(self.policy, self.variant, self.seed, error=reason)

    def perform(self) -> Row:
        """The run that `noma simulate` would make with the same options and seed."""
        with tempfile.TemporaryDirectory(prefix="noma-") as folder:
            copies, kept = _unpack(self.policy_files, Path(folder)), Collector()
            try:
                scenario = at_seed(self.scenario, self.recipe, self.seed)
                summary = simulate_observed(_with_copies(scenario, copies), kept)
            except NomaError as error:
                reason = str(error)
                for original, copy in copies.items():
                    reason = reason.replace(copy, original)
                return self.failed(reason)
        return Row(self.policy, self.variant, self.seed, _measures(summary), _curve(kept.windows))


def policy_files(scenario: Scenario) -> dict[str, bytes]:
    """The files of the policies, and of the decoder."""
    names = [*(ap.policy for ap in scenario.aps), scenario.radio.model or ""]
    files = dict.fromkeys(split_class_name(name)[0] for name in names)
    return {file: Path(file).read_bytes() for file in files if file}


def _unpack(files: dict[str, bytes], folder: Path) -> dict[str, str]:
    copies = {path: folder / f"policy{number}.py" for number, path in enumerate(files)}
    for path, copy in copies.items():
        copy.write_bytes(files[path])
    return {path: os.fspath(copy) for path, copy in copies.items()}


def _with_copies(scenario: Scenario, copies: dict[str, str]) -> Scenario:
    def copied(name: str) -> str:
        file, class_name = split_class_name(name)
        return f"{copies[file]}:{class_name}" if file else name

    return renamed(scenario, copied)


def _measures(summary: Summary) -> Measures:
    best, traffic = summary.joint_optimum, [ap.traffic for ap in summary.per_ap if ap.traffic]
    derived = {
        "aps": len(summary.aps),
        "channels": len(summary.channels),
        "share": None if summary.optimum is None else summary.share,
        "channel_regret": summary.regret.channel,
        "power_regret": summary.regret.power,
        "optimum_rate_mbps": best and best.rate_mbps,
        "optimum_power_w": best and best.power_w,
        **{
            f"steady_{name}": getattr(summary.steady, name, None)
            for name in Steady.__struct_fields__
        },
        **{f"lost_to_{n}": getattr(summary.losses, n, None) for n in Losses.__struct_fields__},
        "messages": sum(each.messages_in + each.messages_out for each in traffic) or None,
        "message_bytes": sum(each.bytes_in + each.bytes_out for each in traffic) or None,
        "starved_aps": len(summary.starved),
        "version": __version__,
        "wall_s": round(summary.wall_s, 3),
    }
    copied = (name for name in Measures.__struct_fields__ if name not in derived)
    fields: dict[str, Any] = derived | {name: getattr(summary, name) for name in copied}
    return Measures(**fields)


def _curve(timeline: list[Window]) -> Curve:
    """Merges windows into stretches that grow, and that depend on the stage's length alone."""
    stretches: list[list[Window]] = []
    for window in (window for window in timeline if window.stage in ("channel", "joint")):
        if not stretches or window.start >= stretches[-1][0].start * _CURVE_GROWTH:
            stretches.append([])
        stretches[-1].append(window)
    curve = Curve([], [], [], [], [])
    for windows in stretches:
        curve.slots.append(windows[-1].end)
        if (regret := windows[-1].channel_regret) is not None:  # There is none under overload.
            curve.share.append(round(_mean(windows, "share"), 5))
            curve.regret.append(round(regret, 2))
        if windows[0].optimum_rate_mbps is not None:
            best_mbps, power_w = _mean(windows, "optimum_rate_mbps"), _mean(windows, _charged_w)
            rate = _mean(windows, "rate_mbps") / best_mbps if best_mbps else 0.0
            thrift = _mean(windows, "optimum_power_w") / power_w if power_w else 0.0
            curve.rate_share.append(round(rate, 5))
            curve.efficiency_share.append(round(rate * thrift, 5))
    return curve


def _charged_w(window: Window) -> float:
    """The power that the efficiency share counts, which under ideal SIC can pass that sent."""
    if window.rate_share and window.efficiency_share and window.optimum_power_w:
        return window.optimum_power_w * window.rate_share / window.efficiency_share
    return window.power_w or 0.0


def _mean(windows: list[Window], what: str | Callable[[Window], float]) -> float:
    read = attrgetter(what) if isinstance(what, str) else what
    total: float = sum(read(window) * (window.end - window.start) for window in windows)
    return total / (windows[-1].end - windows[0].start)
