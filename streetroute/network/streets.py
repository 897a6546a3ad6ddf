"""The driving side of a network, as the arrays that are saved."""

from typing import NamedTuple

import numpy as np

from streetroute.network.contraction import Hierarchy, contract
from streetroute.network.traffic import Traffic
from streetroute.network.turn_graph import TurnGraph, in_ticks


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


class Kerbs(NamedTuple):
    """Nodes at which stopping is lawful. The stops of kerb k are `vertex[first[k]:first[k + 1]]`, one for
    each direction of arrival: none if no shuttle can get there. Riders use only the `approved` kerbs."""

    point: np.ndarray
    first: np.ndarray
    vertex: np.ndarray
    approved: np.ndarray


def prepare_routing(
    graph: TurnGraph, kerbs: Kerbs, streets: Streets, traffic: Traffic | None, speed_factor: float
) -> tuple[TurnGraph, Kerbs, Hierarchy]:
    """Contract the graph at a share of its speeds, and number the vertices by their rank. Its `seconds` stay
    those of free flow."""
    seconds = graph.seconds if traffic is None else traffic.arc_seconds(graph, streets.seconds)
    hierarchy = contract(len(graph.piece), graph.tail, graph.head, in_ticks(seconds / speed_factor))
    rank, order = hierarchy.rank, np.argsort(hierarchy.rank)
    graph = TurnGraph(
        graph.piece[order], rank[graph.departure[order]], rank[graph.tail], rank[graph.head], graph.seconds
    )
    return graph, kerbs._replace(vertex=rank[kerbs.vertex]), hierarchy
