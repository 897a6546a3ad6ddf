"""A binary heap of integers for kernels. `heap[0]` counts the entries, which follow it."""

import numpy as np

from streetroute.jit import as_int, inline_kernel


@inline_kernel
def push(heap: np.ndarray, key: int, item: int) -> None:
    """Add an item below 2**31, with a key that fits 32 bits."""
    heap[0] += 1
    at = heap[0]
    entry = (as_int(key) << 31) | item
    while at > 1 and entry < heap[at >> 1]:
        heap[at] = heap[at >> 1]
        at >>= 1
    heap[at] = entry


@inline_kernel
def pop(heap: np.ndarray) -> tuple[int, int]:
    """Take out the least (key, item)."""
    top, entry, at = heap[1], heap[heap[0]], 1
    heap[0] -= 1
    while 2 * at <= heap[0]:
        child = 2 * at + (2 * at < heap[0] and heap[2 * at + 1] < heap[2 * at])
        if entry <= heap[child]:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = entry
    return top >> 31, top & 0x7FFFFFFF
