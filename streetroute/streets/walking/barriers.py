"""Lines that nobody steps over on the way to a path: motorways, railways, water and walls."""

from typing import Any, NamedTuple

import numpy as np

from streetroute.streets.arrays import offsets, owners, spans, subdivide
from streetroute.streets.geometry import distance_m, flatten
from streetroute.streets.osm.extract import OsmData
from streetroute.streets.osm.walk_tags import barrier_kind
from streetroute.streets.walking.nearest import SegmentIndex

# Water with a shorter outline is a fountain, and no barrier.
_FOUNTAIN_ROUND_M = 100.0
_LONGEST_SEGMENT_M = 50.0


class Barriers(NamedTuple):
    """Line b passes `points[first[b]:first[b + 1]]`. A `wall` may also be a fence, a hedge or a stream."""

    points: np.ndarray
    first: np.ndarray
    wall: np.ndarray

    def fits(self, network: Any) -> bool:
        sizes = self.first.shape == (len(self.wall) + 1,) and self.points.shape == (self.first[-1], 2)
        return bool(sizes and self.wall.dtype == bool and self.first[0] == 0 and (np.diff(self.first) > 1).all())


def find_barriers(data: OsmData) -> Barriers:
    tagged = [(way.nodes, way.tags) for _, way in sorted(data.ways.items())]
    tagged += [(line, feature.tags) for feature in data.features for line in feature.lines]
    found = [(line, kind) for line, tags in tagged if len(line) > 1 and (kind := barrier_kind(tags))]
    line_of = owners(offsets([len(line) for line, _ in found]))
    points = data.positions([node for line, _ in found for node in line])
    # Each segment is known by its first point. A line breaks at a node that was clipped off, and at longitude 180.
    tails = np.flatnonzero((line_of[:-1] == line_of[1:]) & (np.abs(np.diff(points[:, 0])) < 180))
    metres = np.bincount(line_of[tails], distance_m(points[tails], points[tails + 1]), len(found))
    pond = np.array([kind == "water" and line[0] == line[-1] for line, kind in found], bool)
    tails = tails[~(pond & (metres < _FOUNTAIN_ROUND_M))[line_of[tails]]]
    begins = np.setdiff1d(tails, tails + 1)
    ends = np.setdiff1d(tails + 1, tails)
    first, passed = spans(begins, ends + 1)
    wall = np.array([kind == "wall" for _, kind in found], bool)
    return Barriers(points[passed], first, wall[line_of[begins]])


def index_barriers(barriers: Barriers | None, centre: np.ndarray, *, walls: bool = True) -> SegmentIndex:
    """The barriers, with or without the walls, cut into segments that are short enough for an index."""
    if barriers is None:
        return SegmentIndex(np.zeros(0, complex), np.zeros((0, 2), int))
    flat = flatten(barriers.points, centre)
    line = owners(barriers.first)
    tails = np.flatnonzero((line[:-1] == line[1:]) & (walls | ~barriers.wall[line[1:]]))
    parts = (np.abs(flat[tails + 1] - flat[tails]) // _LONGEST_SEGMENT_M).astype(int) + 1
    whole, part = subdivide(parts)
    share = np.column_stack([part, part + 1]) / parts[whole, None]
    ends = flat[tails[whole], None] * (1 - share) + flat[tails[whole] + 1, None] * share
    return SegmentIndex(ends.ravel(), np.arange(ends.size).reshape(-1, 2))
