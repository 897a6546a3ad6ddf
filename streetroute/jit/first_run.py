"""A run that has to compile: say how far it is, and let other cores compile what it will need next."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from streetroute.jit import Kernel, watchers
from streetroute.model.progress import Progress

if TYPE_CHECKING:
    from streetroute.jit.workers import Call, Workers


@contextmanager
def showing_compiling(progress: Progress, ahead: "Callable[[], list[Call]]" = list) -> Iterator[Progress]:
    """Tell `progress` of any compiling. Gives a Progress to use in its place, which is silent meanwhile.

    `ahead` is asked at the first compiling for calls like those to come, in the order for other cores to take them.
    """
    run = _FirstRun(progress, ahead)
    watchers.append(run.compiling)
    try:
        yield run.progress
    finally:
        watchers.remove(run.compiling)
        run.close()


class _FirstRun:
    def __init__(self, show: Progress, ahead: "Callable[[], list[Call]]") -> None:
        self._show, self._ahead = show, ahead
        self._workers: Workers | None = None
        self._lock = threading.Lock()
        self._depth, self._last = 0, ""
        self._wanted: set[str] = set()
        self._done: set[str] = set()

    def progress(self, text: str) -> None:
        with self._lock:
            self._last = text
            if not self._depth:
                self._show(text)

    @contextmanager
    def compiling(self, kernel: Kernel) -> Iterator[None]:
        from streetroute.jit.workers import Workers, parts_of, telling_compiled

        self._depth += 1
        try:
            self._count(wanted=parts_of(kernel))
            if self._workers is None:
                self._workers = Workers(lambda names: self._count(done=names))
                self._count(wanted=self._workers.start(self._ahead()))
            self._workers.wait_for(kernel)
            with telling_compiled(lambda name: self._count(done={name})):
                yield
            self._count(done=parts_of(kernel))
        finally:
            self._depth -= 1
            self.progress(self._last)

    def _count(self, *, wanted: set[str] | None = None, done: set[str] | None = None) -> None:
        with self._lock:
            self._wanted |= wanted or set()
            self._done |= done or set()
            if self._depth and (done or self._workers):
                self._show(f"Compiling, once only: {len(self._done & self._wanted)} of {len(self._wanted)} kernels")

    def close(self) -> None:
        if self._workers is not None:
            self._workers.close()
