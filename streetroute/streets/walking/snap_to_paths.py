"""Join a spot to the walking network by a straight gap that crosses no barrier."""

from collections.abc import Iterator

import numpy as np

from streetroute.streets.build.pavements import Footways
from streetroute.streets.walking.barriers import TOUCH_M, BarrierIndex
from streetroute.streets.walking.nearest import Near, SegmentIndex, is_warm

LONGEST_GAP_M = 200.0
# Somebody a few steps from a private path is more likely on the street beside it.
_PRIVATE_HANDICAP_M = 30
# A point in the water this near to a quay is somebody on the quay.
_POSITION_ERROR_M = 10.0
# From the far end of a platform, between two tracks, to its subway or bridge.
_HEMMED_IN_GAP_M = 400.0


class Targets:
    """Segments that may be joined, as a SegmentIndex takes them, and the barriers that no gap crosses."""

    def __init__(
        self, flat: np.ndarray, ends: np.ndarray, barriers: BarrierIndex, handicap: np.ndarray | None = None
    ) -> None:
        self.ends, self._flat, self._barriers = ends, flat, barriers
        self._index = SegmentIndex(flat, ends, handicap)

    def nearest(self, spots: np.ndarray, metres: float, *, walls: bool = True) -> Near:
        """Each spot's nearest segment with no barrier between, or -1 if none is within reach."""
        found = self._index.nearest(spots, metres)
        rows = (np.isfinite(found.metres) & (found.metres > TOUCH_M)).nonzero()[0]
        if not len(rows):
            return found
        for row in rows[self._crossed(spots[rows], found.segment[rows], found.share[rows], walls)]:
            found.segment[row], found.share[row], found.metres[row] = self._nearest_in_sight(spots[row], metres, walls)
        return found

    def nearest_in_the_open(self, spot: complex, metres: float) -> tuple[int, float]:
        """A spot's nearest segment and the share along it, or -1 if there is none or a barrier is about."""
        segment, share, apart_m = self._index.nearest_to(spot, metres)
        return (segment, share) if segment >= 0 and self._barriers.is_clear(spot, apart_m) else (-1, 0.0)

    def nearest_through_anything(self, spots: np.ndarray, metres: float) -> Near:
        return self._index.nearest(spots, metres)

    def _crossed(self, spots: np.ndarray, segments: np.ndarray, shares: np.ndarray, walls: bool) -> np.ndarray:
        return self._barriers.crossed(
            spots, along(self._flat.take(self.ends.take(segments, axis=0), axis=0), shares), walls=walls
        )

    def _nearest_in_sight(self, spot: np.ndarray, metres: float, walls: bool) -> tuple[int, float, float]:
        return next(self.in_sight(spot, metres, walls=walls), (-1, 0.0, np.inf))

    def in_sight(self, spot: np.ndarray, metres: float, *, walls: bool) -> Iterator[tuple[int, float, float]]:
        """Each segment with no barrier between, nearest first: as the rows of a `Near`."""
        _, near = self._index.around(spot[None], metres)
        for some in np.split(np.arange(len(near.segment)), [16, 128]):
            spots = np.tile(spot, (len(some), 1))
            free = some[~self._crossed(spots, near.segment[some], near.share[some], walls)]
            yield from zip(*(column[free].tolist() for column in near), strict=True)


def along(lines: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return lines[:, 0] + (lines[:, 1] - lines[:, 0]) * shares[:, None]


class Joiner:
    """Prefers public ways at ground level, then private ones, and takes a bridge, passage or scrap as a last resort."""

    def __init__(self, ways: Footways, zone: np.ndarray, flat: np.ndarray, barriers: BarrierIndex) -> None:
        private = np.ones(zone.max() + 1, bool)
        private[0] = private[zone[ways.kerb_at >= 0]] = False
        self.ends = np.vstack([ways.starts, ways.scraps])
        handicap = np.full(len(self.ends), LONGEST_GAP_M + _PRIVATE_HANDICAP_M, np.float32)
        handicap[: len(ways.starts)] = private.take(zone.take(ways.starts[:, 0])) * np.float32(_PRIVATE_HANDICAP_M)
        self._targets = Targets(flat, self.ends, barriers, handicap)

    def nearest(self, spots: list[complex]) -> list[tuple[int, float]]:
        """For each spot a segment, or -1, and the share along it."""
        in_the_open = self._targets.nearest_in_the_open
        found = [in_the_open(spot, LONGEST_GAP_M) for spot in spots] if is_warm() else [(-1, 0.0)] * len(spots)
        if rows := [row for row, (segment, _) in enumerate(found) if segment < 0]:
            pairs = np.array([spots[row] for row in rows]).view(float).reshape(-1, 2)
            segments, shares, _ = self._among_barriers(pairs)
            for row, segment, share in zip(rows, segments.tolist(), shares.tolist(), strict=True):
                found[row] = segment, share
        return found

    def _among_barriers(self, spots: np.ndarray) -> Near:
        found = self._targets.nearest(spots, LONGEST_GAP_M)
        for row in np.flatnonzero(found.segment < 0):
            own = self._when_shut_off(spots[[row]])
            found.segment[row], found.share[row], found.metres[row] = (column[0] for column in own)
        return found

    def _when_shut_off(self, spot: np.ndarray) -> Near:
        """For one spot with no way in sight."""
        found = self._targets.nearest_through_anything(spot, _POSITION_ERROR_M)
        if found.segment[0] >= 0 or not self.is_near(spot[0]):
            return found
        # Few gates are mapped, and whoever is fenced in has one.
        found = self._targets.nearest(spot, LONGEST_GAP_M, walls=False)
        return found if found.segment[0] >= 0 else self._targets.nearest(spot, _HEMMED_IN_GAP_M)

    def is_near(self, spot: np.ndarray) -> bool:
        """Whether any way is within reach, whatever lies between."""
        return bool(self._targets.nearest_through_anything(spot[None], LONGEST_GAP_M).segment[0] >= 0)

    def in_sight(self, spot: np.ndarray, *, walls: bool) -> Iterator[tuple[int, float, float]]:
        """Every segment that a spot could join, in order of preference."""
        return self._targets.in_sight(spot, LONGEST_GAP_M, walls=walls)
