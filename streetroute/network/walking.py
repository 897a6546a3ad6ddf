"""Walks on the walking network: joining it, the kerbs within reach, and the paths to them."""

import threading
from functools import cached_property
from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.network.barriers import BarrierIndex, Barriers
from streetroute.network.geometry import distance_m, project
from streetroute.network.heap import Int, pop, push
from streetroute.network.joining import Joiner
from streetroute.network.pavements import Footways, Passages, share_along, without_steps

LONGEST_GAP_M = 200.0
LONGEST_WALK_TO_STOP_M = 500.0
# A wheelchair goes this much farther than the nearest way to join one that it can use.
_STEP_FREE_GAP_M = 25.0
_FAR = (1 << 31) - 1


class Door(NamedTuple):
    """A point joined to a segment at `foot`. `millimetres` is the walk to each of the segment's `ends`.

    Walks from a door that is `step_free` keep to the ways that a wheelchair can use.
    """

    point: np.ndarray
    foot: np.ndarray
    ends: np.ndarray
    millimetres: np.ndarray
    gap_m: float
    step_free: bool = False


class _Search(NamedTuple):
    """One thread's scratch. `touched` and `kerbs` are counted lists; `kerbs` holds points, nearest first."""

    millimetres: np.ndarray
    parent: np.ndarray
    touched: np.ndarray
    kerbs: np.ndarray
    kerb_seen: np.ndarray
    heap: np.ndarray


class Walker:
    def __init__(self, footways: Footways, passages: Passages | None, barriers: Barriers | None) -> None:
        self.footways, self._passages = footways, passages
        self.zone = np.zeros(len(footways.points), np.int32) if passages is None else passages.zone
        self.barriers = BarrierIndex(barriers, footways.points[0])
        self._local = threading.local()

    @cached_property
    def flat(self) -> np.ndarray:
        return project(self.footways.points, self.footways.points[0])

    @cached_property
    def _step_free(self) -> Footways:
        return self.footways if self._passages is None else without_steps(self.footways, self._passages.stepped)

    @cached_property
    def _joiner(self) -> Joiner:
        return Joiner(self.footways, self.zone, self.flat, self.barriers, LONGEST_GAP_M)

    @cached_property
    def _step_free_joiner(self) -> Joiner:
        return Joiner(self._step_free, self.zone, self.flat, self.barriers, LONGEST_GAP_M)

    def join(self, points: np.ndarray) -> list[Door | None]:
        """Join each point at the nearest spot along a walkable way; None if there is none within 200 m, or only
        beyond a barrier."""
        return self._join(points, step_free=False)

    def step_free_door(self, door: Door) -> Door | None:
        """The door of a wheelchair at the same point, if it has one."""
        own = self._join(door.point[None], step_free=True)[0]
        return own if own is not None and own.gap_m <= door.gap_m + _STEP_FREE_GAP_M else None

    def is_near(self, point: np.ndarray) -> bool:
        """Whether a walkable way lies within 200 m, whatever is between."""
        return self._joiner.is_near(project(point, self.footways.points[0]))

    def _join(self, points: np.ndarray, *, step_free: bool) -> list[Door | None]:
        spots = project(points, self.footways.points[0])
        joined = (self._step_free_joiner if step_free else self._joiner).segments(spots)
        rows = np.flatnonzero(joined[:, 0] >= 0)
        ends = joined[rows]
        corners = self.footways.points[ends]
        feet = corners[:, 0] + (corners[:, 1] - corners[:, 0]) * share_along(self.flat[ends], spots[rows])[:, None]
        lengths = distance_m(feet[:, None], np.concatenate([points[rows, None], corners], axis=1))
        walks = np.rint(1000 * (lengths[:, :1] + lengths[:, 1:])).astype(int)
        doors: list[Door | None] = [None] * len(points)
        for index, row in enumerate(rows.tolist()):
            doors[row] = Door(points[row], feet[index], ends[index], walks[index], float(lengths[index, 0]), step_free)
        return doors

    def kerbs_within(self, door: Door, metres: float, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The wanted kerbs within a walk and the metres to each, nearest first. The nearest one counts
        whatever the limit, if it lies within 500 m."""
        search = self._search(door, metres, max(metres, LONGEST_WALK_TO_STOP_M), wanted, door, 0.0)
        points = search.kerbs[1 : search.kerbs[0] + 1]
        return self.footways.kerb_at[points].astype(int), search.millimetres[points] / 1000

    def path(self, door: Door, kerb: int, wanted: np.ndarray, metres: float) -> np.ndarray:
        """The line walked from a door to a kerb that is so many metres away."""
        search, ways = self._search(door, metres + 0.01, 0.0, wanted, door, 0.0), self.footways
        reached = search.kerbs[1 : search.kerbs[0] + 1]
        walked = [reached[ways.kerb_at[reached] == kerb][0]]
        while search.parent[walked[-1]] >= 0:
            walked.append(search.parent[walked[-1]])
        return np.vstack([door.point, door.foot, ways.points[walked[::-1]]])

    def distance(self, origin: Door, destination: Door, limit_m: float) -> float:
        """The walk between two doors; infinite if it is longer than the limit."""
        if distance_m(origin.point, destination.point) > limit_m:
            return np.inf
        search = self._search(origin, limit_m, 0.0, np.zeros(0, np.bool_), destination, 1.0)
        metres = float((search.millimetres[destination.ends] + destination.millimetres).min()) / 1000
        if (origin.ends == destination.ends).all():
            metres = origin.gap_m + float(distance_m(origin.foot, destination.foot)) + destination.gap_m
        return metres if metres <= limit_m else np.inf

    def _search(
        self, door: Door, metres: float, patience_m: float, wanted: np.ndarray, goal: Door, pull: float
    ) -> _Search:
        if not hasattr(self._local, "search"):
            count = len(self.footways.points) + 1
            parent, touched, kerbs = np.zeros((3, count), np.int64)
            heap = np.zeros(len(self.footways.other) + 3, np.int64)
            self._local.search = _Search(np.full(count, _FAR), parent, touched, kerbs, np.zeros(count, np.bool_), heap)
        limits = np.array([min(1000 * metres, _FAR // 2), min(1000 * patience_m, _FAR // 2)], int)
        ways, search = self._step_free if door.step_free else self.footways, self._local.search
        _walk(ways, self.zone, self.flat, search, door.ends, door.millimetres, limits, wanted, goal.ends, pull)
        return search


@inline_kernel
def _reach(
    flat: np.ndarray, search: _Search, point: Int, parent: int, walked: int, goal: np.ndarray, pull: float
) -> None:
    if walked < search.millimetres[point]:
        if search.millimetres[point] == _FAR:
            search.touched[0] += 1
            search.touched[search.touched[0]] = point
        search.millimetres[point], search.parent[point] = walked, parent
        push(search.heap, walked + _ahead(flat, point, goal, pull), point)


@inline_kernel
def _ahead(flat: np.ndarray, point: Int, goal: np.ndarray, pull: float) -> int:
    """A little under the straight line to the goal, since the map is only nearly flat."""
    east, north = flat[point, 0] - flat[goal[0], 0], flat[point, 1] - flat[goal[0], 1]
    return int(pull * max(0.0, 950 * (np.sqrt(east * east + north * north) - 110)))


@lean_kernel
def _walk(
    ways: Footways,
    zone: np.ndarray,
    flat: np.ndarray,
    search: _Search,
    ends: np.ndarray,
    walks: np.ndarray,
    limits: np.ndarray,
    wanted: np.ndarray,
    goal: np.ndarray,
    pull: float,
) -> None:
    """Dijkstra up to the first limit, or the second while no wanted kerb is found. With a `pull` of 1 it is
    A* towards the goal's two points instead. No private zone is entered but the goal's."""
    for index in range(1, search.touched[0] + 1):
        search.millimetres[search.touched[index]] = _FAR
    for index in range(1, search.kerbs[0] + 1):
        search.kerb_seen[ways.kerb_at[search.kerbs[index]]] = False
    search.touched[0] = search.kerbs[0] = search.heap[0] = 0
    limit, goals = max(limits[0], limits[1]), 0
    for end in range(2):
        _reach(flat, search, ends[end], -1, walks[end], goal, pull)
    while search.heap[0] and goals < 2:
        key, point = pop(search.heap)
        walked, kerb = search.millimetres[point], ways.kerb_at[point]
        if key > limit:
            break
        if key > walked + _ahead(flat, point, goal, pull):
            continue
        goals += pull > 0 and (point == goal[0] or point == goal[1])
        if 0 <= kerb < len(wanted) and wanted[kerb] and not search.kerb_seen[kerb]:
            search.kerb_seen[kerb], limit = True, limits[0]
            search.kerbs[0] += 1
            search.kerbs[search.kerbs[0]] = point
        for step in range(ways.first[point], ways.first[point + 1]):
            other = np.int64(ways.other[step])
            if zone[other] == 0 or zone[other] == zone[point] or zone[other] == zone[goal[0]]:
                _reach(flat, search, other, point, walked + ways.millimetres[step], goal, pull)
