"""Quickest paths from a contraction hierarchy. A search spends its time waiting for memory, so it asks ahead."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import as_int, inline_kernel, lean_kernel, prefetch
from streetroute.jit.held import held
from streetroute.streets.arrays import room
from streetroute.streets.routing.heap import pop, push
from streetroute.streets.routing.hierarchy import IN, OUT, Hierarchy

# A path in the making is a linked list of steps. Each has a vertex, the next step, and the arc to that one's vertex.
_STEP = np.dtype([("vertex", "i4"), ("next", "i4"), ("arc", "i4")])
_STEPS_AHEAD = 6


class Router(NamedTuple):
    """A hierarchy, the vertex by which each is left, and one thread's scratch.

    For each way, `seconds` is a vertex's time and `parent` the vertex that it was reached from.
    """

    hierarchy: Hierarchy
    departure: np.ndarray
    seconds: np.ndarray
    parent: np.ndarray
    heap: np.ndarray
    queue: np.ndarray
    steps: np.ndarray
    path: np.ndarray
    path_s: np.ndarray


def new_router(hierarchy: Hierarchy, departure: np.ndarray) -> Router:
    count = hierarchy.first.shape[1]
    seconds, parent = np.full((2, count), np.inf, np.float32), np.empty((2, count), np.int32)
    heap, queue, path = (room(4 * count, np.int64) for _ in range(3))
    steps, path_s = room(2 * count, _STEP), room(2 * count, float)
    return held(Router(hierarchy, departure, seconds, parent, heap, queue, steps, path, path_s))


@lean_kernel
def quickest_drive(router: Router, starts: np.ndarray, ends: np.ndarray) -> int:
    """As `quickest_path`, from the vertices by which the starts are left, and without the steps that drive nothing."""
    path, path_s = router.path, router.path_s
    for at in range(len(starts)):
        path[at] = router.departure[starts[at]]
    count, kept = quickest_path(router, path[: len(starts)], ends), 1
    for at in range(1, count):
        # Passing from a piece's one vertex to its other takes no time.
        if path_s[at] > path_s[kept - 1]:
            path[kept], path_s[kept], kept = path[at], path_s[at], kept + 1
    return min(count, kept)


@lean_kernel
def length_of(metres: np.ndarray, piece: np.ndarray, vertices: np.ndarray) -> float:
    length = 0.0
    for at in range(1, len(vertices)):
        length += metres[piece[vertices[at]]]
    return length


@inline_kernel
def quickest_path(router: Router, starts: np.ndarray, ends: np.ndarray) -> int:
    """Leave the vertices of the quickest path in `router.path`, and the time at each in `router.path_s`.

    Returns how many there are: 0 if there is no path.
    """
    top, steps = _top_of_path(router, starts, ends), router.steps
    if top < 0:
        return 0
    steps[0].vertex, steps[0].next, count, first, last = top, -1, 1, 0, 0
    while router.parent[IN, steps[last].vertex] >= 0:
        steps[count].vertex, steps[count].next, steps[last].next = router.parent[IN, steps[last].vertex], -1, count
        last, count = count, count + 1
    while router.parent[OUT, steps[first].vertex] >= 0:
        steps[count].vertex, steps[count].next = router.parent[OUT, steps[first].vertex], first
        first, count = count, count + 1
    count, seconds = _unpack(router, count), 0.0
    for at in range(count):
        router.path[at], router.path_s[at] = steps[first].vertex, seconds
        if first != last:
            seconds, first = seconds + router.hierarchy.seconds[steps[first].arc], as_int(steps[first].next)
    return count


@inline_kernel
def _unpack(router: Router, count: int) -> int:
    """Split the steps' shortcuts, breadth first, until each is an arc of the graph. Returns the number of steps."""
    hierarchy, steps, queue, size, at = router.hierarchy, router.steps, router.queue, 0, 0
    for number in range(count):
        queue[size], size = number, size + (steps[number].next >= 0)
    while at < size:
        _fetch_arcs(hierarchy, _first_arc(router, queue[min(at + _STEPS_AHEAD, size - 1)]))
        step, arc = steps[queue[at]], _first_arc(router, queue[at])
        higher = max(step.vertex, steps[step.next].vertex)
        while hierarchy.other[arc] != higher:
            arc += 1
        step.arc, via = arc, hierarchy.via[arc]
        if via >= 0:
            _fetch_first_arcs(hierarchy, via)
            steps[count].vertex, steps[count].next, step.next = via, step.next, count
            queue[size], queue[size + 1], count, size = queue[at], count, count + 1, size + 2
        at += 1
    return count


@inline_kernel
def _first_arc(router: Router, step: int) -> int:
    """Of those among which a step's own is listed."""
    here, there = router.steps[step].vertex, router.steps[router.steps[step].next].vertex
    return as_int(router.hierarchy.first[OUT if here < there else IN, min(here, there)])


@inline_kernel
def _top_of_path(router: Router, starts: np.ndarray, ends: np.ndarray) -> int:
    """Climb from both ends at once, lowest vertex first, and no farther than the best meeting so far."""
    hierarchy, seconds, heap = router.hierarchy, router.seconds, router.heap
    heap[0], top, least, seen = 0, -1, np.inf, 0
    for at in range(len(starts) + len(ends)):
        way, vertex = (OUT, starts[at]) if at < len(starts) else (IN, ends[at - len(starts)])
        if seconds[way, vertex] > 0:
            seconds[way, vertex], router.parent[way, vertex] = 0, -1
            push(heap, vertex, way)
    while heap[0]:
        vertex, way = pop(heap)
        for either in range(2):
            _fetch_arcs(hierarchy, hierarchy.first[either, heap[1] >> 31])
        router.queue[seen], seen, so_far = vertex, seen + 1, seconds[way, vertex]
        if so_far + seconds[1 - way, vertex] < least:
            top, least = vertex, so_far + seconds[1 - way, vertex]
        if so_far >= least or _is_stalled(router, way, vertex):
            continue
        for arc in range(np.uint64(hierarchy.first[way, vertex]), np.uint64(hierarchy.first[way, vertex + 1])):
            other, time = np.uint32(hierarchy.other[arc]), so_far + hierarchy.seconds[arc]
            if time < seconds[way, other] and time < least:
                if seconds[way, other] == np.inf:
                    push(heap, np.int64(other), way)
                    _fetch_first_arcs(hierarchy, as_int(other))
                    prefetch(seconds[1 - way], other)
                seconds[way, other], router.parent[way, other] = time, vertex
    for at in range(seen):
        seconds[OUT, router.queue[at]] = seconds[IN, router.queue[at]] = np.inf
    return top


@inline_kernel
def _is_stalled(router: Router, way: int, vertex: int) -> bool:
    """Whether a vertex is reached sooner from a higher one. Then no quickest path climbs through it."""
    hierarchy, seconds, stalled = router.hierarchy, router.seconds[way], False
    for arc in range(np.uint64(hierarchy.first[1 - way, vertex]), np.uint64(hierarchy.first[1 - way, vertex + 1])):
        stalled |= seconds[np.uint32(hierarchy.other[arc])] + hierarchy.seconds[arc] < seconds[vertex]
    return stalled


@inline_kernel
def _fetch_first_arcs(hierarchy: Hierarchy, vertex: int) -> None:
    prefetch(hierarchy.first[OUT], vertex)
    prefetch(hierarchy.first[IN], vertex)


@inline_kernel
def _fetch_arcs(hierarchy: Hierarchy, arc: int) -> None:
    prefetch(hierarchy.other, arc)
    prefetch(hierarchy.seconds, arc)
    prefetch(hierarchy.via, arc)
