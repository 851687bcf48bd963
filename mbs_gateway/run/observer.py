"""How a run is followed from outside."""

from typing import Any, NamedTuple

from mbs_gateway.results.stored import Event, Traffic
from mbs_gateway.results.timeline import Window
from noma_common.messages import Stage

TICK_S = 0.1
"""How often a driver calls `Run.tick`."""


class Progress(NamedTuple):
    """`slot` of `slots` have been played, and the last was worth `share` of the optimum."""

    stage: Stage
    slot: int
    slots: int
    share: float | None


class Connection(NamedTuple):
    """How one AP's process stands with the gateway."""

    online: bool
    """False before it joins, and once it is lost or has left."""
    traffic: Traffic


class Observer:
    """Follows a run. Override what you need."""

    def on_event(self, event: Event) -> None:
        """Something has happened, such as a change of stage or the loss of an AP."""

    def on_window(self, window: Window) -> None:
        """A row of the timeline is complete."""

    def on_progress(self, progress: Progress) -> None:
        """Called about every `TICK_S` seconds, from the first slot on."""

    def on_tick(self, run: Any) -> None:
        """Called as often, and while APs join. The `Run` may be read, but not changed."""
