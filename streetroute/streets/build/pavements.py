"""Build the walking network, and tie every kerb to it."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from streetroute.streets.arrays import group, owners, pair_keys
from streetroute.streets.build.squares import square_numbers, walks_across
from streetroute.streets.geometry import distance_m, flatten
from streetroute.streets.osm import walk_tags
from streetroute.streets.osm.segments import Segments
from streetroute.streets.walking.barriers import Barriers, index_barriers
from streetroute.streets.walking.nearest import Near, SegmentIndex

# A kerb is tied to the pavements and the other paths within these distances. One on a street that nobody may walk, and
# with no such path, is tied to the nearest way of any kind.
_PAVEMENT_TIE_M, _PATH_TIE_M, _LONGEST_TIE_M = 25.0, 15.0, 40.0
# A part of the network that has no stop, and is shorter than this, is a scrap.
_SCRAP_M = 500.0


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


class Passages(NamedTuple):
    """Who may walk where. A point's `zone` is 0 on public ways, or else numbers its private grounds, which a walk
    enters only to end there. No wheelchair passes between the pairs of points in `stepped`."""

    zone: np.ndarray
    stepped: np.ndarray

    def fits(self, network: Any) -> bool:
        sizes = self.zone.shape == network.footways.kerb_at.shape and self.stepped.shape[1:] == (2,)
        return sizes and all(a.dtype == np.int32 and ((a >= 0) & (a <= len(self.zone))).all() for a in self)


def build_footways(
    segments: Segments, kerbs: np.ndarray, served: np.ndarray, barriers: Barriers
) -> tuple[Footways, Passages]:
    """`kerbs` are points, and `served` says which of them have a stop."""
    walkable = np.array([walkway is not None for walkway in segments.walkways])[segments.way]
    way = segments.way[walkable]
    ends = np.column_stack([segments.tail, segments.head])[walkable]
    at_ground, pavement, private, step_free = np.array([kind or (False,) * 4 for kind in segments.walkways])[way].T
    street = np.array([road is not None for road in segments.roads])[way]
    obstacles = [point for point, found in segments.point_tags.items() if walk_tags.stops_wheelchairs(found)]
    step_free &= street | ~np.isin(ends, obstacles).any(axis=1)
    points, ends, gates = _part_at_gates(segments, ends, private)

    # A tie joins a kerb to a new point, its foot, on a path beside it.
    in_the_way = index_barriers(barriers, points[0])
    ties = _ties(flatten(points, points[0]), ends, kerbs, at_ground, pavement, street, way, in_the_way)
    kerb, segment, share = np.fromiter(ties, np.dtype((float, 3))).T
    kerb = kerb.astype(int)
    segment = segment.astype(int)
    feet = len(points) + np.arange(len(kerb))
    # A tie ends at a copy of its kerb that leads nowhere, so that no walk cuts across a street through it.
    tied, copy_of = np.unique(kerb, return_inverse=True)
    copies = len(points) + len(feet) + np.arange(len(tied))
    points = np.vstack([points, along(points[ends[segment]], share).round(7), points[kerbs[tied]]])
    ends, whole = split_segments(ends, segment, share, feet)
    steps = np.vstack([ends, ends[:, ::-1], gates, gates[:, ::-1], np.column_stack([feet, copies[copy_of]])])
    kerb_at = np.full(len(points), -1, np.int32)
    kerb_at[kerbs] = np.arange(len(kerbs))
    kerb_at[copies] = tied

    # Public ways that reach no stop count as private grounds. Walks start at ground level, where there is a way out.
    public = ~private[whole]
    part = _parts(len(points), ends[public])
    by_stops = np.append(kerbs[served], feet[served[kerb]])
    zone, has_way_out = _zones(len(points), ends, gates, public & np.isin(part[ends[:, 0]], part[by_stops]), by_stops)
    sound = public & _is_sound(points, ends, public, part, kerbs[served], np.append(kerbs, feet))
    starts = (sound | has_way_out) & at_ground[whole]

    square = np.where(step_free & ~private, square_numbers(segments.way_tags)[way], -1)[whole]
    across = walks_across(flatten(points, points[0]), ends[square >= 0], square[square >= 0], zone == 0, in_the_way)
    steps = np.vstack([steps, across, across[:, ::-1]])
    ends = ends.astype(np.int32)
    footways = Footways(points, *link_steps(points, steps), kerb_at, ends[starts], ends[~starts])
    return footways, Passages(zone, ends[~step_free[whole]])


def link_steps(points: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`first`, `other` and `millimetres` for steps from one point to another."""
    first, order = group(steps[:, 0], len(points))
    metres = distance_m(points[steps[order, 0]], points[steps[order, 1]])
    return first, steps[order, 1].astype(np.int32), np.rint(1000 * metres).astype(np.int32)


def without_steps(ways: Footways, stepped: np.ndarray) -> Footways:
    """The network of a wheelchair. No walk starts where only steps lead on to a kerb."""
    steps = np.column_stack([owners(ways.first), ways.other])
    steps = steps[~is_among(steps, stepped)]
    part = _parts(len(ways.points), steps)
    leads_on = np.isin(part, part[ways.kerb_at >= 0])
    starts, scraps = (ends[leads_on[ends[:, 0]] & ~is_among(ends, stepped)] for ends in (ways.starts, ways.scraps))
    return Footways(ways.points, *link_steps(ways.points, steps), ways.kerb_at, starts, scraps)


def is_among(pairs: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether each pair of points is one of some others, in either direction."""
    return np.isin(pair_keys(pairs), pair_keys(np.vstack([others, others[:, ::-1]])))


def _part_at_gates(segments: Segments, ends: np.ndarray, private: np.ndarray) -> tuple[np.ndarray, ...]:
    """Give a segment its own copy of a point that is a wall or a gate closed to the public, and of one where the
    segment is private and meets a public one.

    Returns the points, the segments, and the gates: the links between a copy and its original that residents may pass.
    """
    passage = {point: walk_tags.passage(found) for point, found in segments.point_tags.items()}
    parted = np.isin(ends, [point for point, kind in passage.items() if kind != "open"])
    parted |= private[:, None] & np.isin(ends, ends[~private])
    originals = ends[parted]
    ends = ends.copy()
    ends[parted] = copies = len(segments.points) + np.arange(len(originals))
    shut = np.isin(originals, [point for point, kind in passage.items() if kind == "shut"])
    return np.vstack([segments.points, segments.points[originals]]), ends, np.column_stack([copies, originals])[~shut]


def _zones(
    count: int, ends: np.ndarray, gates: np.ndarray, open_to_all: np.ndarray, by_stops: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's zone, and whether each segment lies in a zone that has a stop or a gate to the public ways."""
    outside = np.ones(count, bool)
    outside[ends[~open_to_all]] = outside[gates] = False
    outside[ends[open_to_all]] = True
    exits = outside[gates].any(axis=1)
    # A gate with public ways on both sides is a zone of its own.
    zone = np.where(outside, 0, 1 + _parts(count, np.vstack([ends[~open_to_all], gates[~exits]]))).astype(np.int32)
    own = zone[ends[:, 0]]
    return zone, (own > 0) & np.isin(own, zone[np.append(gates[exits], by_stops)])


def _ties(
    flat: np.ndarray,
    ends: np.ndarray,
    kerbs: np.ndarray,
    at_ground: np.ndarray,
    pavement: np.ndarray,
    street: np.ndarray,
    way: np.ndarray,
    barriers: SegmentIndex,
) -> Iterator[tuple[int, int, float]]:
    """Each tie's kerb, the segment that it is tied to, and how far along. The flags and `way` describe the segments.

    A path gets a tie on each side of a kerb that it passes, since one way often holds both pavements of a dead end.
    """
    paths, any_way = (SegmentIndex(flat, ends, np.where(used, 0, np.inf)) for used in (at_ground & ~street, at_ground))
    for kerb, (spot, is_walked) in enumerate(zip(flat[kerbs].tolist(), np.isin(kerbs, ends).tolist(), strict=True)):
        by_side: dict[tuple[int, int], Near] = {}
        for near in paths.around(spot, _PAVEMENT_TIE_M):
            if near.metres <= _PATH_TIE_M or pavement[near.segment] or not is_walked:
                nearest = by_side.setdefault((way[near.segment], 0), near)
                if ((near.foot - spot) * (nearest.foot - spot).conjugate()).real < -1:
                    by_side.setdefault((way[near.segment], 1), near)
        found = [near for _, near in sorted(by_side.items())]
        for near in found if found or is_walked else islice(any_way.around(spot, _LONGEST_TIE_M), 1):
            if not barriers.crosses(spot, near.foot):
                yield kerb, near.segment, near.share


def along(lines: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The point at a share of the way along each straight line."""
    return lines[:, 0] + (lines[:, 1] - lines[:, 0]) * shares[:, None]


def split_segments(
    ends: np.ndarray, segment: np.ndarray, share: np.ndarray, cuts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The segments after cutting them at new points, and the whole that each came from."""
    every = np.arange(len(ends))
    whole = np.concatenate([every, segment, every])
    point = np.concatenate([ends[:, 0], cuts, ends[:, 1]])
    order = np.lexsort((np.concatenate([np.full(len(ends), -1), share, np.full(len(ends), 2)]), whole))
    whole, point = whole[order], point[order]
    same = whole[:-1] == whole[1:]
    return np.column_stack([point[:-1], point[1:]])[same], whole[1:][same]


def _is_sound(
    points: np.ndarray, ends: np.ndarray, public: np.ndarray, part: np.ndarray, stops: np.ndarray, by_kerbs: np.ndarray
) -> np.ndarray:
    """Whether each segment is in a `part` that holds a stop, or that is of some size and comes to a kerb."""
    own = part[ends[:, 0]]
    length = np.bincount(own, public * distance_m(points[ends[:, 0]], points[ends[:, 1]]), 1)
    sizeable = length[own] >= min(_SCRAP_M, length.max() / 2)
    return np.isin(own, part[stops]) | (sizeable & np.isin(own, part[by_kerbs]))


def _parts(count: int, ends: np.ndarray) -> np.ndarray:
    """The connected part that each point belongs to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    return connected_components(coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(count, count)), directed=False)[1]
