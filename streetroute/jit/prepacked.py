"""Named tuples of arrays that are handed to kernels again and again.

Numba works out the type of each array in an argument, and unpacks it, at every call. For a short kernel that takes
longer than its work. Here both are done once.
"""

import array
import struct
from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np

from streetroute.jit import DISABLED

Tuple = TypeVar("Tuple", bound=tuple[Any, ...])


def prepacked(value: Tuple) -> Tuple:
    """A stand-in with the same fields, for the same compiled code."""
    if DISABLED or isinstance(value, Prepacked):
        return value
    plain = cast(Any, value)._make(each.plain if isinstance(each, Prepacked) else each for each in value)
    stand_in = _class_for(_kind_of(plain))("q", _image(plain))
    stand_in.plain = plain
    for name, each in zip(plain._fields, value, strict=True):
        has_arrays = isinstance(each, tuple) and not all(isinstance(item, int | float) for item in each)
        setattr(stand_in, name, prepacked(each) if has_arrays else each)
    return cast(Tuple, stand_in)


class Prepacked(array.array):
    """Its words are the `plain` tuple as machine code lays it out; see struct_args.py."""

    plain: Any
    __copy__ = __deepcopy__ = None  # type: ignore[assignment]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.plain)

    def __reduce_ex__(self, _: Any) -> Any:
        return prepacked, (self.plain,)

    def _replace(self, **fields: Any) -> Any:
        return prepacked(self.plain._replace(**fields))


@cache
def _class_for(kind: Any) -> type[Prepacked]:
    """Numba knows a buffer by its class, and at once. So each kind of tuple has its own."""
    return type("Prepacked", (Prepacked,), {})


def _kind_of(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable, flags.aligned
    return (type(value), *map(_kind_of, value)) if isinstance(value, tuple) else type(value)


def _image(value: Any) -> bytes:
    if isinstance(value, tuple):
        return b"".join(map(_image, value))
    if isinstance(value, np.ndarray):
        # No owner is named, so no references are counted.
        words = 0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides
        return struct.pack(f"{len(words)}q", *words)
    return struct.pack({int: "q", float: "d"}[type(value)], value)
