"""The less and the more of two single-precision numbers, in forms that compile to quick vector instructions."""

import numpy as np

from streetroute.jit import inline_kernel


@inline_kernel
def less(a: np.float32, b: np.float32) -> np.float32:
    """Unlike `min`, this has no case for NaN."""
    return a if a < b else b


@inline_kernel
def more(a: np.float32, b: np.float32) -> np.float32:
    return a if a > b else b


@inline_kernel
def lower(values: np.ndarray, index: int, value: np.float32) -> None:
    """Without the sum, LLVM makes this a masked store, which takes several times as long on some AMD processors."""
    values[index] = less(value, values[index]) + np.float32(0)
