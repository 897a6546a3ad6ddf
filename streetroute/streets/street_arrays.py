"""The driving side of a network, as the arrays that are saved."""

from typing import Any, NamedTuple

import numpy as np

from streetroute.streets.build.turn_graph import TurnGraph, in_ticks
from streetroute.streets.geometry import project
from streetroute.streets.routing.contraction import contract
from streetroute.streets.routing.hierarchy import Hierarchy
from streetroute.streets.traffic.week import Traffic, arc_seconds


class Streets(NamedTuple):
    """Piece p passes the points `shape[first[p]:first[p + 1]]`. `highway` indexes the list in the network's
    info, and `point_ids` are OSM's, for the points that have one."""

    first: np.ndarray
    shape: np.ndarray
    metres: np.ndarray
    seconds: np.ndarray
    way_id: np.ndarray
    highway: np.ndarray
    point_ids: np.ndarray

    @property
    def ends(self) -> np.ndarray:
        """The first and the last point of each piece."""
        return np.column_stack([self.shape[self.first[:-1]], self.shape[self.first[1:] - 1]])

    def heads(self, pieces: np.ndarray) -> np.ndarray:
        """The last point of each of some pieces."""
        return self.shape[self.first[pieces + 1] - 1]


class Kerbs(NamedTuple):
    """Nodes at which a shuttle can stand. The stops of kerb k are `vertex[first[k]:first[k + 1]]`, one for
    each direction of arrival: none if no shuttle can get there. Riders use only the `approved` kerbs."""

    point: np.ndarray
    first: np.ndarray
    vertex: np.ndarray
    approved: np.ndarray


class Kerbside(NamedTuple):
    """For each piece: whether signs forbid stopping on it, and whether it is a bridge, tunnel or motorway."""

    no_stopping: np.ndarray
    apart: np.ndarray

    def fits(self, network: Any) -> bool:
        return all(flags.dtype == bool and flags.shape == network.streets.metres.shape for flags in self)


class ApprovedStops(NamedTuple):
    """The pieces, in order, at whose ends a user's list has a stop, and its name there in UTF-8."""

    piece: np.ndarray
    name: np.ndarray

    def fits(self, network: Any) -> bool:
        return self.piece.ndim == 1 and self.name.shape == self.piece.shape and self.name.dtype.kind == "S"


def prepare_routing(
    graph: TurnGraph, kerbs: Kerbs, streets: Streets, points: np.ndarray, traffic: Traffic | None, speed_factor: float
) -> tuple[TurnGraph, Kerbs, Hierarchy]:
    """Contract the graph at a share of its speeds, and number the vertices by their rank. Its `seconds` stay
    those of free flow."""
    seconds = arc_seconds(graph, streets.seconds, traffic)
    spots = project(points[streets.heads(graph.piece)], points[0])
    hierarchy = contract(spots, graph.tail, graph.head, in_ticks(seconds / speed_factor))
    return *renumbered(graph, kerbs, hierarchy.rank), hierarchy


def renumbered(graph: TurnGraph, kerbs: Kerbs, rank: np.ndarray) -> tuple[TurnGraph, Kerbs]:
    """With each vertex v as number `rank[v]`."""
    order = np.argsort(rank)
    graph = TurnGraph(
        graph.piece[order], rank[graph.departure[order]], rank[graph.tail], rank[graph.head], graph.seconds
    )
    return graph, kerbs._replace(vertex=rank[kerbs.vertex])
