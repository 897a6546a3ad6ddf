"""A named tuple of arrays, as kernels see it: one pointer to its image in memory.

Numba would pass on each of its hundred words at every call, which is slow to compile and slow to run. A struct has
its fields by name alone. Its arrays have no owner, so no kernel may return a view of one.
"""

import hashlib
from typing import Any

from llvmlite import ir
from numba import typeof
from numba.core import cgutils, types
from numba.core.datamodel.models import OpaqueModel
from numba.core.extending import infer_getattr, lower_getattr_generic, register_model
from numba.core.pythonapi import NativeValue, unbox
from numba.core.typing.templates import AttributeTemplate

from streetroute.jit.prepacked import Prepacked

_TUPLE_SUBCLASS = 1 << 26


class Struct(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, members: dict[str, Any]) -> None:
        self.members = members
        super().__init__(f"{name}_{hashlib.sha256(repr(members).encode()).hexdigest()[:16]}")

    def layout(self, context: Any) -> Any:
        kinds = self.members.values()
        fields = [kind.layout(context) if isinstance(kind, Struct) else context.get_value_type(kind) for kind in kinds]
        return ir.LiteralStructType(fields)


def type_of(value: Any) -> Any:
    if isinstance(value, Prepacked):
        return type_of(value.plain)
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        members = dict(zip(value._fields, map(type_of, value), strict=True))
        if any(isinstance(kind, types.Array | Struct) for kind in members.values()):
            return Struct(type(value).__name__, members)
    return typeof(value)


register_model(Struct)(OpaqueModel)


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = Struct

    def generic_resolve(self, kind: Struct, name: str) -> Any:
        return kind.members.get(name)


@lower_getattr_generic(Struct)  # type: ignore[untyped-decorator]
def _member(context: Any, builder: Any, kind: Struct, value: Any, name: str) -> Any:
    image = builder.bitcast(value, kind.layout(context).as_pointer())
    field = cgutils.gep_inbounds(builder, image, 0, list(kind.members).index(name))
    if isinstance(kind.members[name], Struct):
        return builder.bitcast(field, cgutils.voidptr_t)
    member = builder.load(field)
    member.set_metadata("invariant.load", builder.module.add_metadata([]))
    return member


@unbox(Struct)  # type: ignore[untyped-decorator]
def _unbox(kind: Struct, argument: Any, c: Any) -> Any:
    """Make a tuple's image, or take that of one which is prepacked; see prepacked.py."""
    builder, api = c.builder, c.pyapi
    image = cgutils.alloca_once(builder, kind.layout(c.context))
    pointer = cgutils.alloca_once(builder, cgutils.voidptr_t)
    prototype = ir.FunctionType(api.ulong, [api.pyobj])
    flags_of = cgutils.get_or_insert_function(builder.module, prototype, "PyType_GetFlags")
    is_tuple = builder.and_(builder.call(flags_of, [api.get_type(argument)]), api.ulong(_TUPLE_SUBCLASS))
    with builder.if_else(cgutils.is_not_null(builder, is_tuple)) as (plain, packed):
        with plain:
            _fill(image, kind, argument, c)
            builder.store(builder.bitcast(image, cgutils.voidptr_t), pointer)
        with packed:
            api.get_buffer(argument, buffer := api.alloca_buffer())
            builder.store(builder.load(builder.bitcast(buffer, pointer.type)), pointer)
            api.release_buffer(buffer)
    return NativeValue(builder.load(pointer))


def _fill(field: Any, kind: Any, value: Any, c: Any) -> None:
    """Nothing can fail, since the value is known to be of its type."""
    if isinstance(kind, Struct):
        for number, member in enumerate(kind.members.values()):
            _fill(cgutils.gep_inbounds(c.builder, field, 0, number), member, c.pyapi.tuple_getitem(value, number), c)
    elif isinstance(kind, types.Array):
        prototype = ir.FunctionType(cgutils.int32_t, [c.pyapi.pyobj, cgutils.voidptr_t])
        adapt = cgutils.get_or_insert_function(c.builder.module, prototype, "numba_adapt_ndarray")
        c.builder.call(adapt, [value, c.builder.bitcast(field, cgutils.voidptr_t)])
    else:
        c.builder.store(c.unbox(kind, value).value, field)
