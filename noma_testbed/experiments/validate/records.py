"""What a validation's folder stores, beside a sweep's records and one audited run."""

from collections.abc import Iterator
from typing import Any

from msgspec import Struct

from noma_testbed.experiments.sweep.records import Manifest, Row, Variant
from noma_testbed.experiments.sweep.vary import value_text, variant_text

FORMAT = 1
AUDITED_RUN = "audit"
"""The folder of the run that is audited."""
SELFISH = "selfish"
CONDITION = "condition"


class Tolerance(Struct, frozen=True):
    """The share of `central`'s figure that a policy may lose, and still need no coordination."""

    rate: float = 0.05
    efficiency: float = 0.25


class Setup(Struct, frozen=True, kw_only=True):
    """`validate.json`. A *case* is what gets a verdict: a condition, or a value of one key."""

    format: int = FORMAT
    sweep: Manifest
    """It varies `condition`, or that key. Its first policy is the one that is judged."""
    tolerance: Tolerance
    conditions: dict[str, str]
    """Each in words. Along a key, the one that holds throughout, if any."""
    aps: int | None
    """None if the cases differ in it, as for the next two."""
    channels: int | None
    learning_slots: int | None
    is_shortened: bool
    """Whether `--quick` made that fewer than the scenario's."""
    receiver_errs: bool = False
    fading: list[str] = []
    """The cases with fading."""
    draws_gains: bool | None = None
    """Whether each seed has gains of its own. Version 0.2 does not say."""
    command: list[str] = []
    """As it was typed, without `--seeds` and `--out`."""

    @property
    def policy(self) -> str:
        return self.sweep.policies[0]

    @property
    def varied(self) -> str | None:
        """The key of `--vary`."""
        return next((key for key in self.sweep.vary if key != CONDITION), None)

    @property
    def cases(self) -> dict[str, Any]:
        """Each one's condition or value, by its name."""
        ((key, values),) = self.sweep.vary.items()
        return {self.case_of({key: value}): value for value in values}

    @staticmethod
    def case_of(variant: Variant) -> str:
        return value_text(variant[CONDITION]) if CONDITION in variant else variant_text(variant)

    def least(self, measure: str) -> float:
        """The least ratio to `central` that is within the tolerance."""
        return 1 - float(getattr(self.tolerance, measure))

    def differences(self, stored: "Setup", finished: list[Row]) -> Iterator[str]:
        if stored.policy != self.policy:
            yield f"it judges {stored.policy}, not {self.policy}"
        else:
            yield from self.sweep.differences(stored.sweep, finished)
