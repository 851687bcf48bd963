"""When each AP is on the air, and how it numbers its slots. No AP is told any of this."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from mbs_gateway.scenario import schedule
from mbs_gateway.scenario.model import AccessPoint, Scenario
from noma_common.seeds import derive_seed

MOST_OFFSET_SLOTS = 100_000
MOST_DELAY_SLOTS = 5_000


@dataclass(frozen=True)
class Timing:
    """One AP's clock and scripted switches. Slots are the gateway's, counted from 0."""

    offset: int
    """What is added to a slot's number on the wire."""
    delay: int
    """The first slot in which it may send."""
    switches: tuple[tuple[int, bool], ...]
    late: dict[int, int]
    """By the slot for which a plan was due: how late it began in the run being repeated."""

    def is_on(self, slot: int) -> bool:
        """Whether the script has it switched on. Before its first event, it is the opposite."""
        if not self.switches:
            return True
        passed = bisect_right(self.switches, (slot, True))
        return self.switches[passed - 1][1] if passed else not self.switches[0][1]

    def may_send(self, slot: int) -> bool:
        return slot >= self.delay and self.is_on(slot)

    @cached_property
    def changes(self) -> list[int]:
        """The slots after 0 at which `is_on` or `may_send` can change, ascending."""
        return sorted({self.delay, *(slot for slot, _ in self.switches)} - {0})

    def next_sending(self, slot: int, end: int) -> int:
        """The first slot from `slot` on in which it may send, or `end` if that comes sooner."""
        if slot >= end or self.may_send(slot):
            return slot
        return next((s for s in self.changes if slot < s < end and self.may_send(s)), end)

    def next_silence(self, slot: int, end: int) -> int:
        """The first slot from `slot` on in which it may not send, or `end` if that comes sooner."""
        if not self.may_send(slot):
            return slot
        passed = bisect_right(self.switches, (slot, True))
        return min(self.switches[passed][0], end) if passed < len(self.switches) else end

    def next_planned(self, slot: int, end: int) -> int:
        """`next_sending`, past any slots in which it was late."""
        while (later := self.next_sending(slot + self.late.get(slot, 0), end)) != slot:
            slot = later
        return slot

    def sending_slots(self, end: int) -> int:
        """In how many of the slots before `end` it may send."""
        edges = [0, *(slot for slot in self.changes if slot < end), end]
        return sum(stop - start for start, stop in pairwise(edges) if self.may_send(start))


def timing_of(scenario: Scenario, ap: AccessPoint) -> Timing:
    late = {slot: slots for what, slot, slots in ap.lateness if what == "late"}
    timing = Timing(0, 0, ap.switches, late)
    if presence := {slot: what == "back" for what, slot, _ in ap.lateness if what != "late"}:
        # To lose an AP is to switch it off.
        there = Timing(0, 0, tuple(sorted({-1: True, **presence}.items())), {})
        slots = sorted({0, *presence, *timing.changes})
        states = [(slot, timing.is_on(slot) and there.is_on(slot)) for slot in slots]
        switches = [now for before, now in pairwise([(0, True), *states]) if before[1] != now[1]]
        timing = replace(timing, switches=tuple(switches))
    if scenario.run.clock == "common":
        return timing
    longest_delay = min(MOST_DELAY_SLOTS, schedule.stages(scenario.run)[0].end // 10)
    return replace(
        timing,
        offset=derive_seed(ap.noise_seed, "clock offset") % MOST_OFFSET_SLOTS,
        delay=derive_seed(ap.noise_seed, "start delay") % (longest_delay + 1),
    )
