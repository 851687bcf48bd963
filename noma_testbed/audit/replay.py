"""The replay check: alone, on its own seed and feedback, an AP makes every choice again."""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from ap_agent.transcript import Header, Transcript
from noma_common.clock import Stopwatch
from noma_testbed.audit import replay_process
from noma_testbed.audit.result import Finding
from noma_testbed.drivers.launcher import ONE_THREAD

_POLL_S = 0.05
# Starting Python is not the policy's doing, and is slow on a busy machine.
_START_S = 120.0


def replay(
    transcript: Transcript,
    policy: str | None,
    *,
    readable: Sequence[Path],
    timeout_s: float,
    should_stop: Callable[[], bool],
) -> Finding:
    """Replay in a fresh process and fresh folders. A choice may take `timeout_s` at most."""
    with TemporaryDirectory(prefix="noma-replay-") as scratch:
        folder = Path(scratch)
        request = replay_process.ReplayRequest(
            transcript=str(transcript.path.absolute()),
            policy=policy,
            readable=[str(path.absolute()) for path in readable],
            folder=scratch,
        )
        with _start(transcript.header, folder) as process:
            try:
                assert process.stdin is not None
                with suppress(BrokenPipeError):
                    process.stdin.write(msgspec.json.encode(request) + b"\n")
                has_ended = _follow(process, folder, timeout_s, should_stop)
            finally:
                process.kill()
        with suppress(OSError, msgspec.DecodeError):
            return msgspec.json.decode((folder / replay_process.FINDING).read_bytes(), type=Finding)
        if (slot := _progress(folder)) is None:
            return Finding("unchecked", f"its replay did not start: {_last_words(folder)}")
        if has_ended:
            how = f"ended with code {process.returncode}: {_last_words(folder)}"
            return Finding("fail", f"alone, its process {how}", slot)
        return Finding("fail", f"alone, it made no choice within {timeout_s:g} s", slot)


def _start(header: Header, folder: Path) -> "subprocess.Popen[bytes]":
    work, temporary = folder / "work", folder / "tmp"
    work.mkdir()
    temporary.mkdir()
    environment = dict(os.environ) | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(temporary))
    if search_path := os.environ.get("PYTHONPATH"):
        absolute = (str(Path(entry).absolute()) for entry in search_path.split(os.pathsep))
        environment["PYTHONPATH"] = os.pathsep.join(absolute)
    # The AP has its name as in the run. Whether it uses it is for the symmetry check to say.
    identity = ["--id", header.name.replace("\0", ""), "--seed", str(header.seed)]
    with (folder / "errors").open("wb") as errors:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", replay_process.__name__, *identity],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=errors,
            cwd=work,
            env=ONE_THREAD | environment,
            process_group=0,
        )


def _follow(
    process: "subprocess.Popen[bytes]",
    folder: Path,
    timeout_s: float,
    should_stop: Callable[[], bool],
) -> bool:
    """Wait for as long as it moves on. Returns whether it ended by itself."""
    now, slot, deadline = Stopwatch().read, None, _START_S
    while now() < deadline:
        if should_stop():
            raise KeyboardInterrupt
        with suppress(subprocess.TimeoutExpired):
            process.wait(_POLL_S)
            return True
        if (reached := _progress(folder)) != slot:
            slot, deadline = reached, now() + timeout_s
    return False


def _progress(folder: Path) -> int | None:
    with suppress(FileNotFoundError):
        if word := (folder / replay_process.PROGRESS).read_bytes():
            return int.from_bytes(word, "little")
    return None


def _last_words(folder: Path) -> str:
    lines = (folder / "errors").read_text("utf-8", "replace").strip().splitlines()
    return lines[-1][:200] if lines else "it gave no reason"
