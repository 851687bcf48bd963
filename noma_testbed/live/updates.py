"""What a page is sent: the parts of a snapshot that it does not have yet."""

from typing import Any

import msgspec
import numpy as np

from mbs_gateway.results.stored import Event
from noma_testbed.live.snapshot import Now, Point, Snapshot

_UNUSABLE = np.iinfo(np.int16).min


def update(snapshot: Snapshot, since: Snapshot | None) -> bytes:
    """One line of JSON. `since` is the snapshot that the page shows, or None for a new page."""
    if snapshot is since:
        return b"{}"
    parts: dict[str, Any] = {"now": snapshot.now}
    parts["timeline"] = snapshot.timeline[len(since.timeline) if since else 0 :]
    parts["events"] = snapshot.events[len(since.events) if since else 0 :]
    if since is None:
        parts["layout"] = snapshot.layout
    if since is None or snapshot.gain_db is not since.gain_db:
        # Tenths of a dB, row by row, in base64. As JSON numbers they would cost far more to write.
        tenths = np.clip(np.rint(snapshot.gain_db * 10), _UNUSABLE, -_UNUSABLE - 1)
        parts["gains"] = tenths.astype("<i2").tobytes()
    return msgspec.json.encode(parts)


class _Update(msgspec.Struct):
    now: Now
    timeline: tuple[Point, ...]
    events: tuple[Event, ...]
    gains: bytes | None = None


def updated(since: Snapshot, line: str) -> Snapshot:
    """The reverse of `update`. The gains are as exact as a page shows them."""
    parts, gain_db = msgspec.json.decode(line, type=_Update), since.gain_db
    if parts.gains is not None:
        tenths = np.frombuffer(parts.gains, "<i2").reshape(gain_db.shape)
        gain_db = np.where(tenths == _UNUSABLE, -np.inf, tenths / 10)
    timeline, events = since.timeline + parts.timeline, since.events + parts.events
    return Snapshot(since.layout, parts.now, gain_db, timeline, events)
