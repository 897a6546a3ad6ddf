"""Explain why points miss the map."""

import numpy as np

from streetroute.model.errors import InputError
from streetroute.network.geometry import METRES_A_DEGREE
from streetroute.network.network import Network


def in_range(points: np.ndarray) -> np.ndarray:
    """Whether each (lon, lat) along the last axis is a place on Earth."""
    return (np.abs(points) <= (180, 90)).all(axis=-1)


def near_map(network: Network, points: np.ndarray) -> np.ndarray:
    """Whether each point lies in or just by the box round the network."""
    mapped = network.footways.points
    margin = 500 / METRES_A_DEGREE / np.array([max(0.01, np.cos(np.radians(mapped[0, 1]))), 1])
    return ((points >= mapped.min(axis=0) - margin) & (points <= mapped.max(axis=0) + margin)).all(axis=-1)


def require_on_map(network: Network, rows: np.ndarray, source: str) -> None:
    """Refuse a table of which no row lies by the map. `rows` holds the points of each row."""
    if near_map(network, rows).all(axis=1).any():
        return
    if near_map(network, rows[..., ::-1]).any() and not near_map(network, rows).all(axis=0).any():
        raise InputError(
            f"{source}: longitude and latitude are swapped: the other way round, the points lie on the map"
        )
    if np.median(np.abs(rows)) > 360:
        raise InputError(
            f"{source}: the coordinates look projected ({rows[0, 0, 0]:.0f}, {rows[0, 0, 1]:.0f}); give longitude and latitude in degrees (WGS 84)"
        )
    (west, south), (east, north) = network.footways.points.min(axis=0), network.footways.points.max(axis=0)
    raise InputError(
        f"{source}: every row lies outside the map, which spans longitude {west:.3f} to {east:.3f} and latitude "
        f"{south:.3f} to {north:.3f}; the first point is {rows[0, 0, 0]:g}, {rows[0, 0, 1]:g}"
    )


def kerb_at(network: Network, point: tuple[float, float], what: str) -> int:
    """The node for a depot or the like."""
    points = np.array([point], float)
    kerb = int(network.nearest_kerbs(points)[0]) if in_range(points).all() else -1
    if kerb < 0:
        swapped = near_map(network, points[:, ::-1])[0] and not near_map(network, points)[0]
        cause = "has longitude and latitude swapped" if swapped else "is outside the map: no stop is within 500 m"
        raise InputError(f"{what} at {point[0]:g},{point[1]:g} {cause}")
    return kerb
