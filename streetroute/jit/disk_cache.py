"""Compiled kernels on disk, in the folder that Numba chooses.

Each signature has a file of its own. Numba's numbered files and their index can be mixed up by processes that
compile side by side.
"""

import hashlib
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import safer
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.runtime import _nrt_python
from numba.core.serialize import dumps

from streetroute.model.errors import warn

# For a process that was stopped while it compiled.
_LONGEST_WAIT_S = 60


class DiskCache(NullCache):  # type: ignore[misc]
    """One form of one kernel. A file begins with the stamp of its source, and an outdated one is written over."""

    def __init__(self, function: Any, form: str, stamp: str) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}.{form}"
        self._stamp = f"{stamp}\n".encode()
        self._folder: Path | None = None
        with suppress(RuntimeError):
            self._packer = CompileResultCacheImpl(function)
            self._folder = Path(self._packer.locator.get_cache_path())

    def _path(self, signature: Any, context: Any) -> Path:
        if self._folder is None:
            raise FileNotFoundError
        key = repr((list(map(str, signature)), context.codegen().magic_tuple(), numba.__version__, sys.version))
        return self._folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"

    def holds(self, signature: Any, context: Any) -> bool:
        with suppress(OSError), self._path(signature, context).open("rb") as file:
            return file.readline() == self._stamp
        return False

    def lock(self, signature: Any, context: Any) -> Any:
        import filelock

        return filelock.FileLock(self._path(signature, context).with_suffix(".lock"), timeout=_LONGEST_WAIT_S)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            with self._path(signature, context).open("rb") as file:
                if file.readline() != self._stamp:
                    return None
                packed = pickle.load(file)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        _name_the_allocator()
        return self._packer.rebuild(context, packed)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            path = self._path(signature, compiled.target_context)
            if self._packer.check_cachable(compiled):
                with safer.open(path, "wb", temp_file=True, make_parents=True) as file:
                    file.write(self._stamp + dumps(self._packer.reduce(compiled._replace(type_annotation=""))))
        except OSError:
            _warn_of_no_cache()


@cache
def _name_the_allocator() -> None:
    """Machine code needs no more. Numba would load its whole compiler and SciPy, and run it once."""
    for name, address in _nrt_python.c_helpers.items():
        llvm.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


@cache
def _warn_of_no_cache() -> None:
    warn("compiled code cannot be kept, so every run compiles again; set NUMBA_CACHE_DIR to a folder you can write to")
