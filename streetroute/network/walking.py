"""Walks on the walking network: joining it, the kerbs within reach, and the paths to them."""

import heapq
import itertools
import math
import threading
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from streetroute.model.trips import Point
from streetroute.network.barriers import BarrierIndex, Barriers
from streetroute.network.geometry import metres_apart, project
from streetroute.network.joining import Joiner
from streetroute.network.pavements import Footways, Passages, without_steps
from streetroute.network.walk_search import FAR, Search, new_search, walk

LONGEST_WALK_TO_STOP_M = 500.0
# A wheelchair goes this much farther than the nearest way to join one that it can use.
_STEP_FREE_GAP_M = 25.0
_NO_KERBS = np.zeros(0, np.bool_)


class Door(NamedTuple):
    """A point joined to a segment at `foot`. `millimetres` is the walk to each of the segment's `ends`.

    Walks from a door that is `step_free` keep to the ways that a wheelchair can use.
    """

    point: Point
    foot: Point
    ends: tuple[int, int]
    millimetres: tuple[int, int]
    gap_m: float
    step_free: bool = False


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
        return Joiner(self.footways, self.zone, self.flat, self.barriers)

    @cached_property
    def _step_free_joiner(self) -> Joiner:
        return Joiner(self._step_free, self.zone, self.flat, self.barriers)

    def join(self, points: np.ndarray) -> list[Door | None]:
        """Join each point at the nearest spot along a walkable way; None if there is none within 200 m, or only
        beyond a barrier."""
        return self._join(points, step_free=False)

    def step_free_door(self, door: Door) -> Door | None:
        """The door of a wheelchair at the same point, if it has one."""
        own = self._join(np.array([door.point]), step_free=True)[0]
        return own if own is not None and own.gap_m <= door.gap_m + _STEP_FREE_GAP_M else None

    def is_near(self, point: np.ndarray) -> bool:
        """Whether a walkable way lies within 200 m, whatever is between."""
        return self._joiner.is_near(project(point, self.footways.points[0]))

    def _join(self, points: np.ndarray, *, step_free: bool) -> list[Door | None]:
        joiner = self._step_free_joiner if step_free else self._joiner
        found = joiner.nearest(project(points, self.footways.points[0]))
        ends, corners = joiner.ends.data, self.footways.points.data
        doors: list[Door | None] = []
        for (lon, lat), segment, share in zip(
            points.tolist(), found.segment.tolist(), found.share.tolist(), strict=True
        ):
            if segment < 0:
                doors.append(None)
                continue
            tail, head = ends[segment, 0], ends[segment, 1]
            a, b = (corners[tail, 0], corners[tail, 1]), (corners[head, 0], corners[head, 1])
            foot = a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share
            gap_m = metres_apart(foot, (lon, lat))
            walks = round(1000 * (gap_m + metres_apart(foot, a))), round(1000 * (gap_m + metres_apart(foot, b)))
            doors.append(Door((lon, lat), foot, (tail, head), walks, gap_m, step_free))
        return doors

    def kerbs_within(
        self, doors: Sequence[Door], limits_m: Sequence[float], wanted: np.ndarray
    ) -> tuple[list[int], np.ndarray, np.ndarray]:
        """The wanted kerbs within each door's walk and the metres to them, nearest first, and where each door's begin.
        The nearest one counts whatever the limit, if it lies within 500 m."""
        walks = [_walk(door, door, m, LONGEST_WALK_TO_STOP_M) for door, m in zip(doors, limits_m, strict=True)]
        first, points, millimetres = self._find(doors, walks, wanted)
        return first, self.footways.kerb_at[points], millimetres / 1000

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
        _, reached, _ = self._find([door], [_walk(door, door, metres + 0.01)], wanted)
        walked, parent = [int(reached[self.footways.kerb_at[reached] == kerb][0])], self._search.parent.data
        while parent[walked[-1]] >= 0:
            walked.append(parent[walked[-1]])
        return np.concatenate([(door.point, door.foot), self.footways.points.take(walked[::-1], axis=0)])

    def distance(self, origin: Door, destination: Door, limit_m: float) -> float:
        """The walk between two doors; infinite if it is longer than the limit."""
        if metres_apart(origin.point, destination.point) > limit_m:
            return math.inf
        if origin.ends == destination.ends:
            metres = origin.gap_m + metres_apart(origin.foot, destination.foot) + destination.gap_m
        else:
            _, points, walked = self._find([origin], [_walk(origin, destination, limit_m)], _NO_KERBS)
            onward = dict(zip(destination.ends, destination.millimetres, strict=True))
            ways = zip(points.tolist(), walked.tolist(), strict=True)
            metres = min((so_far + onward[point] for point, so_far in ways), default=math.inf) / 1000
        return metres if metres <= limit_m else math.inf

    @property
    def _search(self) -> Search:
        if not hasattr(self._local, "search"):
            self._local.search = new_search(self.footways)
        return self._local.search

    def _find(
        self, doors: Sequence[Door], walks: list[tuple[int, ...]], wanted: np.ndarray
    ) -> tuple[list[int], np.ndarray, np.ndarray]:
        """The points that some walks find and the millimetres to them, and where each walk's begin."""
        search, table, ends = self._search, np.array(walks, np.int64), np.empty(len(walks), np.int64)
        first, points, millimetres = [0], [search.found[:0]], [search.found_mm[:0]]
        for ways, last in self._runs(doors):
            while (begin := len(first) - 1) < last:
                done = walk(ways, self.zone, self.flat, search, table[begin:last], wanted, ends)
                points.append(search.found[: ends[done - 1]].copy())
                millimetres.append(search.found_mm[: ends[done - 1]].copy())
                first += (first[-1] + ends[:done]).tolist()
        return first, np.concatenate(points), np.concatenate(millimetres)

    def _runs(self, doors: Sequence[Door]) -> Iterator[tuple[Footways, int]]:
        """The network of each run of doors of one kind, and where the run ends."""
        last = 0
        for step_free, run in itertools.groupby(door.step_free for door in doors):
            last += len(list(run))
            yield self._step_free if step_free else self.footways, last


def _walk(door: Door, goal: Door, limit_m: float, patience_m: float = 0.0) -> tuple[int, ...]:
    limit = int(min(1000 * limit_m, FAR // 2))
    return *door.ends, *door.millimetres, limit, max(limit, int(1000 * patience_m)), *goal.ends
