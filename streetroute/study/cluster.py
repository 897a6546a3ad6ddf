"""Spread runs over the workers of a dask scheduler."""

import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, as_completed, get_worker

from streetroute.model.errors import StreetrouteError
from streetroute.model.progress import Progress
from streetroute.study.inputs import PreparedRun
from streetroute.study.one_run import DIED, Figures, carry_out
from streetroute.study.run_keys import code_digest

_CONNECT_S = 10


class _RunsPlugin(WorkerPlugin):
    """The runs, with their inputs. The scheduler hands a plugin once to every worker, also to one that joins later."""

    def __init__(self, runs: Mapping[str, PreparedRun]) -> None:
        self.name = f"streetroute-{uuid.uuid4().hex}"
        self.runs = runs
        self.code = code_digest()


def _on_worker(key: str, plugin_name: str) -> Figures:
    plugin: Any = get_worker().plugins[plugin_name]
    if plugin.code != code_digest():
        return {"error": "a worker has another version of streetroute; install the same on all"}
    return carry_out(plugin.runs[key])


def run_on_cluster(
    runs: Mapping[str, PreparedRun], scheduler: str, progress: Progress
) -> Iterator[tuple[str, Figures]]:
    """Each run's key and figures, as they finish. The runs of a worker that stops go to the others."""
    with ExitStack() as stack:
        progress("Waiting for the scheduler and a worker")
        try:
            client = stack.enter_context(Client(scheduler, timeout=_CONNECT_S, set_as_default=False))
        except (OSError, ValueError) as error:
            raise StreetrouteError(f"no dask scheduler answers at {scheduler}: {error}") from None
        client.wait_for_workers(1)
        plugin = _RunsPlugin(runs)
        client.register_plugin(plugin)
        stack.callback(_withdraw, client, plugin)
        futures = {client.submit(_on_worker, key, plugin.name): key for key in runs}
        for future in as_completed(futures, loop=client.loop):
            if future.status == "cancelled":
                raise StreetrouteError("the scheduler has gone; run the study again to resume it")
            try:
                yield futures[future], future.result()
            except KilledWorker:
                yield futures[future], DIED


def _withdraw(client: Client, plugin: _RunsPlugin) -> None:
    """Free the networks on a cluster that outlives the study."""
    if client.status == "running":
        client.unregister_worker_plugin(plugin.name)
