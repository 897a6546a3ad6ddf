"""Build the walking network, and tie every kerb to it."""

from typing import Any, NamedTuple

import numpy as np

from streetroute.network import tags
from streetroute.network.arrays import group
from streetroute.network.geometry import distance_m, project
from streetroute.network.segments import Segments

_PAVEMENT_TIE_M, _PATH_TIE_M, _LONGEST_TIE_M = 25.0, 15.0, 100.0
_SCRAP_M = 500.0
_NO_LINE = np.array(None)


class Footways(NamedTuple):
    """The steps from point p run from `first[p]` to `first[p + 1]`, in millimetres. `kerb_at[p]` is the kerb
    that p stands for, or -1. Walks start on the segments `starts`, or failing those on the `scraps`."""

    points: np.ndarray
    first: np.ndarray
    other: np.ndarray
    millimetres: np.ndarray
    kerb_at: np.ndarray
    starts: np.ndarray
    scraps: np.ndarray


def build_footways(segments: Segments, kerbs: np.ndarray, served: np.ndarray) -> Footways:
    """`kerbs` are points, and `served` says which of them have a stop."""
    kinds = np.array(
        [(bool(w), *(w or (False, False)), bool(r)) for w, r in zip(segments.walkways, segments.roads, strict=True)]
    )
    walkable, at_ground, pavement, street = kinds[segments.way].T
    points, ends = _part_at_barriers(segments, np.column_stack([segments.tail, segments.head])[walkable])
    at_ground, pavement, street, way = (a[walkable] for a in (at_ground, pavement, street, segments.way))

    kerb, segment, share = _ties(points, ends, kerbs, at_ground, pavement, street, way)
    feet = len(points) + np.arange(len(kerb))
    a, b = points[ends[segment, 0]], points[ends[segment, 1]]
    # A tie ends at a copy of its kerb that leads nowhere, so that no walk cuts across a street through it.
    tied, copy_of = np.unique(kerb, return_inverse=True)
    copies = len(points) + len(feet) + np.arange(len(tied))
    points = np.vstack([points, (a + (b - a) * share[:, None]).round(7), points[kerbs[tied]]])
    ends, whole = _split(ends, segment, share, feet)
    steps = np.vstack([ends, ends[:, ::-1], np.column_stack([feet, copies[copy_of]])])
    metres = distance_m(points[steps[:, 0]], points[steps[:, 1]])
    kerb_at = np.full(len(points), -1, np.int32)
    kerb_at[kerbs], kerb_at[copies] = np.arange(len(kerbs)), tied
    sound = _is_sound(len(points), ends, metres[: len(ends)], kerbs[served], np.append(kerbs, feet))
    first, order = group(steps[:, 0], len(points))
    return Footways(
        points,
        first,
        steps[order, 1].astype(np.int32),
        np.rint(1000 * metres[order]).astype(np.int32),
        kerb_at,
        ends[sound & at_ground[whole]].astype(np.int32),
        ends[~(sound & at_ground[whole])].astype(np.int32),
    )


def _part_at_barriers(segments: Segments, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each segment that meets a wall or a locked gate gets its own copy of that point."""
    blocked = np.isin(ends, [point for point, found in segments.point_tags.items() if tags.blocks_walking(found)])
    points = np.vstack([segments.points, segments.points[ends[blocked]]])
    ends[blocked] = np.arange(len(segments.points), len(points))
    return points, ends


def _ties(
    points: np.ndarray,
    ends: np.ndarray,
    kerbs: np.ndarray,
    at_ground: np.ndarray,
    pavement: np.ndarray,
    street: np.ndarray,
    way: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Kerbs, the segments that they are tied to, and how far along. One tie for each path beside a kerb."""
    import shapely

    flat = project(points, points[0])
    spots = shapely.points(flat[kerbs])
    lines: Any = shapely.linestrings(flat[ends]) if len(ends) else np.zeros(0, object)
    on_network = np.isin(kerbs, ends)
    kerb, segment = shapely.STRtree(np.where(at_ground & ~street, lines, _NO_LINE)).query(
        spots, "dwithin", _PAVEMENT_TIE_M
    )
    apart = shapely.distance(spots[kerb], lines[segment])
    order = np.lexsort((apart, way[segment], kerb))
    order = order[((apart <= _PATH_TIE_M) | pavement[segment] | ~on_network[kerb])[order]]
    path = kerb[order] * (way.max(initial=0) + 1) + way[segment[order]]
    order = order[_nearest_each_side(path, flat[ends[segment[order]]], flat[kerbs[kerb[order]]])]
    lonely = np.setdiff1d(np.flatnonzero(~on_network), kerb[order])
    tree = shapely.STRtree(np.where(at_ground, lines, _NO_LINE))
    found, nearest = tree.query_nearest(spots[lonely], max_distance=_LONGEST_TIE_M, all_matches=False).reshape(2, -1)
    kerb, segment = np.append(kerb[order], lonely[found]), np.append(segment[order], nearest)
    return kerb, segment, share_along(flat[ends[segment]], flat[kerbs[kerb]])


def _nearest_each_side(path: np.ndarray, lines: np.ndarray, spots: np.ndarray) -> np.ndarray:
    """Of each path's lines, nearest first: the first, and the first on the spot's other side.

    One way often holds both pavements of a dead end.
    """
    towards = lines[:, 0] + (lines[:, 1] - lines[:, 0]) * share_along(lines, spots)[:, None] - spots
    _, first, own = np.unique(path, return_index=True, return_inverse=True)
    opposite = (towards * towards[first[own]]).sum(axis=1) < -1
    return np.unique(2 * path + opposite, return_index=True)[1]


def share_along(lines: np.ndarray, spots: np.ndarray) -> np.ndarray:
    """How far along each straight line, from 0 to 1, it comes nearest its spot."""
    step = lines[:, 1] - lines[:, 0]
    return np.clip(((spots - lines[:, 0]) * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-12), 0, 1)


def _split(ends: np.ndarray, segment: np.ndarray, share: np.ndarray, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The segments after cutting them at new points, and the whole that each came from."""
    every = np.arange(len(ends))
    whole, point = np.concatenate([every, segment, every]), np.concatenate([ends[:, 0], cuts, ends[:, 1]])
    order = np.lexsort((np.concatenate([np.full(len(ends), -1), share, np.full(len(ends), 2)]), whole))
    whole, point = whole[order], point[order]
    same = whole[:-1] == whole[1:]
    return np.column_stack([point[:-1], point[1:]])[same], whole[1:][same]


def _is_sound(count: int, ends: np.ndarray, metres: np.ndarray, stops: np.ndarray, by_kerbs: np.ndarray) -> np.ndarray:
    """Whether each segment is part of a network that holds a stop, or is of some size and comes to a kerb."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    part = connected_components(coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(count, count)), directed=False)[1]
    own, length = part[ends[:, 0]], np.bincount(part[ends[:, 0]], metres, 1)
    sizeable = length[own] >= min(_SCRAP_M, length.max() / 2)
    return np.isin(own, part[stops]) | (sizeable & np.isin(own, part[by_kerbs]))
