"""A contraction hierarchy, and the places between which it gives times.

A quickest path climbs the hierarchy and then descends it. So only the vertices above its two ends matter.
"""

from typing import NamedTuple

import numpy as np

from streetroute.network.arrays import distinct, gather, offsets

OUT, IN = 0, 1


class Hierarchy(NamedTuple):
    """Vertices are numbered by `rank`. The arcs between vertex v and higher ones run from `first[way, v]`
    to `first[way, v + 1]`, where the way is OUT of v or IN to it. A shortcut passes `via`, which is else -1."""

    rank: np.ndarray
    first: np.ndarray
    other: np.ndarray
    seconds: np.ndarray
    via: np.ndarray


class Places(NamedTuple):
    """Place p is any of the vertices from `first[p]` up to `first[p + 1]`."""

    first: np.ndarray
    vertex: np.ndarray


def hierarchy_of(
    rank: np.ndarray, sizes: np.ndarray, other: np.ndarray, seconds: np.ndarray, via: np.ndarray
) -> Hierarchy:
    """From arcs in the order of their way and their lower vertex. `sizes` counts those of each."""
    first = offsets(sizes)
    first = np.array([first[: len(rank) + 1], first[len(rank) :]], np.int32)
    return Hierarchy(rank, first, other.astype(np.int32), seconds.astype(np.float32), via.astype(np.int32))


def above(hierarchy: Hierarchy, way: int, vertices: np.ndarray) -> np.ndarray:
    """Whether each vertex can be climbed to from these, OUT along arcs or IN against them."""
    marked = np.zeros(len(hierarchy.rank), np.bool_)
    while len(vertices):
        marked[vertices] = True
        reached = hierarchy.other[gather(hierarchy.first[way], vertices)[1]]
        vertices = distinct(reached[~marked[reached]])
    return marked
