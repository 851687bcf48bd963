"""Puts what the hosts send back together into one run folder."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from mbs_gateway.files.versioned import replace_file, writing
from mbs_gateway.results.run_folder import INTERIM_SUMMARY, SUMMARY, read_summary
from mbs_gateway.results.summary import Summary
from noma_common.errors import RunError
from noma_testbed.audit.recording import TRANSCRIPTS
from noma_testbed.deploy.hosts import Placement
from noma_testbed.deploy.names import slugs
from noma_testbed.drivers.launcher import transcript_name
from noma_testbed.remote.channel import append_piece


def transcript_there(slug: str) -> str:
    """Not by number, which would tell an AP its place among the others."""
    return f"{TRANSCRIPTS}/{slug}.transcript"


class Results:
    """`aps` holds the APs' names in the scenario's order."""

    def __init__(self, aps: list[str], placement: Placement, folder: Path) -> None:
        self._folder, self._gateway = folder, placement.gateway.host
        self._host_of = {ap: host for host, own in placement.aps.items() for ap in own}
        self._transcripts = {
            (self._host_of[ap], transcript_there(slug)): Path(TRANSCRIPTS, transcript_name(index))
            for index, (ap, slug) in enumerate(slugs(aps).items())
        }
        self._received: defaultdict[str, set[Path]] = defaultdict(set)

    def add(self, host: str, name: str, piece: str) -> None:
        """Raises `OSError` if it cannot be written. An AP's host may add only its transcripts."""
        path = self._folder / self._transcripts.get((host, name), name)
        is_inside = path.resolve().is_relative_to(self._folder.resolve())
        if not ((host, name) in self._transcripts or (host == self._gateway and is_inside)):
            return
        if path not in self._received[host]:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(exist_ok=False)
            self._received[host].add(path)
        append_piece(path, piece)

    def drop(self, host: str) -> None:
        """Remove what has come from `host`, since a part of it might pass for the whole."""
        for path in self._received.pop(host, ()):
            with suppress(OSError):
                path.unlink()

    def complete(self, failure: str | None, losses: list[str]) -> Summary | None:
        """The gateway's summary, if it has come, with what only the launcher knows.

        `failure` is why the launcher stopped the run, and `losses` names the hosts that it lost.
        """
        paths = [self._folder / name for name in (SUMMARY, INTERIM_SUMMARY)]
        path = next((path for path in paths if path in self._received[self._gateway]), None)
        if path is None:
            return None
        summary = read_summary(self._folder)
        per_ap = [replace(ap, host=self._host_of[ap.name]) for ap in summary.per_ap]
        summary = replace(summary, per_ap=per_ap)
        if summary.status == "interrupted" and failure:
            summary = replace(summary, status="failed", reason=failure)
        if summary.status == "failed" and (reason := summary.reason):
            others = [loss for loss in losses if loss not in reason]
            summary = replace(summary, reason="; ".join([reason, *others]))
        else:
            summary = replace(summary, warnings=[*summary.warnings, *losses])
        with writing(path, RunError):
            replace_file(path, summary.to_json().encode())
        return summary
