"""The land between the streets: where people live and go, and what a base map shows."""

from typing import Any, NamedTuple

import numpy as np

from streetroute.streets.arrays import owners
from streetroute.streets.osm.land_tags import AREAS, LINES, PLACES, USES

# Positions are stored as whole numbers of these, about 10 cm.
DEGREES_A_UNIT = 1e-6


class Land(NamedTuple):
    """A site is a building or a place, with one of USES and a floor area.

    Area a has the rings from `area_first[a]`, the outer one first, and ring r the points from `ring_first[r]`.
    `names` holds the places' names as UTF-8, one a line.
    """

    site_points: np.ndarray
    site_use: np.ndarray
    site_m2: np.ndarray
    site_is_building: np.ndarray
    area_kind: np.ndarray
    area_first: np.ndarray
    ring_first: np.ndarray
    ring_points: np.ndarray
    line_kind: np.ndarray
    line_first: np.ndarray
    line_points: np.ndarray
    place_kind: np.ndarray
    place_points: np.ndarray
    names: np.ndarray

    @property
    def sites(self) -> np.ndarray:
        """The (lon, lat) of each site."""
        return self.site_points * DEGREES_A_UNIT

    def areas(self, *kinds: str) -> np.ndarray:
        """The shapely polygons of some of AREAS, in longitude and latitude."""
        import shapely

        if not len(self.area_kind):
            return np.zeros(0, object)
        rings = shapely.linearrings(self.ring_points * DEGREES_A_UNIT, indices=owners(self.ring_first))
        polygons = shapely.polygons(rings, indices=owners(self.area_first))
        return polygons[np.isin(self.area_kind, [AREAS.index(kind) for kind in kinds])]

    def lines(self, kind: str) -> list[np.ndarray]:
        """The lines of one of LINES, each as rows of (lon, lat)."""
        lines = np.split(self.line_points * DEGREES_A_UNIT, self.line_first[1:-1])
        return [lines[number] for number in np.flatnonzero(self.line_kind == LINES.index(kind))]

    def places(self) -> list[tuple[str, str, float, float]]:
        """Each name with its kind, which is one of PLACES, and its longitude and latitude. The greatest come first."""
        names = self.names.tobytes().decode().split("\n")
        points = (self.place_points * DEGREES_A_UNIT).tolist()
        return [(names[at], PLACES[self.place_kind[at]], lon, lat) for at, (lon, lat) in enumerate(points)]

    def fits(self, network: Any) -> bool:
        def divides(first: np.ndarray, rows: int, items: int, least: int) -> bool:
            return len(first) == rows + 1 and (first[0], first[-1]) == (0, items) and all(np.diff(first) >= least)

        words = {"site_use": USES, "area_kind": AREAS, "line_kind": LINES, "place_kind": PLACES}
        return (
            len(self.site_points) == len(self.site_use) == len(self.site_m2) == len(self.site_is_building)
            and all(array.shape[1:] == (2,) * name.endswith("points") for name, array in self._asdict().items())
            and all(getattr(self, name).max(initial=0) < len(known) for name, known in words.items())
            and bool((np.isfinite(self.site_m2) & (self.site_m2 > 0)).all())
            and divides(self.area_first, len(self.area_kind), len(self.ring_first) - 1, 1)
            and divides(self.ring_first, len(self.ring_first) - 1, len(self.ring_points), 4)
            and divides(self.line_first, len(self.line_kind), len(self.line_points), 2)
            and len(self.places()) == len(self.place_kind)
        )
