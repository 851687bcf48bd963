"""What a sweep folder stores. `docs/sweeps.md` defines each field."""

import itertools
from collections.abc import Iterator
from typing import Any, TypeAlias

from msgspec import Struct

from noma_common.builtin import CENTRAL
from noma_common.text import counted, some_of
from noma_testbed.experiments.sweep.vary import variant_text

FORMAT = 1

Variant: TypeAlias = dict[str, Any]
RunKey: TypeAlias = tuple[str, str, int]


class Measures(Struct, frozen=True, kw_only=True):
    """The columns of `results.csv` that a finished run fills."""

    aps: int
    channels: int
    feasible: bool
    share: float | None
    """Of the optimum; 0 if the final allocation is not feasible, and None under overload."""
    value: float
    optimum: float | None
    optimum_exact: bool
    channel_regret: float | None
    power_regret: float | None
    rate_mbps: float | None
    power_w: float | None
    energy_efficiency_mbit_per_j: float | None
    jain_fairness: float | None
    settled_slot: int | None
    slots: int
    digest: str
    version: str
    wall_s: float
    # None where they do not apply, and in the runs of version 0.1.
    optimum_rate_mbps: float | None = None
    optimum_power_w: float | None = None
    rate_share: float | None = None
    efficiency_share: float | None = None
    steady_share: float | None = None
    steady_rate_share: float | None = None
    steady_efficiency_share: float | None = None
    steady_worst_outage: float | None = None
    messages: int | None = None
    """With `message_bytes`, what `central` would exchange with its APs."""
    message_bytes: int | None = None
    lost_to_collisions: float | None = None
    lost_to_block_errors: float | None = None
    lost_to_pilots_and_silence: float | None = None
    starved_aps: int | None = None


class Curve(Struct, frozen=True):
    """The stage in which channels are chosen, cut at `slots`."""

    slots: list[int]
    share: list[float]
    """The mean since the previous cut."""
    regret: list[float]
    # As `share`, in a joint stage. The runs of version 0.2 and earlier have neither.
    rate_share: list[float] = []
    efficiency_share: list[float] = []


class Row(Struct, frozen=True, omit_defaults=True):
    """One line of `runs.jsonl`. It has either measures and a curve, or an error."""

    policy: str
    variant: Variant
    seed: int
    measures: Measures | None = None
    curve: Curve | None = None
    error: str | None = None

    @property
    def key(self) -> RunKey:
        return variant_text(self.variant), self.policy, self.seed


class Fingerprint(Struct, frozen=True):
    """All that fixes the runs of one policy in one variant, by name. Long values are hashed."""

    policy: str
    variant: Variant
    facts: dict[str, str]
    code: dict[str, str] = {}
    """The modules behind the policy. Only those that both sweeps list are compared."""

    @property
    def key(self) -> tuple[str, str]:
        """How the key of each of its runs begins."""
        return variant_text(self.variant), self.policy


class Manifest(Struct, frozen=True, kw_only=True):
    """`sweep.json`."""

    format: int = FORMAT
    scenario: str
    title: str | None = None
    settings: dict[str, Any]
    policies: list[str]
    vary: dict[str, list[Any]]
    first_seed: int
    seeds: int
    fingerprints: list[Fingerprint]

    @property
    def seed_range(self) -> range:
        return range(self.first_seed, self.first_seed + self.seeds)

    @property
    def runs(self) -> int:
        return len(variants(self.vary)) * len(self.policies) * self.seeds

    def caution(self, finished: list[Row]) -> str | None:
        """Of the runs whose results have been corrected since they were stored."""
        with_events = [mark.variant for mark in self.fingerprints if "the events" in mark.facts]
        rows = [row for row in finished if row.policy == CENTRAL and row.variant in with_events]
        if not (count := sum(row.measures.version == "0.2.0" for row in rows if row.measures)):
            return None
        return (
            f"holds {counted(count, 'run')} of `central` with events from version 0.2.0, where an "
            "AP that was switched on had to wait. They understate `central`, and are kept: to run "
            "them anew, choose another --out."
        )

    def differences(self, stored: "Manifest", finished: list[Row]) -> Iterator[str]:
        """Why the `finished` runs of the sweep `stored` are not runs of this one."""
        if stored.vary.keys() != self.vary.keys():
            was, now = (some_of(list(manifest.vary)) or "nothing" for manifest in (stored, self))
            yield f"it varies {was}, not {now}"
            return
        old, new = ({mark.key: mark for mark in each.fingerprints} for each in (stored, self))
        for variant, policy in dict.fromkeys(row.key[:2] for row in finished):
            if policy not in self.policies:
                yield f"it has runs of the policy {policy}"
            elif (variant, policy) not in new:
                yield f"it has runs of {policy} with {variant or 'other settings'}"
            else:
                mark, asked = old.get((variant, policy)), new[variant, policy]
                code = mark.code if mark else {}
                yield from (f"{x} changed" for x in code if asked.code.get(x, code[x]) != code[x])
                before, after = mark.facts if mark else {}, asked.facts
                every = after | before if len(after) > len(before) else before | after
                names = (name for name in every if before.get(name) != after.get(name))
                if name := next(names, None):  # The later facts often follow from the first.
                    yield _change(name, before.get(name, "unset"), after.get(name, "unset"))
        if (last := max(row.seed for row in finished)) > self.seed_range[-1]:
            yield f"it has runs up to seed {last}, not {self.seed_range[-1]}"


def variants(vary: dict[str, list[Any]]) -> list[Variant]:
    """Every combination, with the last key changing fastest. With no key there is one."""
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]


def _change(name: str, before: str, after: str) -> str:
    is_hashed = before.startswith("hash ") or after.startswith("hash ")
    return f"{name} changed" if is_hashed else f"{name} was {before}, not {after}"
