"""Lines that nobody steps over on the way to a path: motorways, railways, water and walls."""

import itertools
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from streetroute.streets.arrays import offsets, owners, spans
from streetroute.streets.geometry import as_complex, distance_m, project
from streetroute.streets.osm.extract import OsmData
from streetroute.streets.osm.segments import find
from streetroute.streets.osm.tags import Tags
from streetroute.streets.osm.walk_tags import barrier_kind
from streetroute.streets.walking.nearest import SegmentIndex

# Short lines keep the boxes of the index tight.
_SEGMENTS_A_LINE = 8
_FOUNTAIN_ROUND_M = 100.0
# A door or a path may lie on a wall, and that is no crossing.
TOUCH_M = 0.3
_LONGEST_SEGMENT_M, _LINES_AT_ONCE = 50.0, 256


class Barriers(NamedTuple):
    """Line b passes `points[first[b]:first[b + 1]]`. A `wall` may also be a fence, a hedge or a stream."""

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
        self._centre = centre

    @cached_property
    def _segments(self) -> tuple[SegmentIndex, np.ndarray, np.ndarray]:
        """The barriers in short segments: their index, the two ends of each, and whether it is a wall."""
        points, first, wall = self._barriers
        flat, tails = as_complex(project(points, self._centre)), np.delete(np.arange(len(points)), first[1:] - 1)
        parts = (np.abs(flat[tails + 1] - flat[tails]) // _LONGEST_SEGMENT_M).astype(int) + 1
        whole = owners(first_part := offsets(parts))
        part = (np.arange(len(whole)) - first_part[whole])[:, None] + [0, 1]
        share = part / parts[whole, None]
        ends = flat[tails[whole], None] * (1 - share) + flat[tails[whole] + 1, None] * share
        index = SegmentIndex(ends.view(float).reshape(-1, 2), np.arange(ends.size).reshape(-1, 2))
        return index, ends, wall[owners(first)[tails[whole]]]

    def crossed(self, starts: np.ndarray, ends: np.ndarray, *, walls: bool = True) -> np.ndarray:
        """Whether each straight line crosses a barrier."""
        crossed = np.zeros(len(starts), bool)
        if not len(starts) or not len(self._barriers.wall):
            return crossed
        (index, corners, wall), steps = self._segments, as_complex(ends - starts)
        metres = np.abs(steps)
        rows = (index.nearest(starts, metres.max()).metres < metres - TOUCH_M).nonzero()[0]
        for top in range(0, len(rows), _LINES_AT_ONCE):
            some = rows[top : top + _LINES_AT_ONCE]
            row, near = index.around(starts[some], metres[some].max())
            row = some[row]
            # Turned so that the line runs along the real axis, from 0.
            a, b = (corners[near.segment].T - as_complex(starts)[row]) * (metres[row] / steps[row])
            meets = (a.imag * b.imag <= 0) & (a.imag != b.imag) & (walls | ~wall[near.segment])
            row, a, b = row[meets], a[meets], b[meets]
            at_m = (a + (b - a) * a.imag / (a.imag - b.imag)).real
            crossed[row[(at_m >= TOUCH_M) & (at_m <= metres[row] - TOUCH_M)]] = True
        return crossed

    def is_clear(self, spot: complex, metres: float) -> bool:
        """Whether no barrier is near enough to be crossed by a line so long."""
        is_open = metres <= TOUCH_M or not len(self._barriers.wall)
        return is_open or self._segments[0].nearest_to(spot, metres)[2] >= metres - TOUCH_M
