"""Refuses a run for which this machine lacks the memory or the open files, before it starts."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from mbs_gateway.scenario.model import Scenario
from noma_common.errors import InputError
from noma_common.limits import MAX_PLAN_SLOTS

# In bytes. Each is a little below what was measured, so that nothing that fits is refused.
_GATEWAY = 80e6
_AP_PROCESS = 25e6
_LINK = 250
# The choices and outcomes of one transmitter of `patience`, for each slot of an exploring move.
_EXPLORED_SLOT = 38
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
# Open files: ZeroMQ's own, the run folder's, the live page's, and those of a starting process.
_BESIDES_APS = 64


def check_launchable(scenario: Scenario) -> None:
    """Raise `InputError` unless this machine has room for a process for each AP."""
    allow_connections(len(scenario.aps))
    check_memory(scenario, in_process=False)


def allow_connections(aps: int) -> None:
    """Raise this process's soft limit to suit `aps` APs, or raise `InputError` if it cannot be."""
    if sys.platform == "win32":
        return
    import resource

    # Each has its connection, and either a pipe from the launcher or a connection that it lost.
    needed = 2 * aps + _BESIDES_APS
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= needed:
        return
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
    except (ValueError, OSError):
        raise InputError(
            f"a gateway for {aps:,} APs needs {needed} open files, and the system allows fewer: "
            f"set `ulimit -n {needed}`, which may need root, or use `noma simulate`"
        ) from None


def check_memory(scenario: Scenario, *, in_process: bool) -> None:
    """Raise `InputError` if the run cannot fit, in one process or with a process for each AP."""
    needed = _GATEWAY + _LINK * scenario.gain_db.size
    if in_process:
        transmitters = sum(ap.channel_count for ap in scenario.aps if ap.policy == "patience")
        slots = min(scenario.run.slots, 100 * len(scenario.channels), MAX_PLAN_SLOTS)
        needed += _EXPLORED_SLOT * transmitters * slots
        allowed = min(_machine_bytes(), _process_bytes())
        remedy = "Use fewer APs, channels or channels per AP"
    else:
        needed += _AP_PROCESS * len(scenario.aps)
        allowed = _machine_bytes()
        remedy = "`noma simulate` gives the same result in one process"
    if needed > allowed:
        raise InputError(
            f"{len(scenario.aps):,} APs on {len(scenario.channels):,} channels need at least "
            f"{needed / 1e9:.1f} GB of memory, and the limit here is {allowed / 1e9:.1f} GB. "
            f"{remedy}."
        )


def _machine_bytes() -> float:
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):  # Windows has no `sysconf`.
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        limits.append(int(_CONTAINER_LIMIT.read_bytes()))
    return min(limit for limit in limits if limit > 0)


def _process_bytes() -> float:
    """What `ulimit -v` allows."""
    if sys.platform == "win32":
        return math.inf
    import resource

    soft, _ = resource.getrlimit(resource.RLIMIT_AS)
    return math.inf if soft == resource.RLIM_INFINITY else soft
