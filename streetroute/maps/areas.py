"""The area to import, as a shapely geometry in longitude and latitude."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from streetroute.model.errors import InputError
from streetroute.streets.geometry import METRES_A_DEGREE, metres_a_degree

MARGIN_M = 500.0
_CORNERS_A_RING, _CORNERS_IN_ALL = 300, 1_500


def box(bounds: Sequence[float]) -> Any:
    if not _is_box(bounds):
        raise InputError(
            "a bounding box is WEST,SOUTH,EAST,NORTH in degrees, with west below east and south below north; "
            f"not {','.join(map(str, bounds))}{swap_hint(bounds)}"
        )
    return shapely.box(*bounds)


def _is_box(bounds: Sequence[float]) -> bool:
    return len(bounds) == 4 and -180 <= bounds[0] < bounds[2] <= 180 and -90 <= bounds[1] < bounds[3] <= 90


def swap_hint(bounds: Sequence[float]) -> str:
    """The end of a message about a box that would also be one with longitude and latitude swapped."""
    if len(bounds) != 4 or not _is_box(swapped := [bounds[side] for side in (1, 0, 3, 2)]):
        return ""
    return f"; longitude comes before latitude, so if they are swapped, give --bbox={','.join(map(str, swapped))}"


def circle(point: tuple[float, float], metres: float) -> Any:
    return widen(shapely.Point(point), metres)


def widen(area: Any, metres: float) -> Any:
    scale = metres_a_degree(area.centroid.y)
    flat = shapely.transform(area, lambda points: points * scale)
    return shapely.transform(flat.buffer(metres, quad_segs=8), lambda points: points / scale)


def square_km(area: Any) -> float:
    return float(area.area * metres_a_degree(area.centroid.y).prod() / 1e6)


def outlines(area: Any) -> list[np.ndarray]:
    """Rings with few corners that cover an area and little else, for a query."""
    slack_m = 100.0
    while True:
        # Simplifying can move an edge by twice its tolerance, where it drops a ring's first corner.
        rough = widen(area, slack_m).simplify(0.45 * slack_m / METRES_A_DEGREE)
        if shapely.get_num_coordinates(rough) <= _CORNERS_IN_ALL:
            return list(_rings(rough.intersection(shapely.box(-180, -90, 180, 90))))
        slack_m *= 1.5


def _rings(area: Any) -> Iterator[np.ndarray]:
    """A query's polygon has no holes, so one with large holes is cut in two, as is one with many corners."""
    for part in shapely.get_parts(area):
        if not part.area:
            continue
        filled = shapely.Polygon(part.exterior)
        if len(part.exterior.coords) <= _CORNERS_A_RING and filled.area <= 1.1 * part.area:
            yield np.array(part.exterior.coords)
            continue
        west, south, east, north = part.bounds
        if east - west > north - south:
            half = shapely.box(west - 1, south - 1, (west + east) / 2, north + 1)
        else:
            half = shapely.box(west - 1, south - 1, east + 1, (south + north) / 2)
        yield from _rings(part.intersection(half))
        yield from _rings(part.difference(half))
