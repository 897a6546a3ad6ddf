"""The km of street to the km² within 1 km of each piece."""

import itertools

import numpy as np

from streetroute.streets.arrays import find, pair_keys, subdivide
from streetroute.streets.geometry import project
from streetroute.streets.street_arrays import Streets

_CELL_M, _RADIUS_CELLS = 200, 5
# Car parks and drives are mapped in one town and not in the next, and an interchange in the fields is no town.
_NOT_STREETS = ("service", "track", "motorway", "motorway_link")
# Beside a river or the map's edge, one half of the circle still has the town's density. Far from either, the densest
# half has about a sixth more than the whole, by chance, so it counts for this share.
_HALF_SHARE = 0.85
_HALVES = np.array([side for side in itertools.product((-1, 0, 1), repeat=2) if any(side)])
# A few blocks alone are a hamlet, however close they lie.
_LEAST_KM2 = 1.0


def street_density(streets: Streets, highways: tuple[str, ...], points: np.ndarray) -> np.ndarray:
    ends = points[streets.ends]
    ends = project(ends, ends.min(axis=(0, 1)))
    # A long piece lies in several cells, so each is cut into parts of half a cell at most.
    parts = (2 * streets.metres // _CELL_M).astype(int) + 1
    piece, part = subdivide(parts)
    along = (part + 0.5) / parts[piece]
    spots = ends[piece, 0] + along[:, None] * (ends[piece, 1] - ends[piece, 0])
    cells, cell = np.unique(pair_keys((spots // _CELL_M).astype(np.int64)), return_inverse=True)
    km = np.bincount(cell, (street_km(streets, highways) / parts)[piece])
    return np.bincount(piece, _round_cells(cells, km, ends.max(axis=(0, 1)))[cell]) / parts


def street_km(streets: Streets, highways: tuple[str, ...]) -> np.ndarray:
    """What each piece adds to the length of the streets. The two directions of one share it."""
    _, stretch, directions = np.unique(pair_keys(np.sort(streets.ends)), return_inverse=True, return_counts=True)
    return streets.metres / 1000 / directions[stretch] * ~np.isin(highways, _NOT_STREETS)[streets.highway]


def _round_cells(cells: np.ndarray, km: np.ndarray, map_m: np.ndarray) -> np.ndarray:
    """The density in the circle round each cell, or in its densest half. Only the area within the map counts."""
    corners_m = _CELL_M * np.column_stack(np.divmod(cells, 1 << 32))
    lengths, areas = np.zeros((2, 1 + len(_HALVES), len(cells)))
    for step in map(np.array, itertools.product(range(-_RADIUS_CELLS, _RADIUS_CELLS + 1), repeat=2)):
        if step @ step <= _RADIUS_CELLS**2:
            # A cell on the line between two halves counts half for each.
            shares = np.append(1, (1 + np.sign(_HALVES @ step)) / 2)[:, None]
            corner_m = corners_m + _CELL_M * step
            east_m, north_m = (np.minimum(corner_m + _CELL_M, map_m) - np.maximum(corner_m, 0)).clip(0).T
            lengths += shares * np.append(km, 0)[find(cells, cells + pair_keys(step))]
            areas += shares * (east_m * north_m / 1e6)
    densities = lengths / np.maximum(areas, _LEAST_KM2)
    return np.maximum(densities[0], _HALF_SHARE * densities[1:].max(axis=0))
