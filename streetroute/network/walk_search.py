"""Shortest walks on the walking network, many at a call."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.network.heap import Int, pop, push
from streetroute.network.pavements import Footways

FAR = (1 << 31) - 1
# The columns of a walk, in points and millimetres. It starts at two ENDS with so much WALKED to each, and goes up to
# its LIMIT, or its PATIENCE while no wanted kerb is found. It enters no private zone but that of its GOAL's two points.
ENDS, WALKED, LIMIT, PATIENCE, GOAL = 0, 2, 4, 5, 6
_FOUND_A_CALL = 1 << 16


class Search(NamedTuple):
    """One thread's scratch, which keeps the last walk. `touched` is a counted list. `found` lists points, and
    `found_mm` the walk to each."""

    millimetres: np.ndarray
    parent: np.ndarray
    touched: np.ndarray
    heap: np.ndarray
    kerb_seen: np.ndarray
    found: np.ndarray
    found_mm: np.ndarray


def new_search(ways: Footways) -> Search:
    count = len(ways.points) + 1
    parent, touched = np.zeros((2, count), np.int32)
    found, found_mm = np.empty((2, count + _FOUND_A_CALL), np.int32)
    heap = np.zeros(len(ways.other) + 3, np.int64)
    return Search(np.full(count, FAR, np.int32), parent, touched, heap, np.zeros(count, np.bool_), found, found_mm)


@lean_kernel
def walk(
    ways: Footways,
    zone: np.ndarray,
    flat: np.ndarray,
    search: Search,
    walks: np.ndarray,
    wanted: np.ndarray,
    ends: np.ndarray,
) -> int:
    """Dijkstra, which finds the points of `wanted` kerbs, nearest first. If that is empty: A*, which finds the goal's
    two points. `ends` gets where each walk's finds end. Returns how many walks there was room for."""
    used, pull = 0, 0.0 if len(wanted) else 1.0
    for row in range(len(walks)):
        if used >= _FOUND_A_CALL:
            return row
        for index in range(1, search.touched[0] + 1):
            search.millimetres[search.touched[index]] = FAR
        search.touched[0] = search.heap[0] = 0
        limit, goal, begin = walks[row, PATIENCE], walks[row, GOAL], used
        for end in range(2):
            _reach(flat, search, walks[row, ENDS + end], np.int64(-1), walks[row, WALKED + end], goal, pull)
        while search.heap[0] and not (pull and used == begin + 2):
            key, point = pop(search.heap)
            walked, kerb = np.int64(search.millimetres[point]), ways.kerb_at[point]
            if key > limit:
                break
            if key > walked + _ahead(flat, point, goal, pull):
                continue
            is_goal = point == goal or point == walks[row, GOAL + 1]
            if is_goal if pull else (kerb >= 0 and wanted[kerb] and not search.kerb_seen[kerb]):
                search.found[used], search.found_mm[used], used = point, walked, used + 1
                search.kerb_seen[kerb], limit = True, walks[row, LIMIT]
            for step in range(ways.first[point], ways.first[point + 1]):
                other = np.int64(ways.other[step])
                if zone[other] == 0 or zone[other] == zone[point] or zone[other] == zone[goal]:
                    _reach(flat, search, other, point, walked + ways.millimetres[step], goal, pull)
        for index in range(begin, used):
            search.kerb_seen[ways.kerb_at[search.found[index]]] = False
        ends[row] = used
    return len(walks)


@inline_kernel
def _reach(flat: np.ndarray, search: Search, point: Int, parent: Int, walked: Int, goal: int, pull: float) -> None:
    if walked < search.millimetres[point]:
        if search.millimetres[point] == FAR:
            search.touched[0] += 1
            search.touched[search.touched[0]] = point
        search.millimetres[point], search.parent[point] = walked, parent
        push(search.heap, walked + _ahead(flat, point, goal, pull), point)


@inline_kernel
def _ahead(flat: np.ndarray, point: Int, goal: int, pull: float) -> int:
    """A little under the straight line to the goal, since the map is only nearly flat."""
    if not pull:
        return 0
    east, north = flat[point, 0] - flat[goal, 0], flat[point, 1] - flat[goal, 1]
    beyond = np.sqrt(east * east + north * north) - 110
    return int(950 * beyond) if beyond > 0 else 0
