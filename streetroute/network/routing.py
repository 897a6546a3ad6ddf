"""Quickest paths from a contraction hierarchy."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.network.heap import pop, push
from streetroute.network.hierarchy import IN, OUT, Hierarchy


class Climb(NamedTuple):
    """One thread's scratch. For each way: each vertex's time, and the vertex that it was reached from."""

    seconds: np.ndarray
    parent: np.ndarray
    seen: np.ndarray
    heap: np.ndarray
    path: np.ndarray
    path_s: np.ndarray


def new_climb(hierarchy: Hierarchy) -> Climb:
    count = hierarchy.first.shape[1]
    seconds, parent = np.full((2, count), np.inf, np.float32), np.empty((2, count), np.int32)
    seen, heap = np.empty((2, 2 * count), np.int64)
    return Climb(seconds, parent, seen, heap, np.empty(count, np.int64), np.empty(count))


@lean_kernel
def quickest_drive(
    hierarchy: Hierarchy, climb: Climb, departure: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> int:
    """As `quickest_path`, from the vertices by which the starts are left, and without the steps that drive nothing."""
    for at in range(len(starts)):
        climb.path[at] = departure[starts[at]]
    count, kept = quickest_path(hierarchy, climb, climb.path[: len(starts)], ends), 1
    for at in range(1, count):
        # Passing from a piece's one vertex to its other takes no time.
        if climb.path_s[at] > climb.path_s[kept - 1]:
            climb.path[kept], climb.path_s[kept], kept = climb.path[at], climb.path_s[at], kept + 1
    return min(count, kept)


@inline_kernel
def quickest_path(hierarchy: Hierarchy, climb: Climb, starts: np.ndarray, ends: np.ndarray) -> int:
    """Leave the vertices of the quickest path in `climb.path`, and the time at each in `climb.path_s`.

    Returns how many there are: 0 if there is no path.
    """
    top, stack, size = _top_of_path(hierarchy, climb, starts, ends), climb.heap, 0
    if top < 0:
        return 0
    # The stack holds the vertices still to reach, with the path's end at the bottom.
    vertex = top
    while vertex >= 0:
        vertex, size = climb.parent[IN, vertex], size + 1
    vertex = top
    for index in range(size - 1, -1, -1):
        stack[index], vertex = vertex, climb.parent[IN, vertex]
    while climb.parent[OUT, stack[size - 1]] >= 0:
        stack[size], size = climb.parent[OUT, stack[size - 1]], size + 1
    climb.path[0], climb.path_s[0], count, size = stack[size - 1], 0.0, 1, size - 1
    while size:
        here, there = climb.path[count - 1], stack[size - 1]
        arc, higher = (hierarchy.first[OUT, here], there) if here < there else (hierarchy.first[IN, there], here)
        while hierarchy.other[arc] != higher:
            arc += 1
        if hierarchy.via[arc] >= 0:
            stack[size], size = hierarchy.via[arc], size + 1
        else:
            climb.path[count], climb.path_s[count] = there, climb.path_s[count - 1] + hierarchy.seconds[arc]
            count, size = count + 1, size - 1
    return count


@inline_kernel
def _top_of_path(hierarchy: Hierarchy, climb: Climb, starts: np.ndarray, ends: np.ndarray) -> int:
    """Climb from both ends at once, lowest vertex first, and no farther than the best meeting so far."""
    seconds, heap = climb.seconds, climb.heap
    heap[0], top, least, seen = 0, -1, np.inf, 0
    for at in range(len(starts) + len(ends)):
        way, vertex = (OUT, starts[at]) if at < len(starts) else (IN, ends[at - len(starts)])
        if seconds[way, vertex] > 0:
            seconds[way, vertex], climb.parent[way, vertex] = 0, -1
            push(heap, vertex, way)
    while heap[0]:
        vertex, way = pop(heap)
        climb.seen[seen], seen, so_far = vertex, seen + 1, seconds[way, vertex]
        if so_far + seconds[1 - way, vertex] < least:
            top, least = vertex, so_far + seconds[1 - way, vertex]
        if so_far >= least:
            continue
        for arc in range(np.uint64(hierarchy.first[way, vertex]), np.uint64(hierarchy.first[way, vertex + 1])):
            other, time = np.uint32(hierarchy.other[arc]), so_far + hierarchy.seconds[arc]
            if time < seconds[way, other] and time < least:
                if seconds[way, other] == np.inf:
                    push(heap, np.int64(other), way)
                seconds[way, other], climb.parent[way, other] = time, vertex
    for at in range(seen):
        seconds[OUT, climb.seen[at]] = seconds[IN, climb.seen[at]] = np.inf
    return top
