"""Put a user's list of stops on a network. An approved stop outranks our own caution about where to stop."""

import dataclasses
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from streetroute.model.errors import InputError, warn
from streetroute.streets.arrays import group, owners
from streetroute.streets.walking.barriers import BarrierIndex
from streetroute.streets.geometry import project
from streetroute.streets.walking.snap_to_paths import Targets, along
from streetroute.streets.names import encode_names
from streetroute.streets.build.pavements import Footways, link_steps, pair_keys, split_segments
from streetroute.streets.road_network import RoadNetwork
from streetroute.streets.street_arrays import ApprovedStops, Kerbs

APPROVED_STOP_M = 100.0
# A point this near the middle of a street is on neither side of it.
_CENTRE_M = 1.0
_AT_THE_CORNER_M = 25.0
# A point by a bridge, tunnel or motorway is more likely on the street that passes it; the same for a service road.
_APART_HANDICAP_M, _APART_REACH_M, _SERVICE_HANDICAP_M = 15.0, 25.0, 5.0

Network = TypeVar("Network", bound=RoadNetwork)


def with_stops(network: Network, points: np.ndarray, names: Sequence[str], source: str) -> Network:
    """The network with stops for riders at these points alone."""
    matcher = _Matcher(network)
    matched = matcher.pieces(project(points, network.footways.points[0]))
    far = f"over {APPROVED_STOP_M:.0f} m from any place where a shuttle may stop"
    if not any(matched):
        raise InputError(f"{source}: every point is {far}")
    if missed := matched.count([]):
        warn(f"{source}: {missed:,} of {len(points):,} points are {far}, and are not used")
    # Where several points share a stop, the first that has a name stands for it.
    pairs = sorted((piece, not names[row], row) for row, own in enumerate(matched) for piece in own)
    pieces, first = np.unique([piece for piece, _, _ in pairs], return_index=True)
    rows = np.array([row for _, _, row in pairs])[first]

    kerbs, kerb_of = _approve_kerbs(network, pieces, matcher.ends[pieces, 1])
    ways, zone = network.footways, network.walker.zone
    # Whoever may use a stop may walk to it.
    zone = np.where(np.isin(zone, zone[kerbs.point[kerbs.approved]]), 0, zone)
    untied = ~np.isin(kerb_of, ways.kerb_at[ways.other])
    ways = _tie(network, zone, points[rows[untied]], kerb_of[untied], kerbs.point)
    passages = network.passages and network.passages._replace(zone=np.pad(zone, (0, len(ways.points) - len(zone))))
    approved = ApprovedStops(pieces, encode_names([names[row] for row in rows]))
    return dataclasses.replace(network, kerbs=kerbs, footways=ways, passages=passages, approved_stops=approved)


class _Matcher:
    """Finds the pieces at whose ends a shuttle stops for a point."""

    def __init__(self, network: RoadNetwork) -> None:
        streets, graph = network.streets, network.graph
        self._network, self._flat = network, network.walker.flat
        self.ends = streets.ends
        piece_of = owners(streets.first)
        at = np.flatnonzero((piece_of[:-1] == piece_of[1:]) & np.isin(piece_of[:-1], graph.piece))
        self._segments, self._piece = np.column_stack([streets.shape[at], streets.shape[at + 1]]), piece_of[at]
        self._leaving = group(self._segments[:, 0], len(self._flat))
        self._arriving = group(self._segments[:, 1], len(self._flat))
        self._turns = group(graph.piece[graph.head], len(self.ends))

    def pieces(self, spots: np.ndarray) -> list[list[int]]:
        nearest = self._nearest_segments(spots).tolist()
        return [[] if segment < 0 else self._stops(spot, segment) for spot, segment in zip(spots, nearest, strict=True)]

    def _nearest_segments(self, spots: np.ndarray) -> np.ndarray:
        network = self._network
        no_kerb = np.isin(self.ends, network.kerbs.point).sum(axis=1) == 0
        apart = (no_kerb if network.kerbside is None else network.kerbside.apart)[self._piece]
        service = (np.array(network.info.highways) == "service")[network.streets.highway[self._piece]]
        nearest, least = np.full(len(spots), -1), np.full(len(spots), np.inf)
        for chosen, handicap, reach in (
            (~apart & ~service, 0.0, APPROVED_STOP_M),
            (~apart & service, _SERVICE_HANDICAP_M, APPROVED_STOP_M),
            (apart, _APART_HANDICAP_M, _APART_REACH_M),
        ):
            targets = Targets(self._flat, self._segments[chosen], BarrierIndex(None, np.zeros(2)))
            found, _, gaps = targets.nearest(spots, reach)
            # A point on the very line of a street is meant for that one.
            gaps += handicap * (gaps > _CENTRE_M)
            better = gaps < least
            nearest[better], least[better] = np.flatnonzero(chosen)[found[better]], gaps[better]
        return nearest

    def _stops(self, spot: np.ndarray, segment: int) -> list[int]:
        a, b = self._segments[segment]
        for node in self.ends[self._piece[segment]]:
            if self._metres(spot, node) <= _CENTRE_M:
                return self._piece[_row(self._arriving, node)].tolist()
        back = [other for other in _row(self._leaving, b) if self._segments[other, 1] == a]
        (east, north), (x, y) = self._flat[b] - self._flat[a], spot - self._flat[a]
        to_the_left_m = (east * y - north * x) / max(np.hypot(east, north), 1e-9)
        if abs(to_the_left_m) <= _CENTRE_M:
            directions = [segment, *back]
        else:
            directions = back if back and (to_the_left_m > 0) != self._network.info.left_hand else [segment]
        return [self._stop_along(spot, int(self._piece[direction])) for direction in directions]

    def _stop_along(self, spot: np.ndarray, piece: int) -> int:
        """The piece itself or, if its start is nearer, the one that leads straight into it."""
        graph, (tail, head) = self._network.graph, self.ends[piece]
        before = set(graph.piece[graph.tail[_row(self._turns, piece)]].tolist()) - {piece}
        if not before or self._metres(spot, head) <= self._metres(spot, tail):
            return piece
        cosine, straightest = max((self._heading(other, -2) @ self._heading(piece, 0), other) for other in before)
        return straightest if cosine > 0.5 or self._metres(spot, tail) <= _AT_THE_CORNER_M else piece

    def _heading(self, piece: int, at: int) -> np.ndarray:
        streets = self._network.streets
        shape = streets.shape[streets.first[piece] : streets.first[piece + 1]]
        step = self._flat[shape[at + 1]] - self._flat[shape[at]]
        return step / max(np.hypot(*step), 1e-9)

    def _metres(self, spot: np.ndarray, point: int) -> float:
        return float(np.hypot(*(spot - self._flat[point])))


def _row(grouped: tuple[np.ndarray, np.ndarray], row: int) -> np.ndarray:
    first, order = grouped
    return order[first[row] : first[row + 1]]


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
        usable &= ~np.isin(pair_keys(ends), pair_keys(network.passages.stepped))
    spots = project(places, ways.points[0])
    found, share, _ = Targets(walker.flat, ends[usable], walker.barriers).nearest(spots, APPROVED_STOP_M)
    tied = found >= 0
    segment = np.flatnonzero(usable)[found[tied]]
    share = share[tied]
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
