"""Distances and directions on the globe. Points are (lon, lat) in degrees."""

import math
from collections.abc import Sequence

import numpy as np

from streetroute.streets.arrays import offsets

# OSM's seven decimals.
UNITS_A_DEGREE = 1e7
EARTH_RADIUS_M = 6_371_009.0
METRES_A_DEGREE = EARTH_RADIUS_M * math.pi / 180


def distance_m(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Great-circle distances between points, or rows of points."""
    a = np.radians(a)
    b = np.radians(b)
    half = np.sin((b - a) / 2) ** 2
    chord = half[..., 1] + np.cos(a[..., 1]) * np.cos(b[..., 1]) * half[..., 0]
    return 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(chord, 1)))


def metres_apart(a: tuple[float, float], b: tuple[float, float]) -> float:
    """`distance_m` for one pair, in a twentieth of the time."""
    east = math.sin(math.radians(b[0] - a[0]) / 2)
    north = math.sin(math.radians(b[1] - a[1]) / 2)
    chord = north * north + math.cos(math.radians(a[1])) * math.cos(math.radians(b[1])) * east * east
    return 2 * EARTH_RADIUS_M * math.asin(math.sqrt(min(chord, 1)))


def project(points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Metres east and north of a centre: true enough across a city to tell what is nearest."""
    offset = np.subtract(points, centre, dtype=float)
    east = offset[..., 0]
    east -= 360 * np.rint(east / 360)
    east *= np.cos(np.radians(centre[..., 1]))
    offset *= METRES_A_DEGREE
    return offset


def flatten(points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """As `project`, with each point as a complex number."""
    return as_complex(project(points, centre))


def metres_a_degree(latitude: float) -> np.ndarray:
    """The length of a degree of longitude, and of a degree of latitude."""
    return METRES_A_DEGREE * np.array([max(0.01, math.cos(math.radians(latitude))), 1])


def as_complex(pairs: np.ndarray) -> np.ndarray:
    """One number for each row of two, since NumPy handles those several times as fast."""
    return np.ascontiguousarray(pairs).view(complex)[:, 0]


def rounded(point: Sequence[float] | np.ndarray, digits: int) -> list[float]:
    return [round(float(degrees), digits) for degrees in point]


def whole_degrees(points: np.ndarray) -> np.ndarray:
    return np.rint(points * UNITS_A_DEGREE).astype(np.int32, order="C")


def whole_points(lines: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Some lines as rows of `whole_degrees`, with no point twice running: their `first`, and the points."""
    first = offsets([len(line) for line in lines])
    whole = whole_degrees(np.concatenate(lines))
    keys = whole.view(np.int64).ravel()
    moved = np.append(True, keys[1:] != keys[:-1])
    moved[first[:-1]] = True
    return offsets(moved)[first], whole.compress(moved, axis=0)


def bearing(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Degrees clockwise from north, going from a to b."""
    offset = project(b, a)
    return np.degrees(np.arctan2(offset[..., 0], offset[..., 1]))
