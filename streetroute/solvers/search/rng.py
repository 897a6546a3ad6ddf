"""Seeded random numbers for kernels. Numba's own generator has one hidden state for each thread."""

import numpy as np

from streetroute.jit import inline_kernel


@inline_kernel
def chance(rng: np.ndarray) -> float:
    """A number from 0 up to 1, by the SplitMix64 generator."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits >> np.uint64(11)) / 2.0**53


@inline_kernel
def pick(rng: np.ndarray, count: int) -> int:
    return int(chance(rng) * count)
