"""Work in a process of its own, so that the page stays alive and any step can be cancelled at once."""

import multiprocessing
import os
import secrets
import tempfile
import threading
import traceback
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from streetroute.maps import cache_folder
from streetroute.model.errors import StreetrouteError, StreetrouteWarning
from streetroute.study.interrupts import end_only_with_the_parent


@dataclass(eq=False)
class Job:
    """A call of `task(*arguments, progress)` in the folder `place`. `finish` gets the job before it counts as over."""

    task: Callable[..., Any]
    arguments: tuple[Any, ...]
    place: Path
    finish: Callable[["Job"], None] = lambda _: None
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    state: str = "waiting"
    progress: str = ""
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    result: Any = None
    over: threading.Event = field(default_factory=threading.Event)

    def shown(self) -> dict[str, Any]:
        over = self.over.is_set()
        state = self.state if over or self.state == "waiting" else "running"
        told = {"progress": self.progress, "warnings": list(self.warnings), "error": self.error}
        return {"id": self.id, "state": state, **told, "result": self.result if over else None}


class Lane:
    """Jobs in turn. The process outlives a job, since starting one takes seconds. It caches beside `scratch`."""

    def __init__(self, scratch: Path) -> None:
        self._scratch, self._lock, self._turns = scratch, threading.Lock(), ThreadPoolExecutor(1)
        self._process: Any = None
        self._pipe: Any = None
        self._closed = False

    def add(self, job: Job) -> Job:
        self._turns.submit(self._carry_out, job)
        return job

    def cancel(self, job: Job, *, even_running: bool = True) -> None:
        with self._lock:
            state = job.state
            if state == "waiting" or (state == "running" and even_running):
                job.state = "cancelled"
            if state == "running" and even_running:
                self._kill()
        if state == "waiting":
            _end(job)

    def close(self) -> None:
        """A job that is cut short gets no outcome."""
        with self._lock:
            self._closed = True
            self._kill()
        self._turns.shutdown(cancel_futures=True)

    def _kill(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process = None

    def _start(self) -> Any:
        if self._process is None or not self._process.is_alive():
            context = multiprocessing.get_context("spawn")
            self._pipe, theirs = context.Pipe()
            with theirs:
                process = context.Process(target=_work, args=(theirs, self._scratch))
                process.start()
            self._process = process
        return self._pipe

    def _carry_out(self, job: Job) -> None:
        try:
            with self._lock:
                if job.state != "waiting" or self._closed:
                    return
                job.state, job.progress = "running", "Starting"
                pipe = self._start()
            state, value = _follow(job, pipe)
        except (EOFError, OSError):
            state, value = "failed", "the work stopped unexpectedly, perhaps for lack of memory"
        with self._lock:
            if self._closed:
                return
            if job.state == "running":
                job.state, job.result, job.error = (state, value, "") if state == "done" else (state, None, value)
        _end(job)


def _follow(job: Job, pipe: Any) -> tuple[str, Any]:
    pipe.send((job.task, job.arguments, job.place))
    while True:
        kind, value = pipe.recv()
        if kind == "progress":
            job.progress = value
        elif kind != "warning":
            return kind, value
        elif value not in job.warnings:
            job.warnings.append(value)


def _end(job: Job) -> None:
    try:
        job.finish(job)
    except (StreetrouteError, OSError) as error:
        job.state, job.error = "failed", str(error)
    finally:
        job.over.set()


def _work(pipe: Any, scratch: Path) -> None:
    end_only_with_the_parent()
    tempfile.tempdir = os.environ["TMPDIR"] = str(scratch)
    os.environ[cache_folder.VARIABLE] = str(scratch.parent)
    sending = threading.Lock()

    def send(kind: str, value: Any) -> None:
        with sending:
            pipe.send((kind, value))

    while True:
        try:
            task, arguments, place = pipe.recv()
        except EOFError:
            return
        ending = _attempt(task, arguments, place, send)
        # Windows cannot delete a folder that a process is in.
        os.chdir(scratch.parent)
        send(*ending)


def _attempt(task: Any, arguments: tuple[Any, ...], place: Path, send: Callable[[str, Any], None]) -> tuple[str, Any]:
    def progress(text: str) -> None:
        send("progress", text)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", StreetrouteWarning)
            warnings.showwarning = lambda message, *_, **__: send("warning", str(message))
            os.chdir(place)
            return "done", task(*arguments, progress)
    except (StreetrouteError, OSError) as error:
        return "failed", str(error)
    except MemoryError:
        return "failed", "out of memory"
    except Exception as error:  # A fault of ours must not leave the page waiting.
        traceback.print_exc()
        return "failed", f"{type(error).__name__}: {error}"
