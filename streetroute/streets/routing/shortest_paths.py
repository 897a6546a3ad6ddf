"""Quickest drives, from a contraction hierarchy.

The inner loops use unsigned indices, which Numba need not test for a sign. On a street grid that saves a third.
"""

import threading
from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.jit.prepacked import prepacked
from streetroute.streets.routing.heap import pop, push
from streetroute.streets.routing.hierarchy import IN, OUT, Hierarchy


class QuickestDrive(NamedTuple):
    """The vertices of a drive, from where it starts, and the seconds to each. Both are empty if there is no way."""

    vertices: np.ndarray
    seconds: np.ndarray


class _Scratch(NamedTuple):
    """`seconds[way, v]` is the time between v and the start or the end, and `parent[way, v]` the next vertex towards
    that. `listed` holds the vertices that a search has seen, and later those that are still to be unpacked."""

    seconds: np.ndarray
    parent: np.ndarray
    heap: np.ndarray
    listed: np.ndarray
    path: np.ndarray
    path_s: np.ndarray


class Router(threading.local):
    """Each thread that uses a router gets scratch arrays of its own. A drive from v sets out at `departure[v]`."""

    def __init__(self, hierarchy: Hierarchy, departure: np.ndarray) -> None:
        self._hierarchy = prepacked(hierarchy)
        self._departure = departure
        count = len(departure)
        scratch = _Scratch(
            seconds=np.full((2, count), np.inf, np.float32),
            parent=np.empty((2, count), np.int32),
            heap=np.zeros(2 * count + 1, np.int64),
            listed=np.empty(2 * count + 1, np.int32),
            path=np.empty(count, np.int64),
            path_s=np.zeros(count),
        )
        self._scratch = prepacked(scratch)

    def drive(self, starts: np.ndarray, ends: np.ndarray) -> QuickestDrive:
        """The quickest drive from any of some vertices to any of others."""
        scratch = self._scratch
        count = _find_drive(self._hierarchy, scratch, self._departure[starts], ends)
        return QuickestDrive(scratch.path[:count].copy(), scratch.path_s[:count].copy())


@lean_kernel
def _find_drive(hierarchy: Hierarchy, scratch: _Scratch, starts: np.ndarray, ends: np.ndarray) -> int:
    """Leave the drive in `path` and `path_s`, and return the number of its vertices."""
    top = _top_of_path(hierarchy, scratch, starts, ends)
    if top < 0:
        return 0
    # The path in the hierarchy is ahead[first:last + 1]. It grows from the middle of the array.
    ahead = scratch.listed
    first = last = len(ahead) // 2
    ahead[first] = top
    while scratch.parent[IN, ahead[last]] >= 0:
        ahead[last + 1] = scratch.parent[IN, ahead[last]]
        last += 1
    while scratch.parent[OUT, ahead[first]] >= 0:
        ahead[first - 1] = scratch.parent[OUT, ahead[first]]
        first -= 1
    scratch.path[0] = ahead[first]
    count = 1
    # Its first arc is split in two if it is a shortcut, and is otherwise driven.
    while first < last:
        here = ahead[first]
        there = ahead[first + 1]
        arc = hierarchy.first[OUT if here < there else IN, min(here, there)]
        while hierarchy.other[arc] != max(here, there):
            arc += 1
        if hierarchy.via[arc] >= 0:
            ahead[first] = hierarchy.via[arc]
            first -= 1
            ahead[first] = here
            continue
        first += 1
        # An arc of no time only passes between two vertices of one piece.
        if hierarchy.seconds[arc] > 0:
            scratch.path[count] = there
            scratch.path_s[count] = scratch.path_s[count - 1] + hierarchy.seconds[arc]
            count += 1
    return count


@inline_kernel
def _top_of_path(hierarchy: Hierarchy, scratch: _Scratch, starts: np.ndarray, ends: np.ndarray) -> int:
    """Climb from both ends at once, lowest vertex first, and no farther than the best meeting so far."""
    seconds = scratch.seconds
    for vertex in starts:
        _reach(scratch, OUT, vertex, -1, 0.0)
    for vertex in ends:
        _reach(scratch, IN, vertex, -1, 0.0)
    top, least, seen = -1, np.inf, 0
    while scratch.heap[0]:
        vertex, way = pop(scratch.heap)
        scratch.listed[seen] = vertex
        seen += 1
        so_far = seconds[way, vertex]
        if so_far + seconds[1 - way, vertex] < least:
            top = vertex
            least = so_far + seconds[1 - way, vertex]
        if so_far >= least or _is_stalled(hierarchy, seconds[way], way, vertex):
            continue
        for arc in _arcs_of(hierarchy, way, vertex):
            if so_far + hierarchy.seconds[arc] < least:
                _reach(scratch, way, np.uint32(hierarchy.other[arc]), vertex, so_far + hierarchy.seconds[arc])
    for vertex in scratch.listed[:seen]:
        seconds[OUT, vertex] = seconds[IN, vertex] = np.inf
    return top


@inline_kernel
def _reach(scratch: _Scratch, way: int, vertex: int | np.uint32, parent: int, seconds: float) -> None:
    if seconds < scratch.seconds[way, vertex]:
        if scratch.seconds[way, vertex] == np.inf:
            push(scratch.heap, int(vertex), way)
        scratch.seconds[way, vertex] = seconds
        scratch.parent[way, vertex] = parent


@inline_kernel
def _is_stalled(hierarchy: Hierarchy, seconds: np.ndarray, way: int, vertex: int) -> bool:
    """Whether a vertex is reached sooner from a higher one. Then no quickest path climbs through it."""
    stalled = False
    for arc in _arcs_of(hierarchy, 1 - way, vertex):
        stalled |= seconds[np.uint32(hierarchy.other[arc])] + hierarchy.seconds[arc] < seconds[vertex]
    return stalled


@inline_kernel
def _arcs_of(hierarchy: Hierarchy, way: int, vertex: int) -> range:
    return range(np.uint64(hierarchy.first[way, vertex]), np.uint64(hierarchy.first[way, vertex + 1]))
