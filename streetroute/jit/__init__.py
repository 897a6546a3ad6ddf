"""How hot loops are compiled. Numba is not imported until one of them is called."""

import hashlib
import os
import re
import threading
import warnings
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's own switch. With it, kernels run as plain Python, for a debugger or a coverage report.
DISABLED = os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"
if DISABLED:
    # Hashes and random numbers are meant to wrap round.
    warnings.filterwarnings("ignore", "overflow encountered in scalar", RuntimeWarning, "streetroute")
# Widens a record's 32-bit field, for a variable that holds wider values too.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]
# Each is called before a kernel is compiled, which happens only if it is not on disk.
before_compiling: list[Callable[[], None]] = []
_lock = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk."""
    return _compiled(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so that passing it arrays costs no reference counting. It compiles faster."""
    return _compiled(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A lean kernel that is copied into the kernels that call it. No other is."""
    return _compiled(function, _nrt=False, forceinline=True)


def _compiled(function: Any, **options: bool) -> Any:
    return function if DISABLED else Kernel(function, options)


def record_type(fields: list[tuple[str, str]]) -> np.dtype:
    """Kernels read its fields as attributes. In plain Python only an np.record has those, and it is slower."""
    return np.dtype((np.record if DISABLED else np.void, np.dtype(fields, align=True)))


class Kernel:
    """A function in two compiled forms: an entry that Python calls, and a part that other kernels are built from."""

    def __init__(self, function: Any, options: dict[str, bool]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._options = options
        self._dispatchers: dict[str, Any] = {}

    # A call goes straight to the entry, with no Python in between.
    __call__ = property(attrgetter("entry"))

    @cached_property
    def entry(self) -> Any:
        from streetroute.jit.compiler import Entry

        return self._dispatcher(Entry)

    @property
    def _numba_type_(self) -> Any:
        """What Numba asks of a name that a kernel uses."""
        from streetroute.jit.compiler import Part

        return self._dispatcher(Part)._numba_type_

    def _dispatcher(self, form: Any) -> Any:
        with _lock:
            if form not in self._dispatchers:
                self._dispatchers[form] = form(self._function, self._options, _stamp(self._function.__module__))
            return self._dispatchers[form]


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
    compiler = (Path(__file__).with_name(name).read_text("utf-8") for name in ("compiler.py", "struct_args.py"))
    return hashlib.sha256("".join([*compiler, source, *map(_stamp, imported)]).encode()).hexdigest()
