"""The plans being played, and the slot at which each must be answered."""

from dataclasses import dataclass

from mbs_gateway.engine.block import Block
from mbs_gateway.engine.lookahead import Lookahead
from mbs_gateway.engine.wakes import Wakes
from mbs_gateway.radio.uplink import Uplink
from mbs_gateway.scenario.model import Scenario
from noma_common.messages import Plan
from noma_common.records import NO_SIGNAL

NEVER = 2**62


@dataclass(slots=True)
class _Running:
    plan: Plan
    start: int
    """The plan's first slot, on the gateway's clock."""
    outcomes: bytes = b""
    """Those of the blocks that have been closed."""


class RunningPlans:
    """Plays any mix of plans. `plans` has them by AP."""

    def __init__(self, scenario: Scenario, radio: Uplink, block: Block) -> None:
        self._transmitters, self._block = scenario.transmitters, block
        self._lookahead, self._wakes = Lookahead(scenario, radio, block), Wakes(scenario, block)
        self._repeats = radio.is_steady and not block.told.is_random
        self.plans: dict[int, _Running] = {}
        self._started: list[int] = []
        # By AP: the end of its plan, and that or the slot at which it wakes, whichever is first.
        self._ends = [NEVER] * len(self._transmitters)
        self._due = self._ends.copy()

    def start(self, ap: int, plan: Plan, padded: bytes, slot: int) -> None:
        self.plans[ap], self._ends[ap] = _Running(plan, slot), slot + plan.slots
        self._started.append(ap)
        self._wakes.watch(ap, plan, slot)
        self._lookahead.send(ap, padded, slot)

    def play(self, start: int, limit: int) -> tuple[int, list[int]]:
        """Play until a plan ends or wakes, or to `limit`. Returns the next slot, and those APs."""
        ahead, wakes, ends, due = self._lookahead, self._wakes, self._ends, self._due
        affected = ahead.update(start, min(ends), bool(wakes.watched))
        end = ahead.end
        varied_end = (
            max(start, ahead.held_from) + 1 + self._block.told.delay if self._repeats else end
        )
        varied_end = min(varied_end, end)
        if affected is None:
            due[:], affected = ends, wakes.may_wake(start, varied_end)
        else:
            affected.update(self._started)
        for ap in affected:
            wake = wakes.first(ap, start, varied_end, end) if ap in wakes.watched else 0
            due[ap] = wake if 0 < wake < ends[ap] else ends[ap]
        self._started.clear()
        if (end := min(end, limit)) < (first := min(due)):
            return end, []
        return first, [ap for ap, slot in enumerate(due) if slot == first]

    def finish(self, ap: int, slot: int) -> tuple[Plan, int, bytes]:
        """End the AP's plan before `slot`. Returns it, the slots played, and their outcomes."""
        running = self.plans.pop(ap)
        self._wakes.forget(ap)
        self._ends[ap] = self._due[ap] = NEVER
        return running.plan, slot - running.start, self._outcomes(ap, running, slot)

    def silence(self, ap: int, slot: int) -> None:
        """Take the AP off the air from `slot` on."""
        if ap in self.plans:
            self.finish(ap, slot)
        own = self._transmitters[ap]
        self._block.told.cut_off(own, slot - self._block.start)
        self._lookahead.send(ap, NO_SIGNAL * (own.stop - own.start), slot)

    def move_block(self, slot: int, limit: int) -> None:
        """Open the next block at `slot`, and carry the running plans over."""
        for ap, running in self.plans.items():
            running.outcomes = self._outcomes(ap, running, slot)
        self._wakes.leave_block(slot)
        self._lookahead.end = 0
        self._block.open(slot, limit)

    def _outcomes(self, ap: int, running: _Running, slot: int) -> bytes:
        """In the wire's form: slot after slot."""
        block, own = self._block, self._transmitters[ap]
        columns = block.columns(max(running.start, block.start), slot)
        # Late outcomes may be those of an earlier plan, so there is one for every transmitter.
        rows = own if block.told.delay else slice(own.start, own.start + running.plan.width)
        return running.outcomes + block.told.words[rows, columns].T.tobytes()
