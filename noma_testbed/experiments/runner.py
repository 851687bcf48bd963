"""Performs the runs of an experiment that its folder lacks, on local workers or a cluster."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from operator import methodcaller
from pathlib import Path
from typing import Any

from noma_common.errors import InputError
from noma_testbed.experiments import cluster
from noma_testbed.experiments.parallel import Failure, parallel_map
from noma_testbed.experiments.plan import Experiment, M, R
from noma_testbed.experiments.store import Store, open_store


class Listener:
    """Hears how an experiment goes. This one says nothing."""

    def on_start(self, store: Store[Any, Any]) -> None: ...

    def on_first_run(self) -> None: ...

    def on_record(self, record: Any) -> None: ...

    def say(self, text: str) -> None: ...


def run_experiment(
    experiment: Experiment[M, R],
    out: Path | None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    should_stop: Callable[[], bool] = lambda: False,
    listener: Listener = Listener(),  # noqa: B008 - it has no state
) -> Store[M, R]:
    """Return once every run has a record, `should_stop()` is true, or `prepare` says no.

    Args:
        out: The folder to write or to resume. None makes a new one under `runs/`.
        workers: How many local processes to use. None is one a core.
        scheduler: The address of a Dask scheduler whose workers are used instead.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    if scheduler is not None and workers is not None:
        raise InputError("--workers counts local processes, so it cannot go with --scheduler")
    with ExitStack() as stack:
        # First, so that a wrong address leaves no folder behind.
        client = None if scheduler is None else stack.enter_context(cluster.connect(scheduler))
        store = stack.enter_context(open_store(out, experiment))
        stack.callback(store.write_tables)
        listener.on_start(store)
        if not experiment.prepare(store.path, store.records, should_stop, listener.say):
            return store

        done, perform = {record.key for record in store.records}, methodcaller("perform")

        def save(record: R) -> None:
            for each in (record, *experiment.copies(record)):
                if each.key not in done:
                    done.add(each.key)
                    store.add(each)
                    listener.on_record(each)

        for known in (*store.records, *experiment.refusals, *experiment.borrowed):
            save(known)
        listener.on_first_run()
        due = (j for j in experiment.jobs() if not (j.key in done or experiment.is_copy(j.key)))
        if client is None:
            results = parallel_map(perform, due, workers=workers, should_stop=should_stop)
        else:
            results = cluster.cluster_map(client, perform, due, should_stop, listener.say)
        for job, result in stack.enter_context(closing(results)):
            save(job.failed(result.reason) if isinstance(result, Failure) else result)
    return store
