"""Shortest walks on the walking network."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, kernel, lean_kernel
from streetroute.jit.prepacked import prepacked
from streetroute.streets.build.pavements import Footways
from streetroute.streets.routing.heap import pop, push
from streetroute.streets.routing.hierarchy import Places
from streetroute.streets.walking.nearest import length

FAR = (1 << 31) - 1


class WalkSearch(NamedTuple):
    """The ways, each point's private `zone` and its position in the plane, and the results of one thread's last search.

    Those are the `millimetres` to each point, its `parent`, and the points `found`. `touched[0]` counts the points that
    were reached, which follow it.
    """

    ways: Footways
    zone: np.ndarray
    flat: np.ndarray
    millimetres: np.ndarray
    parent: np.ndarray
    found: np.ndarray
    touched: np.ndarray
    heap: np.ndarray
    kerb_seen: np.ndarray


def new_search(ways: Footways, zone: np.ndarray, flat: np.ndarray) -> WalkSearch:
    count = len(ways.points) + 1
    millimetres = np.full(count, FAR, np.int32)
    parent, found, touched = np.zeros((3, count), np.int32)
    heap = np.zeros(len(ways.other) + 3, np.int64)
    kerb_seen = np.zeros(count, bool)
    return prepacked(WalkSearch(ways, zone, flat, millimetres, parent, found, touched, heap, kerb_seen))


@lean_kernel
def walk(
    search: WalkSearch,
    wanted: np.ndarray,
    ends: tuple[int, int],
    walked_to: tuple[int, int],
    goal: tuple[int, int],
    limit: int,
    patience: int,
) -> int:
    """Find the points of the `wanted` kerbs, nearest first, by Dijkstra's method. If `wanted` is empty, find the two
    points of the `goal` by A*. Returns how many points were found.

    The search starts at two `ends`, with so many millimetres walked to each. It goes up to its `limit`, or up to its
    `patience` while nothing is found. It enters no private zone but the goal's.
    """
    ways = search.ways
    zone = search.zone
    to_goal = len(wanted) == 0
    for point in search.touched[1 : search.touched[0] + 1]:
        search.millimetres[point] = FAR
    search.touched[0] = search.heap[0] = count = 0
    aim = goal[0] if to_goal else -1
    for end in range(2):
        _reach(search, ends[end], -1, walked_to[end], aim)
    while search.heap[0] and not (to_goal and count == 2):
        key, point = pop(search.heap)
        walked, kerb = search.millimetres[point], ways.kerb_at[point]
        if key > (limit if count else patience):
            break
        if key > walked + _ahead(search.flat, point, aim):
            continue
        is_goal = point == goal[0] or point == goal[1]
        if is_goal if to_goal else (kerb >= 0 and wanted[kerb] and not search.kerb_seen[kerb]):
            search.found[count] = point
            search.kerb_seen[kerb] = True
            count += 1
        for step in range(ways.first[point], ways.first[point + 1]):
            other = ways.other[step]
            if zone[other] == 0 or zone[other] == zone[point] or zone[other] == zone[goal[0]]:
                _reach(search, other, point, walked + ways.millimetres[step], aim)
    for point in search.found[:count]:
        search.kerb_seen[ways.kerb_at[point]] = False
    return count


@kernel
def stops_found(search: WalkSearch, count: int, stops: Places) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The stops at the kerbs that a walk has just found, with the kerb of each and the metres to it."""
    size = row = 0
    for point in search.found[:count]:
        kerb = search.ways.kerb_at[point]
        size += stops.first[kerb + 1] - stops.first[kerb]
    vertices = np.empty(size, np.int64)
    kerbs = np.empty(size, np.int32)
    metres = np.empty(size)
    for point in search.found[:count]:
        kerb = search.ways.kerb_at[point]
        for at in range(stops.first[kerb], stops.first[kerb + 1]):
            vertices[row] = stops.vertex[at]
            kerbs[row] = kerb
            metres[row] = search.millimetres[point] / 1000
            row += 1
    return vertices, kerbs, metres


@inline_kernel
def _reach(search: WalkSearch, point: int, parent: int, walked: int, aim: int) -> None:
    if walked < search.millimetres[point]:
        if search.millimetres[point] == FAR:
            search.touched[0] += 1
            search.touched[search.touched[0]] = point
        search.millimetres[point] = walked
        search.parent[point] = parent
        push(search.heap, walked + _ahead(search.flat, point, aim), point)


@inline_kernel
def _ahead(flat: np.ndarray, point: int, aim: int) -> int:
    """A lower bound on the millimetres to the goal, or 0 with no `aim`.

    It allows for the length of the goal's segment, and for a map that is only nearly flat.
    """
    return 0 if aim < 0 else max(0, int(950 * (length(flat[point] - flat[aim]) - 110)))
