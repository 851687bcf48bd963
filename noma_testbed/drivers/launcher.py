"""The driver behind `noma run`: a gateway in this process, and one OS process for each AP."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from mbs_gateway.results.summary import Summary
from mbs_gateway.run import Run
from mbs_gateway.scenario.model import AccessPoint
from mbs_gateway.server import Listener, serve
from noma_common.builtin import BUILTIN_POLICIES
from noma_common.errors import RunError
from noma_common.limits import MAX_PLAN_SLOTS
from noma_common.transport import Address
from noma_testbed.drivers.capacity import check_launchable

_Process: TypeAlias = "subprocess.Popen[bytes]"

# More at once would only starve the gateway, and the APs that have already joined.
_MOST_STARTING = 4 * (os.cpu_count() or 1)
_LAST_WORDS_S = 0.5
_EXIT_GRACE_S = 3.0
# A child notices by itself when we die, so it can sit out a Ctrl-Z.
LAUNCHED = ["--launched", "--timeout=86400"]
# No AP does linear algebra, and a thread pool for each would only cost memory.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
# A legacy locale cannot spell every AP's name, so there the children read their arguments as UTF-8.
_UTF8 = [] if sys.getfilesystemencoding() == "utf-8" else ["-X", "utf8"]


def launch(
    run: Run,
    *,
    max_plan: int = MAX_PLAN_SLOTS,
    slots_per_s: float | None = None,
    real_time: bool = False,
    transcripts: Path | None = None,
    seeds: Mapping[str, int] | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Summary:
    """Drive `run` over loopback TCP. No process outlives the call.

    With `transcripts`, AP number i keeps its own in that folder, as `transcript_name(i)`.
    """
    check_launchable(run.scenario)
    seeds = seeds or run.scenario.ap_seeds()
    if transcripts:
        with suppress(OSError):  # Each AP then says why it cannot write there.
            transcripts.mkdir()

    def arguments(index: int, ap: AccessPoint) -> list[str]:
        record = [f"--record={transcripts / transcript_name(index)}"] if transcripts else []
        name = os.fsdecode(ap.name.encode())  # It reaches the child as UTF-8.
        own = ap_arguments(replace(ap, name=name), listener.address, seeds[ap.name])
        return [*own, f"--max-plan={max_plan}", *record]

    def stop_or_tend() -> bool:
        if should_stop():
            return True
        children.tend()
        return False

    with Listener(Address("127.0.0.1", 0)) as listener:
        commands = [arguments(index, ap) for index, ap in enumerate(run.scenario.aps)]
        with closing(_Children(run, commands)) as children:
            return serve(
                run,
                listener,
                slots_per_s=slots_per_s,
                real_time=real_time,
                should_stop=stop_or_tend,
            )


def transcript_name(index: int) -> str:
    """By number, since an AP's name need not be a valid file name."""
    return f"{index + 1}.transcript"


def ap_arguments(ap: AccessPoint, gateway: Address, seed: int) -> list[str]:
    """The arguments of the `noma` command that plays `ap`."""
    own_policy = [] if ap.policy in BUILTIN_POLICIES else ["--policy", ap.policy]
    return ["ap", "--connect", str(gateway), "--id", ap.name, "--seed", str(seed), *own_policy]


class _Children:
    """The AP processes, in the scenario's order."""

    def __init__(self, run: Run, commands: list[list[str]]) -> None:
        self._run = run
        self._commands = commands
        self._processes: list[_Process] = []
        self._exited_at: dict[int, float] = {}
        self._fates: dict[int, str] = {}

    def tend(self) -> None:
        """Start the next few, and fail the run where waiting for a deadline would be pointless."""
        while len(self._processes) < len(self._commands) and self._starting() < _MOST_STARTING:
            self._processes.append(_spawn(self._commands[len(self._processes)]))
        self._note_exits()
        for index, fate in self._fates.items():
            if self._run.engine.present[index] and not self._run.has_started:
                raise RunError(f"{fate} before the first slot")
        if len(self._fates) == len(self._commands):
            raise RunError(f"every AP has exited; {next(iter(self._fates.values()))}")

    def close(self) -> None:
        """Ask first: an AP takes SIGTERM for a request, and completes its transcript."""
        engine = self._run.engine
        if engine.finished:
            _await_exits([p for index, p in enumerate(self._processes) if engine.present[index]])
        for process in self._processes:
            process.terminate()
            if sys.platform != "win32":
                process.send_signal(signal.SIGCONT)
        try:
            _await_exits(self._processes)
        finally:
            for process in self._processes:
                with process:  # This closes its pipe, and waits.
                    process.kill()

    def _starting(self) -> int:
        return sum(index < len(self._processes) for index in self._run.engine.waiting)

    def _note_exits(self) -> None:
        """An exit counts a moment after it is seen, so that the child's goodbye is read first."""
        now = time.monotonic()
        for index, process in enumerate(self._processes):
            if index in self._fates or (code := process.poll()) is None:
                continue
            if now - self._exited_at.setdefault(index, now) >= _LAST_WORDS_S:
                name = self._run.scenario.aps[index].name
                self._fates[index] = f"{name} {self._fate(name, code)}"
                self._run.log("exited", self._fates[index], name)

    def _fate(self, name: str, code: int) -> str:
        if code < 0:
            return f"was killed by signal {-code} ({signal.strsignal(-code)})"
        rejection = self._run.last_rejection(name)
        return f"exited with code {code}" + (f" (refused: {rejection})" if rejection else "")


def _spawn(arguments: list[str]) -> _Process:
    try:
        # -P keeps a user's own `random.py` out of the way. A process group of its own keeps
        # Ctrl-C for the gateway, which then ends the run in good order. And should we be killed
        # while a child is frozen, the system wakes that group with a hang-up.
        return subprocess.Popen(
            [sys.executable, *_UTF8, "-P", "-m", "noma_testbed", *arguments, *LAUNCHED],
            stdin=subprocess.PIPE,  # Never written to. Its end tells the child that we have died.
            stdout=2,  # A policy's prints must not mix with `--json`.
            env=ONE_THREAD | dict(os.environ),
            process_group=0,
        )
    except OSError as error:
        raise RunError(f"cannot start an AP process: {error.strerror}") from None


def _await_exits(processes: list[_Process]) -> None:
    """Wait for as long as exits keep coming: on a busy machine, many children take a while."""
    while running := [process for process in processes if process.poll() is None]:
        with suppress(subprocess.TimeoutExpired):
            running[0].wait(_EXIT_GRACE_S)
        if all(process.poll() is None for process in running):
            return
