"""Lines, outlines and counts in the forms that the scripts in static/ draw."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from streetroute.streets.arrays import offsets, owners, split
from streetroute.streets.geometry import METRES_A_DEGREE

_UNITS_A_DEGREE = 1e6
_TOLERANCE_M = 0.7
_MOST_BARS = 24

# The longitude and latitude of the first point, then the step to each next one, in millionths of a degree.
# `unpack` in static/geometry.js reads it.
Packed = np.ndarray


def corners_of(points: np.ndarray) -> np.ndarray:
    """The south-west and the north-east corner of the box round some points."""
    return np.array([points.min(axis=0), points.max(axis=0)])


def shapes_of(points: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Shapely lines, of which line l has `points[first[l]:first[l + 1]]`."""
    return shapely.linestrings(points, indices=owners(first)) if len(points) else np.zeros(0, object)


def pack(lines: Any) -> list[Packed]:
    """Pack some shapely lines or rings, leaving out the points that hardly bend them."""
    lines = shapely.simplify(lines, _TOLERANCE_M / METRES_A_DEGREE, preserve_topology=False)
    points, line = shapely.get_coordinates(lines, return_index=True)
    whole = np.rint(points * _UNITS_A_DEGREE).astype(np.int64)
    steps = np.where((np.diff(line, prepend=-1) > 0)[:, None], whole, whole - np.roll(whole, 1, axis=0))
    return split(steps.ravel().astype(np.int32), 2 * offsets(np.bincount(line, minlength=len(lines))))


def rings_of(shapes: Any, tolerance_m: float = 1) -> list[list[Any]]:
    """The rings of each polygon among some shapes, as plain lists of points for a layer of a map."""
    parts = shapely.get_parts(np.array(shapes, object))
    parts = parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]
    return [
        [shapely.get_coordinates(ring).round(5).tolist() for ring in shapely.get_rings(part)]
        for part in shapely.simplify(parts, tolerance_m / METRES_A_DEGREE)
    ]


def bar_width(span: float, widths: Sequence[float]) -> float:
    """The narrowest of some round widths whose bars are few enough to tell apart."""
    return next((width for width in widths if span < _MOST_BARS * width), math.ceil(span / _MOST_BARS))


def histogram(values: np.ndarray, width: float) -> dict[str, Any]:
    """The middle and the height of each bar that is not empty."""
    bars, counts = np.unique(values // width, return_counts=True)
    return {"x": ((bars + 0.5) * width).round(4).tolist(), "y": counts.tolist(), "width": width}
