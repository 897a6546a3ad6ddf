"""Spread runs over processes on this computer. They talk through pipes, so no other account can reach them.

Ready-made pools will not do. multiprocessing.Pool hangs when a worker dies, ProcessPoolExecutor cannot stop a run that
is under way, and the workers of pebble's pool share a lock that a killed one can take with it.
"""

import multiprocessing
import pickle
import signal
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from threadpoolctl import threadpool_limits

from streetroute.model.errors import StreetrouteError
from streetroute.model.progress import Progress
from streetroute.study.inputs import PreparedRun
from streetroute.study.interrupts import ctrl_c_handled_by, end_only_with_the_parent
from streetroute.study.one_run import DIED, Figures, carry_out

_ATTEMPTS = 3
_NO_START = 'the local workers do not start; a script needs the guard `if __name__ == "__main__":`'


def run_on_workers(runs: Mapping[str, PreparedRun], workers: int, progress: Progress) -> Iterator[tuple[str, Figures]]:
    """Each run's key and figures, as they finish. A worker that dies is replaced, and its run is tried again."""
    progress("Starting the workers")
    waiting = deque(runs)
    pickled_runs = pickle.dumps(runs)
    # How many workers each run has killed. Those that died while starting count under None.
    deaths = Counter[str | None]()
    # By its pipe, each worker's process and the key of its run. One that is starting has no run yet.
    processes: dict[Any, Any] = {}
    taken: dict[Any, str] = {}
    try:
        while waiting or taken:
            while len(processes) < min(workers, len(waiting) + len(taken)):
                _start(processes)
            pipe: Any = wait(list(processes))[0]
            key = taken.pop(pipe, None)
            try:
                figures = pipe.recv()
                if key is None:
                    pipe.send_bytes(pickled_runs)
            except (EOFError, OSError):
                _stop(pipe, processes.pop(pipe))
                deaths[key] += 1
                if key is None:
                    if deaths[key] >= _ATTEMPTS * workers:
                        raise StreetrouteError(_NO_START) from None
                elif deaths[key] < _ATTEMPTS:
                    waiting.append(key)
                else:
                    yield key, DIED
                continue
            if waiting:
                taken[pipe] = waiting.popleft()
                # If the worker has just died, the next read from its pipe will show it.
                with suppress(OSError):
                    pipe.send(taken[pipe])
            else:
                _stop(pipe, processes.pop(pipe))
            if key is not None:
                yield key, figures
    finally:
        for pipe, process in processes.items():
            _stop(pipe, process)


def _start(processes: dict[Any, Any]) -> None:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_work, args=(theirs,), daemon=True)
    # The worker inherits this, and so prints no traceback if Ctrl-C comes while it starts.
    with theirs, ctrl_c_handled_by(signal.SIG_IGN):
        process.start()
        processes[ours] = process


def _stop(pipe: Any, process: Any) -> None:
    process.kill()
    process.join()
    pipe.close()


def _work(pipe: Any) -> None:
    """Say that this worker has started, take all the runs, and then answer each key with its run's figures."""
    end_only_with_the_parent()
    with suppress(EOFError, OSError), threadpool_limits(1):
        pipe.send(None)
        runs = pipe.recv()
        while True:
            pipe.send(carry_out(runs[pipe.recv()]))
