"""Maps a function over tasks on a Dask cluster that is already running."""

import asyncio
import hashlib
import importlib
import io
import itertools
import logging
import pickle
import queue
import time
import warnings
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from threading import Thread
from typing import Any, TypeAlias

import numpy as np

from noma_common.errors import InputError, RunError
from noma_common.version import __version__
from noma_testbed.experiments.parallel import POLL_S, Failure, Result, Task, guarded

# Dask is optional, and mostly untyped.
Client: TypeAlias = Any
Future: TypeAlias = Any

CONNECT_TIMEOUT_S = 10
NO_WORKER_TIMEOUT_S = 3600  # Workers may sit in a batch queue.
_CENSUS_EVERY_S = 1.0
_TASKS_PER_THREAD = 3
_LARGE_BYTES = 2**16
_KILLED = Failure("every worker that tried it died")
_SAME_VERSION = f"The scheduler and every worker need noma-testbed[cluster] {__version__}."


@contextmanager
def connect(address: str) -> Iterator[Client]:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise InputError("--scheduler needs Dask: install noma-testbed's extra `cluster`") from None
    with ExitStack() as undo:
        # What goes wrong is reported in a line, and would be logged as a traceback too.
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            undo.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        _check_address(distributed, address)
        with _scheduler_errors():
            client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        yield undo.enter_context(client)


def _check_address(distributed: Any, address: str) -> None:
    """A Client that fails to start holds up the exit for 20 s, so try the address without one."""
    asking = asyncio.wait_for(_identify(distributed, address), CONNECT_TIMEOUT_S)
    try:
        with ThreadPoolExecutor(1) as thread:  # A notebook's own thread runs an event loop.
            kind = thread.submit(asyncio.run, asking).result()
    except (OSError, MemoryError):  # Dask reads another service's greeting as a huge length.
        raise InputError(
            f"no Dask scheduler answered at {address} within {CONNECT_TIMEOUT_S} s. "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--scheduler must look like tcp://HOST:8786 ({error})") from None
    if kind != "Scheduler":
        raise InputError(f"{address} is a Dask {kind.lower()}. Give its scheduler's address.")


async def _identify(distributed: Any, address: str) -> str:
    """Which kind of Dask server listens at `address`."""
    tls = distributed.Security().get_connection_args("client")
    async with distributed.rpc(address, connection_args=tls) as server:
        return str((await server.identity())["type"])


def cluster_map(
    client: Client,
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    should_stop: Callable[[], bool],
    say: Callable[[str], None],
) -> Generator[tuple[Task, Result | Failure]]:
    """Like `parallel_map`. Dask itself moves the tasks of a worker that dies to the others.

    It charges that death to every task that the worker held, begun or not. So a task that it gives
    up on is tried again at the end, alone, and only then counts as failed.
    """
    census, suspects = _Census(client, say), []

    def dispatch(tasks: Iterable[Task]) -> Iterator[tuple[Task, Result | Failure]]:
        arrivals: queue.SimpleQueue[tuple[Future, Any]] = queue.SimpleQueue()
        due, shared = iter(tasks), _Arrays(client)
        pending: dict[Future, Task] = {}

        def fetch(future: Future) -> None:
            """In a thread, since a slow link or a lost result may make it take any time."""
            Thread(target=lambda: arrivals.put((future, _result(future))), daemon=True).start()

        while not should_stop():
            room = _TASKS_PER_THREAD * max(census.threads(), 1) - len(pending)
            for task in itertools.islice(due, max(room, 0)):
                parcel, arrays = _pack(task)
                with _scheduler_errors():
                    arguments = __version__, function, parcel, *map(shared.future, arrays)
                    future = client.submit(_perform, *arguments, pure=False)
                pending[future] = task
                future.add_done_callback(fetch)
            if not pending:
                return
            try:
                future, result = arrivals.get(timeout=POLL_S)
            except queue.Empty:
                continue
            if isinstance(result, RunError):
                raise result
            yield pending.pop(future), result

    for task, result in dispatch(tasks):
        if result is _KILLED:
            suspects.append(task)
        else:
            yield task, result
    for task in suspects:
        yield from dispatch([task])


class _Arrays:
    """Sends each array once. As a task: Dask cannot restore scattered data if its worker dies."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._seen: dict[int, tuple[Any, Hashable]] = {}  # Held, so that no id is used again.
        self._futures: dict[Hashable, Future] = {}

    def future(self, array: Any) -> Future:
        if id(array) not in self._seen:
            content = hashlib.sha256(np.ascontiguousarray(array).data).digest()
            self._seen[id(array)] = array, (content, array.shape, array.dtype)
        if (key := self._seen[id(array)][1]) not in self._futures:
            with warnings.catch_warnings(action="ignore"):  # about its size
                self._futures[key] = self._client.submit(np.asarray, array, pure=False)
        return self._futures[key]


def _pack(task: object) -> tuple[bytes, list[Any]]:
    """A task pickled apart from its large arrays, which many tasks share."""
    arrays: list[Any] = []

    class Packer(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            if not isinstance(value, np.ndarray) or value.nbytes < _LARGE_BYTES:
                return None
            arrays.append(value)
            return len(arrays) - 1

    Packer(parcel := io.BytesIO()).dump(task)
    return parcel.getvalue(), arrays


def _perform(version: str, function: Callable[[Any], Any], parcel: bytes, *arrays: Any) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, index: int) -> Any:
            return arrays[index]

    if version != __version__:
        raise RunError(f"a worker has version {__version__}")
    return guarded(function, Unpacker(io.BytesIO(parcel)).load())


def _result(future: Future) -> Any:
    """Or the `RunError` that ends the experiment."""
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return _KILLED
    except (Exception, asyncio.CancelledError) as error:
        if future.cancelled():
            return RunError("the Dask scheduler is gone")
        cause = str(error).strip().partition("\n")[0]
        return RunError(f"the cluster cannot perform a run: {cause}. {_SAME_VERSION}")


@contextmanager
def _scheduler_errors() -> Iterator[None]:
    try:
        yield
    except Exception:
        raise RunError("the Dask scheduler is gone") from None


class _Census:
    """Counts the cluster's threads now and then, since workers come and go."""

    def __init__(self, client: Client, say: Callable[[str], None]) -> None:
        self._client = client
        self._say = say
        self._threads = -1
        self._due = self._changed_at = time.monotonic()

    def threads(self) -> int:
        if (now := time.monotonic()) < self._due:
            return self._threads
        with _scheduler_errors():
            by_worker = self._client.nthreads(callback_timeout=CONNECT_TIMEOUT_S)
        self._due, threads = now + _CENSUS_EVERY_S, sum(by_worker.values())
        if threads != self._threads:
            self._threads, self._changed_at = threads, now
            waiting = f"waiting up to {NO_WORKER_TIMEOUT_S} s for a Dask worker to join"
            self._say(f"Dask workers: {len(by_worker)}" if threads else waiting)
        if not threads and now > self._changed_at + NO_WORKER_TIMEOUT_S:
            raise RunError(f"the Dask scheduler has had no worker for {NO_WORKER_TIMEOUT_S} s")
        return self._threads
