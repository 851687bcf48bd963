"""When each phase runs. It follows from M, β, L and the slot alone, so all APs agree on it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from ap_agent.policies.patience.levels import round_slots
from ap_agent.policies.patience.spare_seats import SURVEY_LOOKS
from ap_agent.policy import PolicyParameters
from common.messages import Knowledge

_LONGEST_QUIET_FRAME = 2**15
_FINEST_TICK = 0.002
_COARSEST_TICK = 0.05
_CLAIM_TICK = 0.02
GAMMA = 1 / 3
WIN = 1.5
TICKEXP = 1 / 3


class PatienceParameters(PolicyParameters, frozen=True):
    """All APs need the same values, or their phases do not line up."""

    growth: Annotated[float, Meta(ge=0.1, le=10)] = 0.5
    """Each epoch starts this much later than the last, in proportion."""
    exploration: Annotated[float, Meta(gt=0, le=1000)] = 3.0
    """By slot t, each seat has visited each channel `exploration·∛t` times."""
    tick: Annotated[float, Meta(gt=0, le=100)] = 0.4
    """An auction at slot t runs with a tick of `tick/∛t`."""
    optimism: Annotated[float, Meta(ge=0, le=10)] = 1.5
    """In standard errors."""


@dataclass(frozen=True)
class Frame:
    """The slots between two head counts."""

    start: int
    end: int
    epoch: int
    opens_epoch: bool
    """Whether APs learn and choose again in it even if their number has not changed."""
    visits: int
    """How often each seat visits each channel or level, if they do."""


class Timetable:
    """Lengths in slots, for the phases of a frame that starts at `slot`."""

    def __init__(self, knowledge: Knowledge, parameters: PatienceParameters) -> None:
        self._channels = knowledge.channels
        self._capacity = knowledge.max_per_channel
        self._levels = len(knowledge.sinr_levels_db)
        self._parameters = parameters
        self.can_share = knowledge.max_per_channel > 1
        self.claim_tick = _CLAIM_TICK
        self.make_room = 300 * self._channels
        # Each AP is away looking in a tenth of a seat's slots, or fewer.
        self.survey = 10 * SURVEY_LOOKS * self._capacity * self._channels

    def channel_frames(self) -> Iterator[Frame]:
        return self._frames(self.reallocation, self.reallocation)

    def power_frames(self) -> Iterator[Frame]:
        return self._frames(self.level_choice, self.full_power_frame)

    def tick(self, slot: int) -> float:
        tick = self._parameters.tick / math.pow(max(slot, 4 * self.roam(True)), TICKEXP)
        return min(max(tick, _FINEST_TICK), _COARSEST_TICK)

    def roam(self, is_news: bool) -> int:
        """Random play measures the load, which matters only where channels can be shared."""
        passes = (100 if is_news else 20) if self.can_share else (20 if is_news else 0)
        return passes * self._channels

    def auction(self, tick: float) -> int:
        return max(
            math.ceil((self._channels + 12) * WIN / tick), 100 * self._channels * self.can_share
        )

    def reallocation(self, slot: int, visits: int) -> int:
        """From the head count to the end of the last auction, at the most."""
        slots = 1 + self.roam(True) + visits * self._channels + self.auction(self.tick(slot))
        if self.can_share:
            slots += self.auction(self.claim_tick) + self.make_room + self.survey
        return slots

    def level_exploration(self, visits: int) -> int:
        return (100 + 4 * visits) * self._levels**2

    def level_tick(self, slot: int) -> float:
        return max(0.25 / math.cbrt(slot + 1000), _FINEST_TICK)

    def level_choice(self, slot: int, visits: int) -> int:
        rounds = self._levels * (round_slots(self.level_tick(slot)) + 32)
        return 1 + self.level_exploration(visits) + rounds

    def full_power_frame(self, slot: int, visits: int) -> int:
        return self.reallocation(slot, visits) + self.level_choice(slot, visits)

    def _frames(
        self, shortest: Callable[[int, int], int], roomiest: Callable[[int, int], int]
    ) -> Iterator[Frame]:
        growth, exploration = self._parameters.growth, self._parameters.exploration
        start = epoch = epoch_start = visits = 0
        while True:
            opens_epoch = start >= epoch_start * (1 + growth)
            if opens_epoch:
                visits = math.ceil(exploration * (start**GAMMA - epoch_start**GAMMA))
                epoch, epoch_start = epoch + 1, start
            longest = max(_LONGEST_QUIET_FRAME, roomiest(start, visits))
            end = start + max(shortest(start, visits), min(math.ceil(growth * start), longest))
            yield Frame(start, end, epoch, opens_epoch, visits)
            start = end
