"""Shortest walks on the walking network."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel, prefetch
from streetroute.jit.held import held
from streetroute.streets.arrays import room
from streetroute.streets.build.pavements import Footways
from streetroute.streets.routing.heap import Int, pop, push
from streetroute.streets.routing.hierarchy import Places

FAR = (1 << 31) - 1


class Search(NamedTuple):
    """The ways, with each point's private `zone` and its position in the plane, and one thread's scratch.

    That keeps the last walk. `touched` is a counted list, and `found` lists points.
    """

    ways: Footways
    zone: np.ndarray
    flat: np.ndarray
    millimetres: np.ndarray
    parent: np.ndarray
    touched: np.ndarray
    heap: np.ndarray
    kerb_seen: np.ndarray
    found: np.ndarray


class Listed(NamedTuple):
    """Stops, each with its kerb and the walk to it."""

    stops: np.ndarray
    kerbs: np.ndarray
    metres: np.ndarray


def new_search(ways: Footways, zone: np.ndarray, flat: np.ndarray) -> Search:
    count = len(ways.points) + 1
    (parent, touched, found), heap = (room(count, np.int32) for _ in range(3)), room(len(ways.other) + 3, np.int64)
    millimetres, kerb_seen = np.full(count, FAR, np.int32), np.zeros(count, np.bool_)
    return held(Search(ways, zone, flat, millimetres, parent, touched, heap, kerb_seen, found))


@lean_kernel
def walk(
    search: Search,
    wanted: np.ndarray,
    ends: tuple[int, int],
    walked_to: tuple[int, int],
    goal: tuple[int, int],
    limit: int,
    patience: int,
) -> int:
    """Dijkstra, which finds the points of `wanted` kerbs, nearest first. If that is empty: A*, which finds the goal's
    two points. Returns how many it found.

    It starts at two `ends` with so many millimetres walked to each, and goes up to its `limit`, or its `patience` while
    nothing is found. It enters no private zone but the goal's.
    """
    ways, zone, count, pull = search.ways, search.zone, 0, 0.0 if len(wanted) else 1.0
    for index in range(1, search.touched[0] + 1):
        search.millimetres[search.touched[index]] = FAR
    search.touched[0] = search.heap[0] = 0
    for end in range(2):
        _reach(search, ends[end], np.int64(-1), walked_to[end], goal[0], pull)
    while search.heap[0] and not (pull and count == 2):
        key, point = pop(search.heap)
        walked, kerb = np.int64(search.millimetres[point]), ways.kerb_at[point]
        if key > (limit if count else patience):
            break
        if key > walked + _ahead(search.flat, point, goal[0], pull):
            continue
        is_goal = point == goal[0] or point == goal[1]
        if is_goal if pull else (kerb >= 0 and wanted[kerb] and not search.kerb_seen[kerb]):
            search.found[count], search.kerb_seen[kerb], count = point, True, count + 1
        for step in range(ways.first[point], ways.first[point + 1]):
            other = np.int64(ways.other[step])
            if zone[other] == 0 or zone[other] == zone[point] or zone[other] == zone[goal[0]]:
                _reach(search, other, point, walked + ways.millimetres[step], goal[0], pull)
    for index in range(count):
        search.kerb_seen[ways.kerb_at[search.found[index]]] = False
    return count


@lean_kernel
def list_stops(search: Search, count: int, stops: Places, listed: Listed) -> int:
    """The stops at the kerbs that the last walk found. Returns how many."""
    row = 0
    for index in range(count):
        kerb, metres = search.ways.kerb_at[search.found[index]], search.millimetres[search.found[index]] / 1000
        for at in range(stops.first[kerb], stops.first[kerb + 1]):
            listed.stops[row], listed.kerbs[row], listed.metres[row], row = stops.vertex[at], kerb, metres, row + 1
    return row


@inline_kernel
def _reach(search: Search, point: Int, parent: Int, walked: Int, goal: int, pull: float) -> None:
    if walked < search.millimetres[point]:
        if search.millimetres[point] == FAR:
            search.touched[0] += 1
            search.touched[search.touched[0]] = point
        search.millimetres[point], search.parent[point] = walked, parent
        push(search.heap, walked + _ahead(search.flat, point, goal, pull), point)
        prefetch(search.ways.first, point)
        prefetch(search.ways.kerb_at, point)


@inline_kernel
def _ahead(flat: np.ndarray, point: Int, goal: int, pull: float) -> int:
    """A little under the straight line to the goal, since the map is only nearly flat."""
    if not pull:
        return 0
    east, north = flat[point, 0] - flat[goal, 0], flat[point, 1] - flat[goal, 1]
    beyond = np.sqrt(east * east + north * north) - 110
    return int(950 * beyond) if beyond > 0 else 0
