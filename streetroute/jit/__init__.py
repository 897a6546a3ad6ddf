"""How hot loops are compiled. Numba is not imported until one of them is called."""

import hashlib
import re
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import cache, cached_property, update_wrapper
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
# Widens a record's 32-bit field, for a variable that holds wider values too.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]
# Each is entered around the compiling of an entry that is not on disk.
watchers: list[Callable[["Kernel"], AbstractContextManager[None]]] = []
_lock = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk."""
    return cast(Function, Kernel(function, _nrt=True))


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so that passing it arrays costs no reference counting. It compiles faster."""
    return cast(Function, Kernel(function, _nrt=False))


def inline_kernel(function: Function) -> Function:
    """A lean kernel that is copied into the kernels that call it. No other is."""
    return cast(Function, Kernel(function, _nrt=False, forceinline=True))


def prefetch(array: np.ndarray, index: int | np.integer) -> None:
    """In a kernel: begin to fetch an item of a flat array that will soon be read. Any index is harmless."""


class Kernel:
    """A function in two compiled forms: an entry that Python calls, and a part that other kernels are built from."""

    def __init__(self, function: Any, **options: bool) -> None:
        update_wrapper(self, function)
        self.function, self.options = function, options
        self._entry: Any = None
        self._part: Any = None

    # A call goes straight to the entry, with no Python in between.
    __call__ = property(attrgetter("entry"))

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @cached_property
    def entry(self) -> Any:
        from streetroute.jit.compiler import Entry

        with _lock:
            self._entry = self._entry or Entry(self.function, self.options, self._stamp, self._watch)
        return self._entry

    @property
    def part(self) -> Any:
        from streetroute.jit.compiler import Part

        with _lock:
            self._part = self._part or Part(self.function, self.options, self._stamp)
        return self._part

    @property
    def _numba_type_(self) -> Any:
        """What Numba asks of a name that a kernel uses."""
        return self.part._numba_type_

    @property
    def _stamp(self) -> str:
        return _stamp(self.function.__module__)

    def _watch(self, stack: ExitStack) -> None:
        for watcher in watchers:
            stack.enter_context(watcher(self))


@cache
def _stamp(module: str) -> str:
    """A digest of a module, of all that it imports from its own part of the package or from `solvers`, and of the
    compiler. Numba checks its cache against a kernel's own file alone, so an upgrade could leave old callees in it."""
    path = Path(__file__).parents[2].joinpath(*module.split("."))
    if path.is_dir():
        return ""
    source = path.with_suffix(".py").read_text("utf-8")
    part = rf"streetroute\.(?:{module.split('.')[1]}|solvers)"
    imported = re.findall(rf"^from ({part}\.[\w.]+) import", source, flags=re.MULTILINE)
    compiler = (Path(__file__).with_name(name).read_text("utf-8") for name in ("compiler.py", "bundles.py"))
    return hashlib.sha256("".join([*compiler, source, *map(_stamp, imported)]).encode()).hexdigest()
