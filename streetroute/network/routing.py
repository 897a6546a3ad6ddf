"""Tables and paths from a contraction hierarchy. Vertices are numbered by rank.

A quickest path climbs the hierarchy and then descends it. So only the vertices above its two ends matter,
and they can be swept in the order of their numbers, with no priority queue.
"""

from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.network.arrays import gather
from streetroute.network.contraction import IN, OUT, Hierarchy
from streetroute.network.heap import Int, pop, push

# Origins swept at once, a lane of the vector registers each.
LANES = 64


class Places(NamedTuple):
    """Place p is any of the vertices from `first[p]` up to `first[p + 1]`."""

    first: np.ndarray
    vertex: np.ndarray


def above(hierarchy: Hierarchy, way: int, vertices: np.ndarray) -> np.ndarray:
    """Whether each vertex can be climbed to from these, OUT along arcs or IN against them."""
    marked = np.zeros(hierarchy.first.shape[1] - 1, np.bool_)
    marked[vertices] = True
    _mark_above(hierarchy.first[way], hierarchy.other, marked)
    return marked


@lean_kernel
def _mark_above(first: np.ndarray, other: np.ndarray, marked: np.ndarray) -> None:
    for vertex in range(len(marked)):
        if marked[vertex]:
            for arc in range(first[vertex], first[vertex + 1]):
                marked[other[arc]] = True


def table(hierarchy: Hierarchy, origins: Places, destinations: Places) -> np.ndarray:
    """Seconds from each origin to each destination."""
    downs = np.flatnonzero(above(hierarchy, IN, destinations.vertex))
    marked = above(hierarchy, OUT, origins.vertex)
    marked[downs] = True
    in_play, number = np.flatnonzero(marked), (np.cumsum(marked) - 1).astype(np.int32)
    up_first, ups = gather(hierarchy.first[OUT], in_play)
    down_first, arcs = gather(hierarchy.first[IN], downs)
    out = np.empty((len(origins.first) - 1, len(destinations.first) - 1), np.float32)
    _sweep(
        _Arcs(number[in_play], up_first, number[hierarchy.other[ups]], hierarchy.seconds[ups]),
        _Arcs(number[downs], down_first, number[hierarchy.other[arcs]], hierarchy.seconds[arcs]),
        Places(origins.first, number[origins.vertex]),
        Places(destinations.first, number[destinations.vertex]),
        np.empty((len(in_play) + 1, LANES), np.float32),
        np.zeros(len(in_play), np.bool_),
        out,
    )
    return out


class _Arcs(NamedTuple):
    vertex: np.ndarray
    first: np.ndarray
    other: np.ndarray
    seconds: np.ndarray


@inline_kernel
def _relax(lanes: np.ndarray, target: int, source: int, seconds: float | np.float32) -> None:
    into, out_of = lanes[np.uint32(target)], lanes[np.uint32(source)]
    for lane in range(lanes.shape[1]):
        time = out_of[lane] + seconds
        into[lane] = time if time < into[lane] else into[lane]


@lean_kernel
def _sweep(
    up: _Arcs,
    down: _Arcs,
    origins: Places,
    destinations: Places,
    lanes: np.ndarray,
    climbed: np.ndarray,
    out: np.ndarray,
) -> None:
    """For each batch of origins: push their times up the hierarchy, then pull them down to the destinations."""
    spare = len(lanes) - 1
    lanes[:] = np.inf
    for top in range(0, len(out), LANES):
        width = min(LANES, len(out) - top)
        for lane in range(width):
            for vertex in origins.vertex[origins.first[top + lane] : origins.first[top + lane + 1]]:
                _begin(lanes, climbed, vertex)
                lanes[vertex, lane] = 0
        for vertex in range(len(climbed)):
            for arc in range(up.first[vertex], up.first[vertex + 1] if climbed[vertex] else 0):
                _begin(lanes, climbed, up.other[arc])
                _relax(lanes, up.other[arc], vertex, up.seconds[arc])
        for index in range(len(down.vertex) - 1, -1, -1):
            _begin(lanes, climbed, down.vertex[index])
            for arc in range(down.first[index], down.first[index + 1]):
                _relax(lanes, down.vertex[index], down.other[arc], down.seconds[arc])
        climbed[:] = False
        for column in range(out.shape[1]):
            lanes[spare] = np.inf
            for vertex in destinations.vertex[destinations.first[column] : destinations.first[column + 1]]:
                _relax(lanes, spare, vertex, np.float32(0))
            for lane in range(width):
                out[top + lane, column] = lanes[spare, lane]


@inline_kernel
def _begin(lanes: np.ndarray, climbed: np.ndarray, vertex: int) -> None:
    """Clear a vertex's lanes when this batch first meets it."""
    if not climbed[vertex]:
        climbed[vertex] = True
        for lane in range(lanes.shape[1]):
            lanes[vertex, lane] = np.inf


class Climb(NamedTuple):
    """Scratch for one query. For each way: each vertex's time and the arc that reached it, and those seen."""

    seconds: np.ndarray
    parent: np.ndarray
    seen: np.ndarray
    heap: np.ndarray
    path: np.ndarray
    path_s: np.ndarray


def new_climb(hierarchy: Hierarchy) -> Climb:
    count = hierarchy.first.shape[1]
    seconds, parent = np.full((2, count), np.inf, np.float32), np.empty((2, count), np.int64)
    return Climb(
        seconds, parent, np.zeros((2, count), np.int64), np.zeros(2 * count, int), np.empty(count, int), np.empty(count)
    )


@lean_kernel
def _climb(hierarchy: Hierarchy, climb: Climb, way: Int, starts: np.ndarray) -> None:
    """Times to all that lies above the starts. `seen[way]` counts those vertices, and then lists them."""
    seconds, seen, heap = climb.seconds[way], climb.seen[way], climb.heap
    for index in range(1, seen[0] + 1):
        seconds[seen[index]] = np.inf
    seen[0] = heap[0] = 0
    for vertex in starts:
        if seconds[vertex] > 0:
            seconds[vertex], climb.parent[way, vertex] = 0, -1
            push(heap, vertex, vertex)
    while heap[0]:
        _, vertex = pop(heap)
        seen[0] += 1
        seen[seen[0]] = vertex
        for arc in range(hierarchy.first[way, vertex], hierarchy.first[way, vertex + 1]):
            other, time = np.int64(hierarchy.other[arc]), seconds[vertex] + hierarchy.seconds[arc]
            if seconds[other] == np.inf:
                push(heap, other, other)
            if time < seconds[other]:
                seconds[other], climb.parent[way, other] = time, vertex


@lean_kernel
def quickest_path(hierarchy: Hierarchy, climb: Climb, starts: np.ndarray, ends: np.ndarray) -> int:
    """Leave the vertices of the quickest path in `climb.path`, and the time at each in `climb.path_s`.

    Returns how many there are: 0 if there is no path.
    """
    _climb(hierarchy, climb, np.int64(OUT), starts)
    _climb(hierarchy, climb, np.int64(IN), ends)
    top, least, stack, size = -1, np.inf, climb.heap, 0
    for vertex in climb.seen[OUT, 1 : climb.seen[OUT, 0] + 1]:
        if climb.seconds[OUT, vertex] + climb.seconds[IN, vertex] < least:
            top, least = vertex, climb.seconds[OUT, vertex] + climb.seconds[IN, vertex]
    # The stack holds the vertices still to reach, with the path's end at the bottom.
    vertex = top
    while vertex >= 0:
        vertex, size = climb.parent[IN, vertex], size + 1
    vertex = top
    for index in range(size - 1, -1, -1):
        stack[index], vertex = vertex, climb.parent[IN, vertex]
    while size and climb.parent[OUT, stack[size - 1]] >= 0:
        stack[size], size = climb.parent[OUT, stack[size - 1]], size + 1
    if size == 0:
        return 0
    climb.path[0], climb.path_s[0], count, size = stack[size - 1], 0.0, 1, size - 1
    while size:
        here, there = climb.path[count - 1], stack[size - 1]
        arc = hierarchy.first[OUT, here] if here < there else hierarchy.first[IN, there]
        while hierarchy.other[arc] != max(here, there):
            arc += 1
        if hierarchy.via[arc] >= 0:
            stack[size], size = hierarchy.via[arc], size + 1
        else:
            climb.path[count], climb.path_s[count] = there, climb.path_s[count - 1] + hierarchy.seconds[arc]
            count, size = count + 1, size - 1
    return count
