"""Lines late outcomes up with what was sent."""

from collections import deque
from collections.abc import Sequence
from typing import Generic, TypeVar

_Sent = TypeVar("_Sent")


class DelayLine(Generic[_Sent]):
    """Holds the last D slots that were sent, as runs: what was sent, and for how many slots."""

    def __init__(self, delay_slots: int, silence: _Sent) -> None:
        self._runs = deque([(silence, delay_slots)] if delay_slots else [])

    def shift(self, sent: Sequence[tuple[_Sent, int]]) -> list[tuple[_Sent, int]]:
        """The runs whose outcomes were heard while these were sent."""
        self._runs.extend(sent)
        heard, left = [], sum(slots for _, slots in sent)
        while left:
            what, slots = self._runs.popleft()
            if slots > left:
                self._runs.appendleft((what, slots - left))
            heard.append((what, min(slots, left)))
            left -= heard[-1][1]
        return heard
