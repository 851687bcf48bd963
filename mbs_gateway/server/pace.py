"""Holds a run to wall-clock time, and says why when it cannot keep up."""

from collections import Counter
from collections.abc import Collection, Sequence

from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.text import percent

REAL_TIME_SLOTS_PER_S = 16_000
"""A slot lasts 62.5 µs."""
_MOST_CREDIT_S = 0.25
_REVIEW_S = 2.0
_WELL_BEHIND = 0.8


class Pace:
    """It makes up for a short delay, but does not hurry after a pause."""

    def __init__(self, slots_per_s: float) -> None:
        self.slots_per_s = slots_per_s
        self._origin: float | None = None
        self._reviewed: tuple[int, float] | None = None
        self._waited_s = 0.0
        self._waited_for: Counter[int] = Counter()

    def allowance(self, slot: int, now: float) -> int:
        """How many slots from `slot` on are due by `now`."""
        if self._origin is None:
            self._origin = now
        behind_s = -self.wait_s(slot, now)
        if behind_s < 0:
            return 0
        self._origin += max(0.0, behind_s - _MOST_CREDIT_S)
        return 1 + int(min(min(behind_s, _MOST_CREDIT_S) * self.slots_per_s, MAX_PLAN_SLOTS))

    def wait_s(self, slot: int, now: float) -> float:
        """How long it is until `slot` is due."""
        return (self._origin or 0.0) + (slot + 1) / self.slots_per_s - now

    def note_wait(self, aps: Collection[int], seconds: float) -> None:
        """The run has stood still for these APs' plans."""
        self._waited_s += seconds
        for ap in aps:
            self._waited_for[ap] += round(1e6 * seconds)

    def review(self, slot: int, now: float, names: Sequence[str]) -> str | None:
        """Call this often. Every few seconds it says if the run has been well behind, and why."""
        first, began = self._reviewed = self._reviewed or (slot, now)
        if (seconds := now - began) < max(_REVIEW_S, 20 / self.slots_per_s):
            return None
        speed, waited, slowest = (slot - first) / seconds, self._waited_s, self._waited_for
        self._reviewed, self._waited_s, self._waited_for = (slot, now), 0.0, Counter()
        if speed >= _WELL_BEHIND * self.slots_per_s:
            return None
        why = "the gateway cannot compute them any faster"
        if waited > seconds / 2:
            why = (
                f"the gateway spends {percent(waited / seconds)} of its time waiting for plans, "
                f"most of all for those of {names[slowest.most_common(1)[0][0]]}"
            )
        return f"behind its pace, at {speed:,.0f} of {self.slots_per_s:,.10g} slots/s: {why}"
