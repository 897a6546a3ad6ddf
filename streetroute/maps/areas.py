"""The area to import, as a shapely geometry in longitude and latitude."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from streetroute.model.errors import InputError
from streetroute.network.geometry import METRES_A_DEGREE

MARGIN_M = 500.0


def box(bounds: Sequence[float]) -> Any:
    if len(bounds) != 4 or not (-180 <= bounds[0] < bounds[2] <= 180 and -90 <= bounds[1] < bounds[3] <= 90):
        raise InputError(
            "a bounding box is WEST,SOUTH,EAST,NORTH in degrees, with west below east and south below north; "
            f"not {','.join(map(str, bounds))}"
        )
    return shapely.box(*bounds)


def polygons(document: Any, source: str) -> Any:
    """The union of the polygons in a GeoJSON geometry, feature or collection."""
    try:
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        shapes = [shapely.geometry.shape(found) for f in features if (found := f.get("geometry", f))]
        parts = shapely.get_parts([shapely.make_valid(shape) for shape in shapes])
        area = shapely.union_all([part for part in parts if part.area > 0])
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, shapely.errors.ShapelyError):
        raise InputError(f"{source}: not valid GeoJSON") from None
    if area.is_empty:
        raise InputError(f"{source}: holds no polygon")
    if not shapely.box(-180, -90, 180, 90).covers(area):
        raise InputError(f"{source}: the coordinates are projected, not longitude and latitude; save it as EPSG:4326")
    return area


def _scale(area: Any) -> np.ndarray:
    return METRES_A_DEGREE * np.array([max(0.01, math.cos(math.radians(area.centroid.y))), 1])


def widen(area: Any, metres: float) -> Any:
    scale = _scale(area)
    flat = shapely.transform(area, lambda points: points * scale)
    return shapely.transform(flat.buffer(metres, quad_segs=8), lambda points: points / scale)


def square_km(area: Any) -> float:
    return float(area.area * _scale(area).prod() / 1e6)


def outlines(area: Any) -> list[np.ndarray]:
    """A few rings with few corners that cover an area, for a query."""
    rings = shapely.get_parts(widen(area, 100).simplify(80 / METRES_A_DEGREE))
    rings = rings if len(rings) <= 20 else [shapely.union_all(rings).convex_hull]
    return [
        np.array((ring if len(ring.exterior.coords) <= 300 else ring.convex_hull).exterior.coords) for ring in rings
    ]
