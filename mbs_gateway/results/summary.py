"""The result of a run in memory: what `summary.json` holds, and enough to draw every chart."""

from dataclasses import dataclass, field, replace
from typing import Any

import msgspec
import numpy as np

from mbs_gateway.results.stored import Event, StoredSummary
from mbs_gateway.results.timeline import Window
from mbs_gateway.results.wording import html_table
from mbs_gateway.scenario.model import Scenario


@dataclass(frozen=True)
class History:
    """What a summary carries beside its fields. `scenario` is as `at_last_slot` gives it."""

    timeline: list[Window] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    scenario: Scenario | None = None


class Summary(StoredSummary, frozen=True, kw_only=True, dict=True):
    """The result of a run of K APs on M channels. `docs/run-folder.md` defines every field.

    APs, channels and levels are numbered from 0. A figure that does not apply is None.

    Attributes:
        status: `finished`, `interrupted` or `failed`.
        gain_db: K rows of M gains in the last slot; None for an unusable link.
        allocation: Each AP's channels in the last slot, and `levels` the level on each.
        value: The allocation's true mean sum reward, and `optimum` the best feasible one.
        ratio: `value / optimum`; None unless the allocation is `feasible`.
        rate_mbps: The total decoded rate, as a mean over the `operate` stage.
        power_w: The total transmit power, likewise.
        regret: Summed over the channel stage, and over the power stage.
        digest: SHA-256 of every choice and outcome. Runs with one digest played the same slots.
        per_ap: Each AP's part of the totals, and its traffic. `pandas.DataFrame` takes it.
        steady: The shares over the second half of the learning stages.
        losses: Where the rest of the steady rate went.
        starved: The APs that were on in those slots, and delivered nothing.
        conditions: A phrase for each of drift, replay, wrong feedback and so on that the run had.
    """

    @property
    def timeline(self) -> list[Window]:
        """The rows of `timeline.csv`, which `simulate` and `load_run` keep."""
        return self.history.timeline

    @property
    def history(self) -> History:
        """It is no field, so that JSON, `repr` and `==` leave it out."""
        history: History = self.__dict__.get("history", History())
        return history

    def with_history(self, history: History) -> "Summary":
        return _restored(msgspec.structs.asdict(self), history)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (msgspec.structs.asdict(self), self.history)

    def __copy__(self) -> "Summary":
        return self.with_history(self.history)

    def _repr_html_(self) -> str:
        return html_table(self)


def _restored(fields: dict[str, Any], history: History) -> Summary:
    summary = Summary(**fields)
    summary.__dict__["history"] = history
    return summary


def at_last_slot(scenario: Scenario, summary: Summary) -> Scenario:
    """`scenario` with the gains that its run ended on, and nothing large or hard to pickle."""
    gain_db = np.array(summary.gain_db, float)
    gain_db[np.isnan(gain_db)] = -np.inf
    return replace(scenario, gain_db=gain_db, snapshots_db=None, policy_classes={})
