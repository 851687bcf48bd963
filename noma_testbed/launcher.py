"""The driver behind `noma run`: a gateway in this process, and one OS process for each AP."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from common.builtin import BUILTIN_POLICIES
from common.errors import RunError
from common.limits import MAX_PLAN_SLOTS
from common.transport import Address
from mbs_gateway.run import Run
from mbs_gateway.scenario.model import AccessPoint
from mbs_gateway.server import Listener, serve
from mbs_gateway.summary import Summary

_EXIT_GRACE_S = 3.0
# No AP does linear algebra, and a thread pool for each would only cost memory.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def launch(
    run: Run,
    *,
    max_plan: int = MAX_PLAN_SLOTS,
    slots_per_s: float | None = None,
    transcripts: Path | None = None,
    seeds: Mapping[str, int] | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Summary:
    """Play `run` over loopback TCP. No process outlives the call.

    With `transcripts`, AP number i keeps its own in that folder, as `transcript_name(i)`.
    """
    seeds = seeds or run.scenario.ap_seeds()
    if transcripts:
        transcripts.mkdir()
    with Listener(Address("127.0.0.1", 0)) as listener, _children() as children:
        for index, ap in enumerate(run.scenario.aps):
            options = [f"--max-plan={max_plan}", f"--launcher={os.getpid()}"]
            if transcripts:
                options.append(f"--record={transcripts / transcript_name(index)}")
            children[ap.name] = _spawn(
                [*ap_arguments(ap, listener.address, seeds[ap.name]), *options]
            )

        watch = _Watch(run, children)

        def stop_or_fail() -> bool:
            if should_stop():
                return True
            watch.check()
            return False

        return serve(run, listener, slots_per_s=slots_per_s, should_stop=stop_or_fail)


def transcript_name(index: int) -> str:
    """By number, since an AP's name need not be a valid file name."""
    return f"{index + 1}.transcript"


def ap_arguments(ap: AccessPoint, gateway: Address, seed: int) -> list[str]:
    """The arguments of the `noma` command that plays `ap`."""
    own_policy = [] if ap.policy in BUILTIN_POLICIES else ["--policy", ap.policy]
    return ["ap", "--connect", str(gateway), "--id", ap.name, "--seed", str(seed), *own_policy]


def _spawn(arguments: list[str]) -> "subprocess.Popen[bytes]":
    try:
        # -P keeps a user's own `common.py` out of the way. A process group of its own keeps
        # Ctrl-C for the gateway, which then ends the run in good order.
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "noma_testbed", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=2,  # A policy's prints must not mix with `--json`.
            env=_ONE_THREAD | dict(os.environ),
            start_new_session=True,
        )
    except OSError as error:
        raise RunError(f"cannot start an AP process: {error.strerror}") from None


class _Watch:
    """Fails a run at once where waiting for a deadline would be pointless."""

    def __init__(self, run: Run, children: dict[str, "subprocess.Popen[bytes]"]) -> None:
        self._engine = run.engine
        self._children = children
        self._exited: dict[str, int] = {}

    def check(self) -> None:
        # Exits count from the call after they are seen, so that a last goodbye is read first.
        if self._exited and self._engine.slot == 0:
            name, code = next(iter(self._exited.items()))
            raise RunError(f"{name} exited with code {code} before the first slot")
        if len(self._exited) == len(self._children):
            raise RunError("every AP has exited")
        codes = {name: child.poll() for name, child in self._children.items()}
        self._exited = {name: code for name, code in codes.items() if code is not None}


@contextmanager
def _children() -> Iterator[dict[str, "subprocess.Popen[bytes]"]]:
    children: dict[str, subprocess.Popen[bytes]] = {}
    try:
        yield children
    finally:
        for child in children.values():
            child.terminate()
        deadline = time.monotonic() + _EXIT_GRACE_S
        for child in children.values():
            try:
                child.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
