"""Work in a process of its own, so that the page stays alive and any step can be cancelled at once."""

import contextlib
import multiprocessing
import os
import secrets
import signal
import tempfile
import threading
import traceback
import warnings
from collections.abc import Callable
from concurrent import futures
from pathlib import Path
from typing import Any

import pebble
from pydantic import BaseModel

from streetroute.maps import cache_folder
from streetroute.model.errors import StreetrouteError, StreetrouteWarning
from streetroute.study.interrupts import end_only_with_the_parent

_POLL_S = 0.05
# In a worker, the pipe that takes progress and warnings to the page's process.
_to_parent: Any = None


class JobStatus(BaseModel):
    """`state` goes from "waiting" by "running" to "done", "failed" or "cancelled"."""

    id: str
    state: str = "waiting"
    progress: str = "Starting"
    warnings: list[str] = []
    error: str = ""
    result: Any = None


class Job:
    """A task that a WorkerProcess has taken on. `finish` sees its last status, and may change it, before others do.

    `turn` is its place in the queue. Cancelling that drops a job that waits, and leaves one that runs.
    """

    turn: futures.Future

    def __init__(self, finish: Callable[[JobStatus], None] | None) -> None:
        self.status = JobStatus(id=secrets.token_hex(8))
        self.over = threading.Event()
        self.is_cancelled = False
        self._finish = finish

    def cancel(self) -> None:
        self.is_cancelled = True
        self.turn.cancel()

    def end(self) -> None:
        try:
            ending = self.turn.result()
        except futures.CancelledError:
            ending = {"state": "cancelled"}
        except Exception:
            ending = {"state": "failed", "error": "the work stopped unexpectedly, perhaps for lack of memory"}
        status = self.status.model_copy(update=ending)
        try:
            if self._finish:
                self._finish(status)
        except (StreetrouteError, OSError) as error:
            status.state = "failed"
            status.error = str(error)
        finally:
            self.status = status
            self.over.set()


class WorkerProcess:
    """Runs jobs in turn. The process outlives a job, since starting one takes seconds. It caches beside `scratch`.

    The jobs wait here and not in the pool, which would start a cancelled one and then kill the process.
    """

    def __init__(self, scratch: Path) -> None:
        self._queue = futures.ThreadPoolExecutor(1)
        self._messages, sender = multiprocessing.Pipe(duplex=False)
        context = multiprocessing.get_context("spawn")
        self._new_pool = lambda: pebble.ProcessPool(1, initializer=_set_up, initargs=[sender, scratch], context=context)
        self._pool = self._new_pool()
        self._is_closed = False

    def submit(self, folder: Path, *call: Any, finish: Callable[[JobStatus], None] | None = None) -> Job:
        """`call` is a function and its arguments. It is run in `folder`, with a Progress as its last argument."""
        job = Job(finish)
        job.turn = self._queue.submit(self._run, job, [folder, *call])
        job.turn.add_done_callback(lambda _: None if self._is_closed else job.end())
        return job

    def close(self) -> None:
        """A job that is cut short gets no ending."""
        self._is_closed = True
        self._queue.shutdown(cancel_futures=True)
        self._pool.stop()
        self._pool.join()

    def _run(self, job: Job, arguments: list[Any]) -> dict[str, Any]:
        """Returns the keys of the job's status that tell how it ended."""
        job.status.state = "running"
        # A pool whose process is killed between jobs does not recover.
        if not self._pool.active:
            self._pool = self._new_pool()
        future = self._pool.schedule(_attempt, arguments)
        # A future that is cancelled as it runs counts as done only when its process has ended.
        while futures.wait([future], _POLL_S).not_done:
            if self._is_closed:
                raise futures.CancelledError
            if job.is_cancelled and future.running():
                future.cancel()
            self._take_messages(job.status)
        self._take_messages(job.status)
        return future.result()

    def _take_messages(self, status: JobStatus) -> None:
        while self._messages.poll():
            kind, text = self._messages.recv()
            if kind == "progress":
                status.progress = text
            elif text not in status.warnings:
                status.warnings.append(text)


def _set_up(sender: Any, scratch: Path) -> None:
    global _to_parent
    _to_parent = sender
    end_only_with_the_parent()
    # The pool's own handler would not run until a compiled kernel returns.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    tempfile.tempdir = os.environ["TMPDIR"] = str(scratch)
    os.environ[cache_folder.VARIABLE] = str(scratch.parent)


def _attempt(folder: Path, task: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
    try:
        with contextlib.chdir(folder), warnings.catch_warnings(action="always", category=StreetrouteWarning):
            warnings.showwarning = lambda message, *_: _to_parent.send(("warning", str(message)))
            return {"state": "done", "result": task(*arguments, lambda text: _to_parent.send(("progress", text)))}
    except (StreetrouteError, OSError) as error:
        return {"state": "failed", "error": str(error)}
    except Exception as error:  # A fault of ours must not leave the page waiting.
        traceback.print_exc()
        return {"state": "failed", "error": f"{type(error).__name__}: {error}"}
