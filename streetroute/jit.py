"""How hot loops are compiled."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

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
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    # Numba checks its cache against a kernel's own file alone, so an upgrade could leave old callees in it.
    index = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if index is not None:
        index._source_stamp = _stamp(function.__module__)
    return compiled


@cache
def _stamp(module: str) -> str:
    """A digest of a module and of all that it imports from its own part of the package, or from `solvers`."""
    source = Path(__file__).parents[1].joinpath(*module.split(".")).with_suffix(".py").read_text("utf-8")
    part = rf"streetroute\.(?:{module.split('.')[1]}|solvers)"
    imported = re.findall(rf"^from ({part}\.[\w.]+) import", source, flags=re.MULTILINE)
    return hashlib.sha256("".join([source, *map(_stamp, imported)]).encode()).hexdigest()
