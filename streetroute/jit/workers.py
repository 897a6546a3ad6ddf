"""Processes that compile kernels onto the disk, for this one to load. Whatever they fail at, it compiles itself."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

from streetroute.jit import Kernel
from streetroute.jit.bundles import type_of

# A kernel, and arguments of the types that it will get. It is not run on them.
Call = tuple[Any, ...]
_MOST_WORKERS = 4
_START = "import sys; sys.path[:] = sys.argv[1:]; from streetroute.jit.workers import serve; serve()"


class AsPart(tuple[Any, ...]):
    """A call that another kernel will make. Nobody waits for it: what is done in time is found on disk."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def name_of(function: Any) -> str:
    return f"{function.__module__}.{function.__qualname__}"


def parts_of(kernel: Kernel) -> set[str]:
    """The names of a kernel and of all that it calls."""
    names, waiting = set(), [kernel.function]
    while waiting:
        function = waiting.pop()
        if name_of(function) not in names:
            names.add(name_of(function))
            used = map(function.__globals__.get, function.__code__.co_names)
            waiting += [value.function for value in used if isinstance(value, Kernel)]
    return names


@contextmanager
def telling_compiled(tell: Callable[[str], None]) -> Iterator[None]:
    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            pass

        def on_end(self, ended: Any) -> None:
            tell(name_of(ended.data["dispatcher"].py_func))

    with event.install_listener("numba:compile", Listener()):
        yield


class Workers:
    """A thread for each process hands it one call at a time. `tell` gets the names of the kernels that are done."""

    def __init__(self, tell: Callable[[set[str]], None]) -> None:
        self._tell, self._size = tell, min(cores() - 1, _MOST_WORKERS)
        self._threads = ThreadPoolExecutor(max(1, self._size))
        self._jobs: dict[Kernel, tuple[Future[None], Any]] = {}
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock, self._closed = threading.Lock(), False

    def start(self, calls: list[Call]) -> set[str]:
        """Hand out the calls that are not on disk. Returns the names of their kernels."""
        names: set[str] = set()
        for call in calls:
            kernel, entry, signature = call[0], call[0].entry, tuple(map(type_of, call[1:]))
            can_hand_out = self._size and entry.store.folder is not None
            if isinstance(call, AsPart):
                if can_hand_out:
                    self._threads.submit(self._hand_out, kernel, "part", signature)
            elif not entry.store.holds(signature, entry.targetctx):
                names |= parts_of(kernel)
                if can_hand_out:
                    self._jobs[kernel] = self._threads.submit(self._hand_out, kernel, "entry", signature), signature
        return names

    def wait_for(self, kernel: Kernel) -> None:
        """Return once no worker has this kernel. While one does, take on the calls that are furthest from a worker."""
        job, _ = self._jobs.pop(kernel, (None, None))
        if job is None or job.cancel():
            return
        for other, (queued, signature) in reversed(list(self._jobs.items())):
            if not job.done() and not queued.cancelled() and queued.cancel():
                other.entry.compile(signature)
        wait([job])

    def _hand_out(self, kernel: Kernel, form: str, signature: Any) -> None:
        with self._lock:
            if self._closed:
                return
            if threading.get_ident() not in self._processes:
                pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
                self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-c", _START, *sys.path], **pipes
                )
            process: Any = self._processes[threading.get_ident()]
        pickle.dump((kernel, form, signature), process.stdin)
        process.stdin.flush()
        while name := process.stdout.readline().decode().strip():
            self._tell({name})
        self._tell(parts_of(kernel))

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._processes.values():
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            with suppress(OSError), process:
                pass


def serve() -> None:
    """A worker: write the name of each kernel as it is done, and an empty line after each call."""
    with suppress(EOFError), telling_compiled(lambda name: print(name, flush=True)):
        while True:
            kernel, form, signature = pickle.load(sys.stdin.buffer)
            getattr(kernel, form).compile(signature)
            print(flush=True)
