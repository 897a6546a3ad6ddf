"""How hot loops are compiled."""

import hashlib
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

from streetroute.model.errors import warn

Function = TypeVar("Function", bound=Callable[..., Any])
# Widens a record's 32-bit field. Otherwise a kernel that is passed both widths is compiled for each.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk."""
    return _compile(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so that passing it arrays costs no reference counting."""
    return _compile(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A lean kernel that only other kernels call, and that is compiled into them."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def _compile(function: Function, **options: bool) -> Function:
    njit = partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    try:
        compiled = njit(cache=True)(function)
    except RuntimeError:
        _warn_of_no_cache()
        return njit()(function)
    # Numba checks its cache against a kernel's own file alone, so an upgrade could leave old callees in it.
    index = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if not hasattr(index, "_source_stamp"):
        return njit()(function)  # A Numba whose cache cannot be stamped: slow is better than stale.
    index._source_stamp = _stamp(function.__module__)  # type: ignore[union-attr]
    return compiled


@cache
def _warn_of_no_cache() -> None:
    warn("compiled code cannot be kept, so every run compiles again; set NUMBA_CACHE_DIR to a folder you can write to")


@cache
def _stamp(module: str) -> str:
    """A digest of a module and of all that it imports from its own part of the package, or from `solvers`."""
    source = Path(__file__).parents[1].joinpath(*module.split(".")).with_suffix(".py").read_text("utf-8")
    part = rf"streetroute\.(?:{module.split('.')[1]}|solvers)"
    imported = re.findall(rf"^from ({part}\.[\w.]+) import", source, flags=re.MULTILINE)
    return hashlib.sha256("".join([source, *map(_stamp, imported)]).encode()).hexdigest()
