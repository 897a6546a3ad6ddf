"""Lines that nobody steps over on the way to a path: motorways, railways, water and walls."""

import itertools
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from streetroute.network.arrays import offsets, owners, spans
from streetroute.network.geometry import distance_m, project
from streetroute.network.osm import OsmData
from streetroute.network.segments import find
from streetroute.network.tags import Tags
from streetroute.network.walk_tags import barrier_kind

# Short lines keep the boxes of the index tight.
_SEGMENTS_A_LINE = 8
_FOUNTAIN_ROUND_M = 100.0
# A door or a path may lie on a wall, and that is no crossing.
_TOUCH_M = 0.3
_YARD_M = 300.0


class Barriers(NamedTuple):
    """Line b passes `points[first[b]:first[b + 1]]`. A `wall` may also be a fence or a hedge."""

    points: np.ndarray
    first: np.ndarray
    wall: np.ndarray

    def fits(self, network: Any) -> bool:
        sizes = self.first.shape == (len(self.wall) + 1,) and self.points.shape == (self.first[-1], 2)
        return bool(sizes and self.wall.dtype == bool and self.first[0] == 0 and (np.diff(self.first) > 1).all())


def find_barriers(data: OsmData) -> Barriers:
    tagged: list[tuple[Any, Tags]] = [
        ([way.nodes], way.tags) for _, way in sorted({way.id: way for way in data.ways}.items())
    ]
    tagged += [(feature.lines, feature.tags) for feature in data.features]
    found = [(line, kind) for lines, tags in tagged if (kind := barrier_kind(tags)) for line in lines if len(line) > 1]
    line_of = owners(offsets(np.array([len(line) for line, _ in found], int)))
    order = np.argsort(data.node_ids)
    at = find(data.node_ids[order], np.fromiter(itertools.chain(*(line for line, _ in found)), np.int64))
    points = data.points[order[at]]
    # Each segment by its first point. A node that was clipped off breaks its line there.
    whole = (line_of[:-1] == line_of[1:]) & (at[:-1] >= 0) & (at[1:] >= 0) & (np.abs(np.diff(points[:, 0])) < 180)
    tails = np.flatnonzero(whole)
    metres = np.bincount(line_of[tails], distance_m(points[tails], points[tails + 1]), len(found))
    pond = np.array([kind == "water" and line[0] == line[-1] for line, kind in found], bool)
    tails = tails[~(pond & (metres < _FOUNTAIN_ROUND_M))[line_of[tails]]]
    begins = np.flatnonzero((np.diff(tails, prepend=-2) > 1) | (np.arange(len(tails)) % _SEGMENTS_A_LINE == 0))
    first, passed = spans(tails[begins], tails[begins] + np.diff(begins, append=len(tails)) + 1)
    return Barriers(
        points[passed], first, np.array([kind == "wall" for _, kind in found], bool)[line_of[tails[begins]]]
    )


class BarrierIndex:
    """Answers for spots in metres from a centre."""

    def __init__(self, barriers: Barriers | None, centre: np.ndarray) -> None:
        self._barriers = barriers or Barriers(np.zeros((0, 2)), np.zeros(1, int), np.zeros(0, bool))
        self._centre, self.has_walls = centre, bool(self._barriers.wall.any())

    @cached_property
    def _tree(self) -> Any:
        import shapely

        points, first, _ = self._barriers
        return shapely.STRtree(shapely.linestrings(project(points, self._centre), indices=owners(first)))

    def crossed(self, starts: np.ndarray, ends: np.ndarray, *, walls: bool = True) -> np.ndarray:
        """Whether each straight line crosses a barrier."""
        crossed, metres = np.zeros(len(starts), bool), np.linalg.norm(ends - starts, axis=1)
        rows = np.flatnonzero(metres > 2 * _TOUCH_M)
        if len(rows) and len(self._barriers.wall):
            import shapely

            trim = (ends - starts)[rows] * (_TOUCH_M / metres[rows, None])
            lines = shapely.linestrings(np.stack([starts[rows] + trim, ends[rows] - trim], axis=1))
            line, barrier = self._tree.query(lines, "intersects")
            crossed[rows[line[walls | ~self._barriers.wall[barrier]]]] = True
        return crossed

    def is_walled_in(self, spot: np.ndarray) -> bool:
        """Whether walls close all round a spot, as round a yard whose gate is not mapped."""
        import shapely

        near = self._tree.query(shapely.box(*(spot - _YARD_M), *(spot + _YARD_M)))
        walls = shapely.union_all(self._tree.geometries[near[self._barriers.wall[near]]])
        return bool(shapely.intersects_xy(shapely.get_parts(shapely.polygonize([walls])), *spot).any())
