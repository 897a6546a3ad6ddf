"""Join a spot to the walking network by a straight gap that crosses no barrier."""

import numpy as np

from streetroute.streets.build.pavements import Footways
from streetroute.streets.walking.nearest import Near, SegmentIndex

LONGEST_GAP_M = 200.0
# Somebody a few steps from a private path is more likely on the street beside it.
_PRIVATE_HANDICAP_M = 30
# A point in the water this near to a quay is somebody on the quay.
_POSITION_ERROR_M = 10.0
# From the far end of a platform, between two tracks, to its subway or bridge.
_HEMMED_IN_GAP_M = 400.0


class PathIndex(SegmentIndex):
    """The segments on which a walk may start.

    Public ways at ground level come first, then private ones. A bridge, a passage or a scrap is the last resort.
    """

    def __init__(self, ways: Footways, zone: np.ndarray, flat: np.ndarray) -> None:
        # Grounds that have a kerb count as public.
        private = np.ones(zone.max() + 1, bool)
        private[0] = private[zone[ways.kerb_at >= 0]] = False
        self.ends = np.vstack([ways.starts, ways.scraps])
        handicap = np.full(len(self.ends), LONGEST_GAP_M + _PRIVATE_HANDICAP_M)
        handicap[: len(ways.starts)] = _PRIVATE_HANDICAP_M * private[zone[ways.starts[:, 0]]]
        super().__init__(flat, self.ends, handicap)

    def snap(self, spot: complex, barriers: SegmentIndex, gateless: SegmentIndex) -> Near | None:
        """Where a spot joins the ways. `gateless` holds those of the barriers that are no walls."""
        if found := self.nearest(spot, LONGEST_GAP_M, barriers):
            return found
        if not self.is_near(spot):
            return None
        return (
            next(self.around(spot, _POSITION_ERROR_M), None)
            # Few gates are mapped, and whoever is fenced in has one.
            or self.nearest(spot, LONGEST_GAP_M, gateless)
            or self.nearest(spot, _HEMMED_IN_GAP_M, barriers)
        )

    def is_near(self, spot: complex) -> bool:
        """Whether any way is within reach, whatever lies between."""
        return any(self.around(spot, LONGEST_GAP_M))
