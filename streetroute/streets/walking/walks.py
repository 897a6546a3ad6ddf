"""Walks on the walking network: joining it, the kerbs within reach, and the paths to them."""

import math
import threading
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from streetroute.streets.arrays import owners
from streetroute.streets.build.pavements import Footways, Passages, without_steps
from streetroute.streets.geometry import METRES_A_DEGREE, flatten, metres_apart
from streetroute.streets.walking.barriers import Barriers, index_barriers
from streetroute.streets.walking.nearest import Near
from streetroute.streets.walking.snap_to_paths import LONGEST_GAP_M, PathIndex
from streetroute.streets.walking.walk_search import FAR, WalkSearch, new_search, walk

Point = tuple[float, float]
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
    """Answers questions about walks. A `wanted` argument says for each kerb whether it counts."""

    def __init__(self, footways: Footways, passages: Passages | None, barriers: Barriers | None) -> None:
        self._footways = footways
        self._passages = passages
        self.zone = np.zeros(len(footways.points), np.int32) if passages is None else passages.zone
        self.flat = flatten(footways.points, footways.points[0])
        self._centre = footways.points[0].tolist()
        self.barriers = index_barriers(barriers, footways.points[0])
        self._gateless = index_barriers(barriers, footways.points[0], walls=False)
        self._searches = threading.local()
        # These are worked out when they are first needed, once for walkers and once for wheelchairs.
        self._ways = cache(self._find_ways)
        self._paths = cache(lambda step_free: PathIndex(self._ways(step_free), self.zone, self.flat))
        self._metres_to: dict[tuple[bool, bytes], np.ndarray] = {}

    def spot(self, point: Point | np.ndarray) -> complex:
        """A point in the plane of this map. For one point, this is ten times as quick as `flatten`."""
        lon, lat = self._centre
        east = math.remainder(point[0] - lon, 360) * math.cos(math.radians(lat))
        return complex(east, point[1] - lat) * METRES_A_DEGREE

    def join(self, points: Sequence[Point] | np.ndarray, *, step_free: bool = False) -> list[Door | None]:
        """Join each point at the nearest spot along a walkable way; None if there is none within 200 m, or only
        beyond a barrier."""
        paths = self._paths(step_free)
        doors = []
        for lon, lat in points:
            point = float(lon), float(lat)
            near = paths.snap(self.spot(point), self.barriers, self._gateless)
            doors.append(self._door(point, near, step_free) if near else None)
        return doors

    def is_near(self, point: np.ndarray) -> bool:
        """Whether a walkable way lies within 200 m, whatever is between."""
        return self._paths(False).is_near(self.spot(point))

    def way_out(self, door: Door, wanted: np.ndarray, longest_m: float) -> Door:
        """The door itself if a wanted kerb is near. Or else one on the nearest way that leads to such a kerb within
        so many metres, if there is any: the first may be a locked subway, or a street that the map's edge cuts off."""
        if self.search(door, 0.0, wanted)[1]:
            return door
        onward_m = self.metres_to(wanted, step_free=door.step_free)
        spot = self.spot(door.point)
        for barriers in (self.barriers, self._gateless):
            shut_in = True
            for near in self._paths(door.step_free).around(spot, LONGEST_GAP_M):
                if barriers.crosses(spot, near.foot):
                    continue
                other = self._door(door.point, near, door.step_free)
                walk_m = min(mm / 1000 + onward_m[end] for end, mm in zip(other.ends, other.millimetres, strict=True))
                if walk_m <= longest_m:
                    return other._replace(reach_m=longest_m)
                shut_in &= walk_m == math.inf
            # A wall is taken to have a gate only where the map shows no other way out, however long.
            if not shut_in:
                break
        return door

    def step_free_door(self, door: Door, wanted: np.ndarray) -> Door | None:
        """The door of a wheelchair at the same point, if it has one."""
        (own,) = self.join([door.point], step_free=True)
        if own is None:
            return None
        own = self.way_out(own, wanted, LONGEST_WALK_TO_STOP_M)
        # Where a walker takes steps, a wheelchair finds no gate in the wall beside them.
        spot, own_foot, foot = map(self.spot, (door.point, own.foot, door.foot))
        over_a_wall = self.barriers.crosses(spot, own_foot) and not self.barriers.crosses(spot, foot)
        return None if over_a_wall or own.gap_m > door.gap_m + _STEP_FREE_GAP_M else own

    def metres_to(self, wanted: np.ndarray, *, step_free: bool = False) -> np.ndarray:
        """The walk from each point to the nearest wanted kerb, which enters no private zone."""
        from scipy.sparse import csgraph, csr_matrix

        if (key := (step_free, wanted.tobytes())) not in self._metres_to:
            ways = self._ways(step_free)
            tail = owners(ways.first)
            head = ways.other
            allowed = (self.zone[head] == 0) | (self.zone[head] == self.zone[tail])
            metres = np.where(allowed, ways.millimetres / 1000, np.inf)
            backwards = csr_matrix((metres, head, ways.first), (len(ways.points),) * 2).T
            kerbs = np.flatnonzero((ways.kerb_at >= 0) & wanted[ways.kerb_at])
            self._metres_to[key] = csgraph.dijkstra(backwards, indices=kerbs, min_only=True)
        return self._metres_to[key]

    def kerbs_within(self, door: Door, limit_m: float, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The wanted kerbs within a door's walk and the metres to them, nearest first. The nearest one counts
        whatever the limit, if it lies within the door's reach."""
        search, count = self.search(door, limit_m, wanted)
        found = search.found[:count]
        return self._footways.kerb_at.take(found), search.millimetres.take(found) / 1000

    def path(self, door: Door, kerb: int, wanted: np.ndarray, metres: float) -> np.ndarray:
        """The line walked from a door to a kerb that is so many metres away."""
        search, count = self.search(door, metres + 0.01, wanted)
        found = search.found[:count]
        passed = found[self._footways.kerb_at[found] == kerb].tolist()
        while (point := search.parent.item(passed[-1])) >= 0:
            passed.append(point)
        return np.concatenate([[door.point, door.foot], self._footways.points.take(passed[::-1], axis=0)])

    def distance(self, origin: Door, destination: Door, limit_m: float) -> float:
        """The walk between two doors; infinite if it is longer than the limit."""
        if metres_apart(origin.point, destination.point) > limit_m:
            return math.inf
        if origin.ends == destination.ends:
            metres = origin.gap_m + metres_apart(origin.foot, destination.foot) + destination.gap_m
        else:
            search, count = self.search(origin, limit_m, _NO_KERBS, destination)
            onward = dict(zip(destination.ends, destination.millimetres, strict=True))
            walks = (search.millimetres.item(end) + onward[end] for end in search.found[:count].tolist())
            metres = min(walks, default=math.inf) / 1000
        return metres if metres <= limit_m else math.inf

    def search(
        self, door: Door, limit_m: float, wanted: np.ndarray, goal: Door | None = None
    ) -> tuple[WalkSearch, int]:
        """Run this thread's search for `kerbs_within`, or for a goal. Returns it, and how many points it has found."""
        searches = vars(self._searches)
        kind = "step free" if door.step_free else "any"
        if kind not in searches:
            searches[kind] = new_search(self._ways(door.step_free), self.zone, self.flat)
        search = searches[kind]
        limit = int(min(1000 * limit_m, FAR // 2))
        patience = limit if goal else max(limit, int(1000 * door.reach_m))
        return search, walk(search, wanted, door.ends, door.millimetres, (goal or door).ends, limit, patience)

    def _find_ways(self, step_free: bool) -> Footways:
        if step_free and self._passages is not None:
            return without_steps(self._footways, self._passages.stepped)
        return self._footways

    def _door(self, point: Point, near: Near, step_free: bool) -> Door:
        tail, head = self._paths(step_free).ends[near.segment].tolist()
        a = self._footways.points[tail].tolist()
        b = self._footways.points[head].tolist()
        foot = a[0] + (b[0] - a[0]) * near.share, a[1] + (b[1] - a[1]) * near.share
        gap_m = metres_apart(foot, point)
        walks = round(1000 * (gap_m + metres_apart(foot, a))), round(1000 * (gap_m + metres_apart(foot, b)))
        return Door(point, foot, (tail, head), walks, gap_m, step_free)
