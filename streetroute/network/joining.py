"""Join a spot to the walking network by a straight gap that crosses no barrier."""

from functools import cached_property

import numpy as np

from streetroute.network.barriers import BarrierIndex
from streetroute.network.nearest import SegmentIndex
from streetroute.network.pavements import Footways, nearest_spots

# Somebody a few steps from a private path is more likely on the street beside it.
_PRIVATE_HANDICAP_M = 30.0


class Targets:
    """Segments that may be joined. `flat` holds all points in metres, and `ends` the two points of each segment."""

    def __init__(self, flat: np.ndarray, ends: np.ndarray, barriers: BarrierIndex) -> None:
        self.ends, self._flat, self._barriers = ends, flat, barriers

    @cached_property
    def _index(self) -> SegmentIndex:
        return SegmentIndex(self._flat, self.ends)

    def nearest(self, spots: np.ndarray, metres: float, *, walls: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Each spot's nearest segment with no barrier between, and the gap; -1 and infinity if none is within reach."""
        found, gaps = np.full(len(spots), -1), np.full(len(spots), np.inf)
        if not len(spots) or not len(self.ends):
            return found, gaps
        found = self._index.nearest(spots, metres)
        rows = np.flatnonzero(found >= 0)
        feet = nearest_spots(self._flat[self.ends[found[rows]]], spots[rows])
        gaps[rows] = np.linalg.norm(feet - spots[rows], axis=1)
        for row in rows[self._barriers.crossed(spots[rows], feet, walls=walls)]:
            found[row], gaps[row] = self._nearest_in_sight(spots[row], metres, walls)
        return found, gaps

    def any_within(self, spot: np.ndarray, metres: float) -> bool:
        return bool(self._index.nearest(spot[None], metres)[0] >= 0)

    def _nearest_in_sight(self, spot: np.ndarray, metres: float, walls: bool) -> tuple[int, float]:
        near = self._index.around(spot, metres)
        spots = np.tile(spot, (len(near), 1))
        feet = nearest_spots(self._flat[self.ends[near]], spots)
        gaps = np.linalg.norm(feet - spots, axis=1)
        order = np.lexsort((near, gaps))[: np.count_nonzero(gaps <= metres)]
        for some in np.split(order, [16, 128]):
            if len(free := some[~self._barriers.crossed(spots[some], feet[some], walls=walls)]):
                return near[free[0]], gaps[free[0]]
        return -1, np.inf


class Joiner:
    """Prefers public ways at ground level, then private ones, and takes a bridge, passage or scrap as a last resort."""

    def __init__(
        self, ways: Footways, zone: np.ndarray, flat: np.ndarray, barriers: BarrierIndex, reach_m: float
    ) -> None:
        private = np.ones(zone.max() + 1, bool)
        private[0] = private[zone[ways.kerb_at >= 0]] = False
        inside = private[zone[ways.starts[:, 0]]]
        self._tiers = [
            Targets(flat, ends, barriers) for ends in (ways.starts[~inside], ways.starts[inside], ways.scraps)
        ]
        self._barriers, self._reach_m = barriers, reach_m

    def segments(self, spots: np.ndarray) -> np.ndarray:
        """The two points of the segment that each spot joins, or -1."""
        ends = self._segments(spots, walls=True)
        yards = [row for row in np.flatnonzero(ends[:, 0] < 0) if self._is_in_a_yard(spots[row])]
        ends[yards] = self._segments(spots[yards], walls=False)
        return ends

    def is_near(self, spot: np.ndarray) -> bool:
        """Whether any way is within reach, whatever lies between."""
        return any(tier.any_within(spot, self._reach_m) for tier in self._tiers)

    def _is_in_a_yard(self, spot: np.ndarray) -> bool:
        return self._barriers.has_walls and self.is_near(spot) and self._barriers.is_walled_in(spot)

    def _segments(self, spots: np.ndarray, *, walls: bool) -> np.ndarray:
        ends, least = np.full((len(spots), 2), -1), np.full(len(spots), np.inf)
        for tier, handicap in zip(
            self._tiers, (0.0, _PRIVATE_HANDICAP_M, self._reach_m + _PRIVATE_HANDICAP_M), strict=True
        ):
            rows = np.flatnonzero(least > handicap)
            found, gaps = tier.nearest(spots[rows], self._reach_m, walls=walls)
            better = gaps + handicap < least[rows]
            ends[rows[better]], least[rows[better]] = tier.ends[found[better]], gaps[better] + handicap
        return ends
