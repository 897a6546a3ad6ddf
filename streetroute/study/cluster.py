"""Spread runs over the workers of a dask scheduler."""

import pickle
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, as_completed, get_worker

from streetroute.model.errors import StreetrouteError
from streetroute.model.progress import Progress
from streetroute.study.inputs import RunInputs
from streetroute.study.one_run import DIED, Figures, carry_out, failure
from streetroute.study.run_keys import code_digest
from streetroute.study.study_file import Run

_CONNECT_S = 10


class _InputsPlugin(WorkerPlugin):
    """The runs' inputs. The scheduler hands a plugin once to every worker, also to one that joins later."""

    def __init__(self, inputs: Mapping[str, RunInputs]) -> None:
        self.name = f"streetroute-{uuid.uuid4().hex}"
        self.inputs = inputs
        self.code = code_digest()


def _on_worker(key: str, run: bytes, plugin_name: str) -> Figures:
    plugin: Any = get_worker().plugins[plugin_name]
    if plugin.code != code_digest():
        return failure(StreetrouteError("a worker has another version of streetroute; install the same on all"))
    return carry_out(pickle.loads(run), plugin.inputs[key])


def run_on_cluster(
    runs: Mapping[str, Run], inputs: Mapping[str, RunInputs], scheduler: str, progress: Progress
) -> Iterator[tuple[str, Figures]]:
    """Each run's key and figures, as they finish. The runs of a worker that stops go to the others."""
    with ExitStack() as stack:
        progress("Waiting for the scheduler and a worker")
        try:
            client = stack.enter_context(Client(scheduler, timeout=_CONNECT_S, set_as_default=False))
        except (OSError, ValueError) as error:
            raise StreetrouteError(f"no dask scheduler answers at {scheduler}: {error}") from None
        client.wait_for_workers(1)
        plugin = _InputsPlugin(inputs)
        client.register_plugin(plugin)
        stack.callback(_withdraw, client, plugin)
        # Pickled here, so that dask does not search the settings for tasks.
        futures = {
            client.submit(_on_worker, key, pickle.dumps(run), plugin.name, key=f"run-{uuid.uuid4().hex}"): key
            for key, run in runs.items()
        }
        for future in as_completed(futures, loop=client.loop):
            if future.status == "cancelled":
                raise StreetrouteError("the scheduler has gone; run the study again to resume it")
            try:
                yield futures[future], future.result()
            except KilledWorker:
                yield futures[future], failure(StreetrouteError(DIED))


def _withdraw(client: Client, plugin: _InputsPlugin) -> None:
    """Free the networks on a cluster that outlives the study."""
    if client.status == "running":
        client.unregister_worker_plugin(plugin.name)
