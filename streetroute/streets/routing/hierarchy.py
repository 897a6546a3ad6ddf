"""A contraction hierarchy, and the places between which it gives times.

A quickest path climbs the hierarchy and then descends it. So only the vertices above its two ends matter.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import lean_kernel
from streetroute.streets.arrays import distinct, gather, group, offsets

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

    def some(self, places: np.ndarray) -> "Places":
        first, at = gather(self.first, np.asarray(places, int))
        return Places(first, self.vertex[at])


def hierarchy_of(
    rank: np.ndarray, sizes: np.ndarray, other: np.ndarray, seconds: np.ndarray, via: np.ndarray
) -> Hierarchy:
    """Build a hierarchy from arcs that are sorted by their way and their lower vertex. `sizes` counts those of each.

    The vertices are ranked anew, each soon after those below it. What a search reads then lies close together.
    """
    count = len(rank)
    first, by_higher = group(other, count)
    lower = np.tile(np.arange(count), 2).repeat(sizes)
    new = np.full(count + 1, -1, np.int32)
    _rank_depth_first(first[:-1].copy(), first[1:], lower[by_higher], np.empty(count, int), new)
    order = new[:-1].argsort()
    first, arcs = gather(offsets(sizes), np.append(order, count + order))
    first = np.array([first[: count + 1], first[count:]], np.int32)
    return Hierarchy(new[rank], first, new[other[arcs]], seconds[arcs].astype(np.float32), new[via[arcs]])


@lean_kernel
def _rank_depth_first(at: np.ndarray, last: np.ndarray, lower: np.ndarray, stack: np.ndarray, rank: np.ndarray) -> None:
    """Rank each vertex v as soon as all of `lower[at[v]:last[v]]` are ranked."""
    done = 0
    for top in range(len(at) - 1, -1, -1):
        stack[0] = top
        size = int(rank[top] < 0)
        while size:
            vertex = stack[size - 1]
            if at[vertex] == last[vertex]:
                rank[vertex] = done
                done += 1
                size -= 1
            elif rank[lower[at[vertex]]] < 0:
                stack[size] = lower[at[vertex]]
                size += 1
            else:
                at[vertex] += 1


def above(hierarchy: Hierarchy, way: int, vertices: np.ndarray) -> np.ndarray:
    """Whether each vertex can be climbed to from these, OUT along arcs or IN against them."""
    marked = np.zeros(len(hierarchy.rank), np.bool_)
    while len(vertices):
        marked[vertices] = True
        reached = hierarchy.other[gather(hierarchy.first[way], vertices)[1]]
        vertices = distinct(reached[~marked[reached]])
    return marked
