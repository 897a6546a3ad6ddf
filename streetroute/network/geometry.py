"""Distances and directions on the globe. Points are (lon, lat) in degrees."""

import numpy as np

EARTH_RADIUS_M = 6_371_009.0
METRES_A_DEGREE = EARTH_RADIUS_M * np.pi / 180


def distance_m(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Great-circle distances between points, or rows of points."""
    a, b = np.radians(a), np.radians(b)
    half = np.sin((b - a) / 2) ** 2
    chord = half[..., 1] + np.cos(a[..., 1]) * np.cos(b[..., 1]) * half[..., 0]
    return 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(chord, 1)))


def project(points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Metres east and north of a centre: true enough across a city to tell what is nearest."""
    offset = points - centre
    offset[..., 0] = ((offset[..., 0] + 180) % 360 - 180) * np.cos(np.radians(centre[..., 1]))
    return offset * METRES_A_DEGREE


def bearing(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Degrees clockwise from north, going from a to b."""
    offset = project(b, a)
    return np.degrees(np.arctan2(offset[..., 0], offset[..., 1]))
