"""Put a user's list of stops on a network. An approved stop outranks our own caution about where to stop."""

import dataclasses
from collections.abc import Sequence
from itertools import chain
from typing import TypeVar

import numpy as np

from streetroute.model.errors import InputError, warn
from streetroute.streets.arrays import group, owners
from streetroute.streets.build.pavements import Footways, along, is_among, link_steps, split_segments
from streetroute.streets.names import encode_names
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.street_arrays import ApprovedStops, Kerbs
from streetroute.streets.walking.nearest import SegmentIndex

APPROVED_STOP_M = 100.0
# A point this near the middle of a street is on neither side of it.
_CENTRE_M = 1.0
_AT_THE_CORNER_M = 25.0
# A point by a bridge, tunnel or motorway is more likely on the street that passes it; the same for a service road.
_APART_HANDICAP_M, _APART_REACH_M, _SERVICE_HANDICAP_M = 15.0, 25.0, 5.0

AnyNetwork = TypeVar("AnyNetwork", bound=RoadNetwork)


def with_stops(network: AnyNetwork, points: np.ndarray, names: Sequence[str], source: str) -> AnyNetwork:
    """The network with stops for riders at these points alone."""
    matcher = _Matcher(network)
    matched = [matcher.pieces(network.walker.spot(point)) for point in points]
    far = f"over {APPROVED_STOP_M:.0f} m from any place where a shuttle may stop"
    if not any(matched):
        raise InputError(f"{source}: every point is {far}")
    if missed := matched.count([]):
        warn(f"{source}: {missed:,} of {len(points):,} points are {far}, and are not used")
    # Where several points share a stop, the first that has a name stands for it.
    pieces, _, rows = np.array(
        sorted((piece, not names[row], row) for row, own in enumerate(matched) for piece in own)
    ).T
    pieces, first = np.unique(pieces, return_index=True)
    rows = rows[first]

    kerbs, kerb_of = _approve_kerbs(network, pieces, network.streets.heads(pieces))
    zone = network.walker.zone
    # Whoever may use a stop may walk to it.
    zone = np.where(np.isin(zone, zone[kerbs.point[kerbs.approved]]), 0, zone)
    untied = ~np.isin(kerb_of, network.footways.kerb_at[network.footways.other])
    ways = _tie(network, zone, points[rows[untied]], kerb_of[untied], kerbs.point)
    passages = network.passages and network.passages._replace(zone=np.pad(zone, (0, len(ways.points) - len(zone))))
    approved = ApprovedStops(pieces, encode_names([names[row] for row in rows]))
    return dataclasses.replace(network, kerbs=kerbs, footways=ways, passages=passages, approved_stops=approved)


class _Matcher:
    """Finds the pieces at whose ends a shuttle stops for a point."""

    def __init__(self, network: RoadNetwork) -> None:
        streets, graph = network.streets, network.graph
        self._network = network
        self._flat = network.walker.flat
        self._ends = streets.ends
        piece_of = owners(streets.first)
        at = np.flatnonzero((piece_of[:-1] == piece_of[1:]) & np.isin(piece_of[:-1], graph.piece))
        self._segments = np.column_stack([streets.shape[at], streets.shape[at + 1]])
        self._piece = piece_of[at]
        self._arriving = group(self._segments[:, 1], len(self._flat))
        self._turns_into = group(graph.piece[graph.head], len(self._ends))
        # A network of format 1 does not say which pieces are bridges and the like, but those have no kerbs.
        no_kerb = np.isin(self._ends, network.kerbs.point).sum(axis=1) == 0
        self._apart = (no_kerb if network.kerbside is None else network.kerbside.apart)[self._piece]
        service = np.isin(network.info.highways, "service")[streets.highway[self._piece]]
        handicap = np.where(self._apart, _APART_HANDICAP_M, service * _SERVICE_HANDICAP_M)
        self._index = SegmentIndex(self._flat, self._segments, handicap)

    def pieces(self, spot: complex) -> list[int]:
        # A point on the very line of a street is meant for that one, whatever its handicap.
        on_the_line = sorted(self._index.around(spot, _CENTRE_M), key=lambda near: round(abs(near.foot - spot), 6))
        for near in chain(on_the_line, self._index.around(spot, APPROVED_STOP_M)):
            if not self._apart[near.segment] or abs(near.foot - spot) <= _APART_REACH_M:
                return self._stops(spot, near.segment)
        return []

    def _stops(self, spot: complex, segment: int) -> list[int]:
        """A spot on a node serves all its directions, and one beside a two-way street the direction of its kerb."""
        for node in self._ends[self._piece[segment]]:
            if abs(spot - self._flat[node]) <= _CENTRE_M:
                return self._piece[self._arriving.of(node)].tolist()
        tail, head = self._segments[segment]
        back = [other for other in self._arriving.of(tail) if self._segments[other, 0] == head]
        to_the_left_m = ((spot - self._flat[tail]) * np.exp(-1j * self._heading(tail, head))).imag
        if abs(to_the_left_m) <= _CENTRE_M:
            directions = [segment, *back]
        else:
            directions = back if back and (to_the_left_m > 0) != self._network.info.left_hand else [segment]
        return [self._stop_along(spot, piece) for piece in self._piece[directions].tolist()]

    def _stop_along(self, spot: complex, piece: int) -> int:
        """The piece itself or, if its start is nearer, the one that leads straight into it."""
        graph, streets = self._network.graph, self._network.streets
        to_tail_m, to_head_m = np.abs(spot - self._flat[self._ends[piece]])
        before = set(graph.piece[graph.tail[self._turns_into.of(piece)]].tolist()) - {piece}
        if not before or to_head_m <= to_tail_m:
            return piece
        onward = self._heading(*streets.shape[streets.first[piece] + [0, 1]])
        cosine, straightest = max(
            (np.cos(onward - self._heading(*streets.shape[streets.first[other + 1] - [2, 1]])), other)
            for other in before
        )
        return straightest if cosine > 0.5 or to_tail_m <= _AT_THE_CORNER_M else piece

    def _heading(self, tail: int, head: int) -> float:
        """From one point to another, in radians anticlockwise from east."""
        return float(np.angle(self._flat[head] - self._flat[tail]))


def _approve_kerbs(network: RoadNetwork, pieces: np.ndarray, heads: np.ndarray) -> tuple[Kerbs, np.ndarray]:
    """The kerbs with a stop at the head of each piece, new where there was none; and each piece's kerb."""
    old, graph = network.kerbs, network.graph
    points = np.append(old.point, np.setdiff1d(heads, old.point))
    kerb_at = np.full(len(network.footways.points), -1)
    kerb_at[points] = np.arange(len(points))
    lacking = np.isin(graph.piece, np.setdiff1d(pieces, graph.piece[old.vertex]))
    lacking[graph.departure[graph.departure != np.arange(len(lacking))]] = False
    added = np.flatnonzero(lacking)
    kerb = np.append(owners(old.first), kerb_at[heads[np.searchsorted(pieces, graph.piece[added])]])
    first, order = group(kerb, len(points))
    return Kerbs(points, first, np.append(old.vertex, added)[order], np.isin(points, heads)), kerb_at[heads]


def _tie(
    network: RoadNetwork, zone: np.ndarray, places: np.ndarray, kerbs: np.ndarray, point_of: np.ndarray
) -> Footways:
    """Let walks start at each place, and lead from there to its kerb and to the nearest public path."""
    ways, walker = network.footways, network.walker
    ends = np.vstack([ways.starts, ways.scraps])
    usable = zone[ends[:, 0]] == 0
    if network.passages is not None:
        usable &= ~is_among(ends, network.passages.stepped)
    paths = SegmentIndex(walker.flat, ends, np.where(usable, 0, np.inf))
    found = [paths.nearest(walker.spot(place), APPROVED_STOP_M, walker.barriers) for place in places]
    tied = np.array([near is not None for near in found], bool)
    segment = np.array([near.segment for near in found if near], int)
    share = np.array([near.share for near in found if near])
    points = np.vstack([ways.points, places, ways.points[point_of[kerbs]], along(ways.points[ends[segment]], share)])
    own, copies, feet = np.split(np.arange(len(ways.points), len(points)), [len(places), 2 * len(places)])

    halves, whole = split_segments(ends, segment, share, feet)
    both_ways = np.vstack([halves[np.isin(whole, segment)], np.column_stack([own[tied], feet])])
    old_steps = np.column_stack([owners(ways.first), ways.other])
    steps = np.vstack([old_steps, both_ways, both_ways[:, ::-1], np.column_stack([own, copies])])
    kerb_at = np.pad(ways.kerb_at, (0, len(points) - len(ways.points)), constant_values=-1)
    kerb_at[point_of[kerbs]] = kerb_at[copies] = kerbs
    is_start = whole < len(ways.starts)
    starts = np.vstack([halves[is_start], np.column_stack([own, own])]).astype(np.int32)
    return Footways(points, *link_steps(points, steps), kerb_at, starts, halves[~is_start].astype(np.int32))
