"""Named tuples of arrays that are handed to kernels again and again.

Numba works out the type of each array in an argument, and unpacks it, at every call. For a short kernel that takes
longer than its work. Here both are done once.
"""

import struct
from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

Tuple = TypeVar("Tuple", bound=tuple[Any, ...])


def held(value: Tuple) -> Tuple:
    """A stand-in with the same fields, for the same compiled code."""
    return value if isinstance(value, Held) else cast(Tuple, Held(value))


class Held:
    """`_image` is the tuple as machine code lays it out, which bundles.py points to."""

    def __init__(self, value: Any) -> None:
        self._value: Any = value._make(each._value if isinstance(each, Held) else each for each in value)
        self._image = _image(self._value)
        for name, each in zip(value._fields, value, strict=True):
            has_arrays = isinstance(each, tuple) and not all(isinstance(item, int | float) for item in each)
            setattr(self, name, held(each) if has_arrays else each)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._value)

    def __reduce__(self) -> tuple[Any, ...]:
        return Held, (self._value,)

    def _replace(self, **fields: Any) -> "Held":
        return Held(self._value._replace(**fields))

    @cached_property
    def _numba_type_(self) -> Any:
        from streetroute.jit.bundles import type_of

        return type_of(self._value)


def _image(value: Any) -> bytes:
    if isinstance(value, tuple):
        return b"".join(map(_image, value))
    if isinstance(value, np.ndarray):
        # No owner is named, so no references are counted.
        words = 0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides
        return struct.pack(f"{len(words)}q", *words)
    return struct.pack({int: "q", float: "d"}[type(value)], value)
