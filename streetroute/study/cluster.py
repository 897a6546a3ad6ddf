"""Spread runs over dask workers."""

import logging
import pickle
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster, WorkerPlugin, as_completed, get_worker

from streetroute.model.errors import StreetrouteError
from streetroute.model.progress import Progress
from streetroute.study.inputs import StudyInputs
from streetroute.study.interrupts import starting_deaf_processes
from streetroute.study.one_run import Figures, carry_out, failure
from streetroute.study.study_file import Run

_CONNECT_S = 10
# By default a worker samples its own stack, and hands freed memory back at once. Both slow a run down.
_LOCAL_WORKERS = {
    "distributed.worker.profile.enabled": False,
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


class _Supply(WorkerPlugin):
    """The scheduler hands a plugin once to every worker, also to one that joins later."""

    def __init__(self, inputs: StudyInputs) -> None:
        self.name = f"streetroute-{uuid.uuid4().hex}"
        self.inputs = inputs


def _on_worker(run: bytes, supply: str) -> Figures:
    plugin: Any = get_worker().plugins[supply]
    return carry_out(pickle.loads(run), plugin.inputs)


def run_on_cluster(
    runs: Mapping[str, Run], inputs: StudyInputs, scheduler: str | None, workers: int, progress: Progress
) -> Iterator[tuple[str, Figures]]:
    """Each run's key and figures, as they finish. The runs of a worker that stops go to the others."""
    with ExitStack() as stack:
        progress("Starting the workers" if scheduler is None else "Waiting for the scheduler and a worker")
        try:
            cluster = scheduler or stack.enter_context(_local(workers))
            client = stack.enter_context(Client(cluster, timeout=_CONNECT_S, set_as_default=False))
        except (OSError, ValueError) as error:
            where = "no local worker started" if scheduler is None else f"no dask scheduler answers at {scheduler}"
            raise StreetrouteError(f"{where}: {error}") from None
        client.wait_for_workers(1)
        supply = _Supply(inputs)
        client.register_plugin(supply)
        stack.callback(_withdraw, client, supply)
        # Pickled here, so that dask does not search the settings for tasks.
        futures = {
            client.submit(_on_worker, pickle.dumps(run), supply.name, key=f"run-{uuid.uuid4().hex}"): key
            for key, run in runs.items()
        }
        for future in as_completed(futures, loop=client.loop):
            if future.status == "cancelled":
                raise StreetrouteError("the scheduler has gone; run the study again to resume it")
            try:
                yield futures[future], future.result()
            except KilledWorker:
                yield futures[future], failure(StreetrouteError("every worker that took this run died of it"))


@starting_deaf_processes()
def _local(workers: int) -> LocalCluster:
    with dask.config.set(_LOCAL_WORKERS):
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )


def _withdraw(client: Client, supply: _Supply) -> None:
    """Free the networks on a cluster that outlives the study."""
    if client.cluster is None and client.status == "running":
        client.unregister_worker_plugin(supply.name)
