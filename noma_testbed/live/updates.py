"""What a page is sent: the parts of a snapshot that it does not have yet."""

from typing import Any

import msgspec
import numpy as np

from noma_testbed.live.snapshot import Snapshot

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
