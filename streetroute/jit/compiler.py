"""Numba, made to do each piece of work once. This leans on its internals, so pyproject.toml caps its version.

Left alone, Numba optimises every function and makes machine code of it, and does so again inside each caller, at
every depth. Here only an Entry is finished, with all its Parts linked in.
"""

from contextlib import ExitStack, suppress
from typing import Any

import llvmlite.binding as llvm
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from streetroute.jit import before_compiling
from streetroute.jit.disk_cache import DiskCache
from streetroute.jit.struct_args import type_of

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "boundscheck": None}
# Unless it is set, Numba takes this over from whichever caller compiles a kernel first.
_OPTIONS["forceinline"] = False


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Any, options: dict[str, bool], stamp: str, compiler: Any) -> None:
        super().__init__(function, {}, _OPTIONS | options, compiler)
        self._cache = DiskCache(function, type(self).__name__.lower(), stamp)

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, ExitStack() as stack:
            if signature not in self.overloads and not self._cache.holds(signature, self.targetctx):
                for callback in before_compiling:
                    callback()
                # If another process is compiling this, wait for it and load the result.
                with suppress(OSError):
                    stack.enter_context(self._cache.lock(signature, self.targetctx))
            return super().compile(signature)


class Entry(_Dispatcher):
    """A kernel as Python calls it."""

    def __init__(self, function: Any, options: dict[str, bool], stamp: str) -> None:
        super().__init__(function, options | {"forceinline": False}, stamp, _EntryCompiler)

    def typeof_pyval(self, value: Any) -> Any:
        self._types_active_call.add(kind := type_of(value))
        return kind


class Part(_Dispatcher):
    """A kernel as other kernels call it."""

    def __init__(self, function: Any, options: dict[str, bool], stamp: str) -> None:
        super().__init__(function, options | {"no_cpython_wrapper": True}, stamp, _PartCompiler)

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """One version serves all signed integers, in place of one for each width and each constant."""
        return super().get_call_template(tuple(map(_wide, args)), {k: _wide(v) for k, v in dict(keywords).items()})


def _wide(kind: Any) -> Any:
    if isinstance(kind, types.Integer) and types.unliteral(kind) in types.signed_domain:
        return types.int64
    return types.boolean if isinstance(kind, types.Boolean) else kind


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def add_ir_module(self, module: Any) -> None:
        """Only an inline kernel is copied into its callers. That keeps the code small, and an entry apart from the code
        that fills its structs, which it takes never to change."""
        for function in module.functions:
            if not function.is_declaration and not function.linkage and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)


class _PartLibrary(_Library):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Keep the code for callers to link, and make machine code of nothing but the variables that Numba sets."""
        code = self._shared_module = self._final_module
        for function in code.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = "linkonce_odr"
        variables = [str(variable) for variable in code.global_variables if variable.name.startswith("_ZN08NumbaEnv")]
        self._final_module = llvm.parse_assembly("\n".join(variables))
        self._final_module.triple = code.triple
        self._final_module.data_layout = code.data_layout


class _EntryCompiler(Compiler):  # type: ignore[misc]
    library: Any = _Library

    def define_pipelines(self) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class _PartCompiler(_EntryCompiler):
    library = _PartLibrary
