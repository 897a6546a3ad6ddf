"""The clock of one solve: the time limit, Ctrl-C, and leaving out the time spent compiling."""

import importlib
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

import numpy as np
from numba.core import event

Answer = TypeVar("Answer")

# For a kernel that must run to its end, in place of a budget's `halt`.
NEVER_HALT = np.zeros(1, np.uint8)


class _CompileClock(event.Listener):  # type: ignore[misc]
    """Adds up the time during which any thread compiles kernels or loads them from disk."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0

    def on_start(self, _: Any) -> None:
        with self._lock:
            if self._depth == 0:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, _: Any) -> None:
        with self._lock:
            if self._depth == 1:
                self._total += time.perf_counter() - self._since
            self._depth = max(0, self._depth - 1)

    def now(self) -> float:
        """A clock that stands still while compiling."""
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total


class Budget:
    """What a solver may spend. Kernels poll `halt[0]`, which is set at the time limit or on Ctrl-C."""

    def __init__(
        self, seconds: float = math.inf, *, iterations: int | None = None, threads: int = 1, seed: int = 0
    ) -> None:
        self.seconds = seconds
        self.iterations = iterations
        self.threads = threads
        self.seed = seed
        self.halt = np.zeros(1, np.uint8)
        self.interrupted = False
        self.best: tuple[int, float] | None = None
        # The riders, by row, for whom no place had been looked for when time ran out.
        self.untried: list[int] = []
        self._clock = _CompileClock()
        self._began = self._clock.now()

    @property
    def elapsed(self) -> float:
        return self._clock.now() - self._began

    @property
    def remaining(self) -> float:
        return 0.0 if self.halt[0] else max(0.0, self.seconds - self.elapsed)

    def load(self, library: str) -> Any:
        """Import a library off the clock, as kernels are loaded: it can take longer than a short time limit."""
        self._clock.on_start(None)
        try:
            return importlib.import_module(library)
        finally:
            self._clock.on_end(None)

    def found(self, served: int, cost: float) -> None:
        """Note a plan, for the progress display."""
        if self.best is None or (-served, cost) < (-self.best[0], self.best[1]):
            self.best = (served, cost)

    def run(self, work: Callable[[], Answer], tick: Callable[[], None]) -> Answer:
        """Do the work in a thread, since Python sees Ctrl-C only in the main one, and never inside a kernel."""
        with event.install_listener("numba:compiler_lock", self._clock), ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            try:
                while not future.done():
                    try:
                        wait([future], timeout=0.02)
                        tick()
                    except KeyboardInterrupt:
                        if self.interrupted:
                            raise
                        self.interrupted = True
                    if self.interrupted or self.elapsed >= self.seconds:
                        self.halt[0] = 1
            finally:
                self.halt[0] = 1
            return future.result()
