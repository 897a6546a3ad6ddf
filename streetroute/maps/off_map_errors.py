"""Explain why points miss the map."""

import numpy as np

from streetroute.model.errors import InputError
from streetroute.streets.geometry import metres_a_degree
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.walking.walks import LONGEST_WALK_TO_STOP_M

DEGREE_LIMITS = (180, 90)


def in_range(points: np.ndarray) -> np.ndarray:
    """Whether each (lon, lat) along the last axis is a place on Earth."""
    return (np.abs(points) <= DEGREE_LIMITS).all(axis=-1)


def near_map(network: RoadNetwork, points: np.ndarray) -> np.ndarray:
    """Whether each point lies in or just by the box round the network."""
    mapped = network.footways.points
    margin = LONGEST_WALK_TO_STOP_M / metres_a_degree(mapped[0, 1])
    inside = (points >= mapped.min(axis=0) - margin) & (points <= mapped.max(axis=0) + margin)
    return inside.all(axis=-1) & in_range(points)


def swapped_rows(network: RoadNetwork, rows: np.ndarray) -> np.ndarray:
    """Whether each row of points misses the map, and would lie by it with some of them the other way round."""
    near = near_map(network, rows)
    return ~near.all(axis=1) & (near | near_map(network, rows[..., ::-1])).all(axis=1)


def require_on_map(network: RoadNetwork, rows: np.ndarray, source: str) -> None:
    """Refuse a table of which no row lies by the map. `rows` holds the points of each row."""
    if near_map(network, rows).all(axis=1).any():
        return
    if swapped_rows(network, rows).any():
        raise InputError(
            f"{source}: longitude and latitude are swapped: the other way round, the points lie on the map"
        )
    points = rows.reshape(-1, 2)
    if 2 * len(large := points[np.abs(points).max(axis=1) > 360]) >= len(points):
        raise InputError(
            f"{source}: the coordinates look projected ({large[0, 0]:.10g}, {large[0, 1]:.10g}); "
            "give longitude and latitude in degrees (WGS 84)"
        )
    west, south = network.footways.points.min(axis=0)
    east, north = network.footways.points.max(axis=0)
    lon, lat = points[np.argmin(near_map(network, points))]
    raise InputError(
        f"{source}: every row lies outside the map, which spans longitude {west:.3f} to {east:.3f} and latitude "
        f"{south:.3f} to {north:.3f}; the first point outside is {lon:g}, {lat:g}"
    )


def kerb_at(network: RoadNetwork, point: tuple[float, float], what: str) -> int:
    """The node for a depot or the like."""
    points = np.array([point], float)
    kerb = int(network.nearest_kerbs(points)[0]) if in_range(points).all() else -1
    if kerb >= 0:
        return kerb
    cause = f"is outside the map: no stop is within {LONGEST_WALK_TO_STOP_M:.0f} m"
    if swapped_rows(network, points[None])[0]:
        cause = "has longitude and latitude swapped"
    raise InputError(f"{what} at {point[0]:g},{point[1]:g} {cause}")
