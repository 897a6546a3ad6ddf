"""Walks on the walking network: joining it, the kerbs within reach, and the paths to them."""

import heapq
import math
import threading
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from streetroute.model.trips import Point
from streetroute.streets.arrays import owners
from streetroute.streets.build.pavements import Footways, Passages, without_steps
from streetroute.streets.geometry import metres_apart, project, projection
from streetroute.streets.walking.barriers import BarrierIndex, Barriers
from streetroute.streets.walking.snap_to_paths import Joiner
from streetroute.streets.walking.walk_search import FAR, Search, new_search, walk

LONGEST_WALK_TO_STOP_M = 500.0
# From a campus, a works or a park, which no shuttle may enter.
LONGEST_WALK_OUT_M = 1_000.0
# A wheelchair goes this much farther than the nearest way to join one that it can use.
_STEP_FREE_GAP_M = 25.0
_NO_KERBS = np.zeros(0, np.bool_)


class Door(NamedTuple):
    """A point joined to a segment at `foot`. `millimetres` is the walk to each of the segment's `ends`.

    Walks from a door that is `step_free` keep to the ways that a wheelchair can use. The nearest stop is
    sought as far as `reach_m`.
    """

    point: Point
    foot: Point
    ends: tuple[int, int]
    millimetres: tuple[int, int]
    gap_m: float
    step_free: bool = False
    reach_m: float = LONGEST_WALK_TO_STOP_M


class Walker:
    def __init__(self, footways: Footways, passages: Passages | None, barriers: Barriers | None) -> None:
        self.footways, self._passages = footways, passages
        self.zone = np.zeros(len(footways.points), np.int32) if passages is None else passages.zone
        self.barriers = BarrierIndex(barriers, footways.points[0])
        self._project, self._local = projection(footways.points[0]), threading.local()
        self._metres_to: dict[tuple[bool, bytes], np.ndarray] = {}

    @cached_property
    def flat(self) -> np.ndarray:
        return project(self.footways.points, self.footways.points[0])

    @cached_property
    def _step_free(self) -> Footways:
        return self.footways if self._passages is None else without_steps(self.footways, self._passages.stepped)

    @cached_property
    def _joiner(self) -> Joiner:
        return Joiner(self.footways, self.zone, self.flat, self.barriers)

    @cached_property
    def _step_free_joiner(self) -> Joiner:
        return Joiner(self._step_free, self.zone, self.flat, self.barriers)

    def join(self, points: Sequence[Point] | np.ndarray) -> list[Door | None]:
        """Join each point at the nearest spot along a walkable way; None if there is none within 200 m, or only
        beyond a barrier."""
        return self._join(points, step_free=False)

    def way_out(self, door: Door, wanted: np.ndarray, longest_m: float) -> Door:
        """The door itself if a wanted kerb is near. Or else one on the nearest way that leads to such a kerb within
        so many metres, if there is any: the first may be a locked subway, or a street that the map's edge cuts off."""
        if self.search_round(door, 0.0, wanted)[1]:
            return door
        joiner = self._step_free_joiner if door.step_free else self._joiner
        onward_m = self.metres_to(wanted, step_free=door.step_free)
        spot = project(np.array(door.point), self.footways.points[0])
        for walls in (True, False):
            shut_in = True
            for segment, share, _ in joiner.in_sight(spot, walls=walls):
                other = self._door(door.point, joiner, segment, share, door.step_free)
                walk_m = min(mm / 1000 + onward_m[end] for end, mm in zip(other.ends, other.millimetres, strict=True))
                if walk_m <= longest_m:
                    return other._replace(reach_m=longest_m)
                shut_in &= walk_m == math.inf
            # A wall is taken to have a gate only where the map shows no other way out, however long.
            if not shut_in:
                break
        return door

    def metres_to(self, wanted: np.ndarray, *, step_free: bool = False) -> np.ndarray:
        """The walk from each point to the nearest wanted kerb, which enters no private zone."""
        from scipy.sparse import csgraph, csr_matrix

        if (key := (step_free, wanted.tobytes())) not in self._metres_to:
            ways = self._step_free if step_free else self.footways
            tail, head = owners(ways.first), ways.other
            allowed = (self.zone[head] == 0) | (self.zone[head] == self.zone[tail])
            metres = np.where(allowed, ways.millimetres / 1000, np.inf)
            backwards = csr_matrix((metres, head, ways.first), (len(ways.points),) * 2).T
            kerbs = np.flatnonzero((ways.kerb_at >= 0) & wanted[ways.kerb_at])
            self._metres_to[key] = csgraph.dijkstra(backwards, indices=kerbs, min_only=True)
        return self._metres_to[key]

    def step_free_door(self, door: Door, wanted: np.ndarray) -> Door | None:
        """The door of a wheelchair at the same point, if it has one."""
        own = self._join([door.point], step_free=True)[0]
        if own is None:
            return None
        own = self.way_out(own, wanted, LONGEST_WALK_TO_STOP_M)
        # Where a walker takes steps, a wheelchair finds no gate in the wall beside them.
        over_a_wall = own.foot != door.foot and self._is_barred(own) and not self._is_barred(door)
        return None if over_a_wall or own.gap_m > door.gap_m + _STEP_FREE_GAP_M else own

    def _is_barred(self, door: Door) -> bool:
        start, end = project(np.array([door.point, door.foot]), self.footways.points[0])
        return bool(self.barriers.crossed(start[None], end[None])[0])

    def is_near(self, point: np.ndarray) -> bool:
        """Whether a walkable way lies within 200 m, whatever is between."""
        return self._joiner.is_near(project(point, self.footways.points[0]))

    def _join(self, points: Sequence[Point] | np.ndarray, *, step_free: bool) -> list[Door | None]:
        joiner = self._step_free_joiner if step_free else self._joiner
        given = [(float(lon), float(lat)) for lon, lat in points]
        return [
            None if segment < 0 else self._door(point, joiner, segment, share, step_free)
            for point, (segment, share) in zip(given, joiner.nearest(list(map(self._project, given))), strict=True)
        ]

    def _door(self, point: Point, joiner: Joiner, segment: int, share: float, step_free: bool) -> Door:
        ends, corners = joiner.ends.data, self.footways.points.data
        tail, head = ends[segment, 0], ends[segment, 1]
        a, b = (corners[tail, 0], corners[tail, 1]), (corners[head, 0], corners[head, 1])
        foot = a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share
        gap_m = metres_apart(foot, point)
        walks = round(1000 * (gap_m + metres_apart(foot, a))), round(1000 * (gap_m + metres_apart(foot, b)))
        return Door(point, foot, (tail, head), walks, gap_m, step_free)

    def kerbs_within(self, door: Door, limit_m: float, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The wanted kerbs within a door's walk and the metres to them, nearest first. The nearest one counts
        whatever the limit, if it lies within the door's reach."""
        search, count = self.search_round(door, limit_m, wanted)
        return self.footways.kerb_at[search.found[:count]], search.millimetres[search.found[:count]] / 1000

    def search_round(self, door: Door, limit_m: float, wanted: np.ndarray) -> tuple[Search, int]:
        """The search that has just found `kerbs_within`, and how many."""
        return self._walk(door, door, wanted, limit_m, door.reach_m)

    def nearest_kerbs(self, doors: Sequence[Door | None], wanted: np.ndarray) -> list[int]:
        """The first of `kerbs_within`, or -1. These searches are so short that loading a kernel would take longer."""
        ways = self.footways
        first, other, length, kerb_at, zone, is_wanted = (
            array.data for array in (ways.first, ways.other, ways.millimetres, ways.kerb_at, self.zone, wanted)
        )

        def nearest(door: Door) -> int:
            heap, seen, home = sorted(zip(door.millimetres, door.ends, strict=True)), set(), zone[door.ends[0]]
            while heap and heap[0][0] <= 1000 * LONGEST_WALK_TO_STOP_M:
                walked, point = heapq.heappop(heap)
                if kerb_at[point] >= 0 and is_wanted[kerb_at[point]]:
                    return kerb_at[point]
                if point not in seen:
                    seen.add(point)
                    for step in range(first[point], first[point + 1]):
                        if other[step] not in seen and zone[other[step]] in (0, zone[point], home):
                            heapq.heappush(heap, (walked + length[step], other[step]))
            return -1

        return [-1 if door is None else nearest(door) for door in doors]

    def path(self, door: Door, kerb: int, wanted: np.ndarray, metres: float) -> np.ndarray:
        """The line walked from a door to a kerb that is so many metres away."""
        search, count = self._walk(door, door, wanted, metres + 0.01)
        kerb_at, parent, points = self.footways.kerb_at.data, search.parent.data, self.footways.points.data
        point = next(point for point in search.found.data[:count][::-1] if kerb_at[point] == kerb)
        line: list[float] = []
        while point >= 0:
            line += points[point, 1], points[point, 0]
            point = parent[point]
        return np.array([*door.point, *door.foot, *reversed(line)]).reshape(-1, 2)

    def distance(self, origin: Door, destination: Door, limit_m: float) -> float:
        """The walk between two doors; infinite if it is longer than the limit."""
        if metres_apart(origin.point, destination.point) > limit_m:
            return math.inf
        if origin.ends == destination.ends:
            metres = origin.gap_m + metres_apart(origin.foot, destination.foot) + destination.gap_m
        else:
            search, count = self._walk(origin, destination, _NO_KERBS, limit_m)
            walked, onward = search.millimetres.data, dict(zip(destination.ends, destination.millimetres, strict=True))
            metres = min((walked[end] + onward[end] for end in search.found.data[:count]), default=math.inf) / 1000
        return metres if metres <= limit_m else math.inf

    def _walk(
        self, door: Door, goal: Door, wanted: np.ndarray, limit_m: float, patience_m: float = 0.0
    ) -> tuple[Search, int]:
        searches, limit = self._local.__dict__, int(min(1000 * limit_m, FAR // 2))
        if (kind := "step free" if door.step_free else "any") not in searches:
            searches[kind] = new_search(self._step_free if door.step_free else self.footways, self.zone, self.flat)
        search, patience = searches[kind], max(limit, int(1000 * patience_m))
        return search, walk(search, wanted, door.ends, door.millimetres, goal.ends, limit, patience)
