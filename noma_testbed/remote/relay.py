"""What a gateway would show, as lines that it prints for its launcher, and back again."""

from contextlib import suppress
from pathlib import Path

import msgspec

from mbs_gateway.results.stored import Event
from mbs_gateway.run import Observer, Progress
from noma_testbed.live.snapshot import Snapshot
from noma_testbed.live.updates import update
from noma_testbed.live.watcher import Watcher
from noma_testbed.remote.channel import MARK


class News(msgspec.Struct, omit_defaults=True):
    """One line. It holds one of these."""

    port: int | None = None
    """Where the gateway listens. It has made its run folder by then."""
    event: Event | None = None
    progress: Progress | None = None
    page: str | None = None
    """An update of the live page."""

    def tell(self) -> None:
        with suppress(OSError):  # The steward has been killed, and the run is about to stop.
            print(MARK + msgspec.json.encode(self).decode(), flush=True)

    def show(self, observer: Observer, page: Watcher | None, folder: Path) -> None:
        if self.event:
            observer.on_event(self.event)
        if self.progress:
            observer.on_progress(self.progress)
        if self.page and page:
            page.follow(self.page, folder)


class Relay(Observer):
    """The gateway's end."""

    _published: Snapshot | None = None

    def on_event(self, event: Event) -> None:
        News(event=event).tell()

    def on_progress(self, progress: Progress) -> None:
        News(progress=progress).tell()

    def publish(self, snapshot: Snapshot) -> None:
        News(page=update(snapshot, self._published).decode()).tell()
        self._published = snapshot
