"""The names of streets, and of the stops on them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from streetroute.streets.arrays import distinct, pair_keys
from streetroute.streets.geometry import bearing, distance_m, project
from streetroute.streets.street_arrays import Streets

_LONGEST_NAME = 200
_AT_M, _NEAR_M, _FARTHEST_M = 20, 150, 5_000
_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_UNNAMED = {"service": "Service road", "track": "Track", "busway": "Busway"}


class Names(NamedTuple):
    """Piece p has the name `texts[of_piece[p]]`, in UTF-8. The first text is empty.

    A piece's end lies so many `metres` from the street named `cross`, towards one of the eight points of the `compass`.
    """

    texts: np.ndarray
    of_piece: np.ndarray
    cross: np.ndarray
    metres: np.ndarray
    compass: np.ndarray

    def text(self, piece: int) -> str:
        return self.texts.item(self.of_piece.item(piece)).decode(errors="replace")

    def of_stop(self, piece: int, highway: str, point: np.ndarray) -> str:
        """The end of a piece, by its street and the nearest cross street."""
        street = self.text(piece) or _UNNAMED.get(highway, "Unnamed road")
        cross = self.texts.item(self.cross.item(piece)).decode(errors="replace")
        metres = self.metres.item(piece)
        if not cross:
            return f"{street} at {point[1]:.5f}, {point[0]:.5f}"
        if metres <= _NEAR_M:
            return f"{street} {'at' if metres <= _AT_M else 'near'} {cross}"
        length = f"{round(metres, -1)} m" if metres < 995 else f"{metres / 1000:.1f} km"
        return f"{street}, {length} {_COMPASS[self.compass.item(piece) % 8]} of {cross}"

    def fits(self, network: Any) -> bool:
        numbers = all(own.dtype.kind == "i" and own.shape == network.streets.metres.shape for own in self[1:])
        known = all(own.min() >= 0 and own.max() < len(self.texts) for own in (self.of_piece, self.cross))
        return numbers and known and self.texts.dtype.kind == "S"


def encode_names(names: Sequence[str]) -> np.ndarray:
    """Each on one line, and cut short, since an array gives every name the room of the longest."""
    return np.array([" ".join(name.split())[:_LONGEST_NAME].encode(errors="replace") for name in names], "S")


def name_pieces(way_names: Sequence[str], way_of_piece: np.ndarray, streets: Streets, points: np.ndarray) -> Names:
    ways, way_of_piece = np.unique(way_of_piece, return_inverse=True)
    texts, numbers = np.unique(encode_names(["", *(way_names[way] for way in ways.tolist())]), return_inverse=True)
    name = numbers[1:][way_of_piece]
    ends = streets.ends.astype(np.int64)
    # A node is a point together with the name of a street there.
    keys, node = np.unique(ends * len(texts) + name[:, None], return_inverse=True)
    node = node.reshape(-1, 2)
    point, own = np.divmod(keys, len(texts))
    crossing = _along_own_street(point, own, node, streets.metres)
    lonely = np.flatnonzero(crossing < 0)
    crossing[lonely] = _by_air(project(points[point], points[0]), own, lonely)
    crossing, here = crossing[node[:, 1]], points[ends[:, 1]]
    corner = np.where(crossing[:, None] < 0, here, points[point[crossing]])
    cross = np.where(crossing < 0, 0, own[crossing]).astype(np.int32)
    metres = np.rint(distance_m(corner, here)).astype(np.int16)
    compass = np.rint(bearing(corner, here) / 45)
    return Names(texts, name.astype(np.int32), cross, metres, compass.astype(np.int8))


def _cross_streets(point: np.ndarray, own: np.ndarray, links: np.ndarray) -> np.ndarray:
    """For each node, that of another name at its point, or -1.

    The name with most arms there wins, since one that only begins there may be the same street going on.
    """
    arms = np.bincount(np.ravel(np.divmod(distinct(np.sort(links) @ [len(point), 1]), len(point))))
    named = np.flatnonzero(own)
    met = np.full(len(point), -1)
    named = named[np.lexsort((-arms[named], point[named]))]
    first = np.searchsorted(point[named], point)
    for other in (np.append(named, [-1, -1])[first + place] for place in (1, 0)):
        meets = (other >= 0) & (point[other] == point) & (own[other] != own)
        met[meets] = other[meets]
    return met


def _along_own_street(point: np.ndarray, own: np.ndarray, links: np.ndarray, metres: np.ndarray) -> np.ndarray:
    """For each node, that of the first other name which its own street meets, or -1. Nodes are sorted by point."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    met = np.append(_cross_streets(point, own, links), -1)
    if (met < 0).all():
        return met[:-1]
    # A sparse array would add up the lengths of parallel links.
    order = np.argsort(metres)
    once = order[np.unique(pair_keys(links[order]), return_index=True)[1]]
    graph = csr_array((metres[once], tuple(links[once].T.astype(np.int32))), shape=(len(point),) * 2)
    corners = np.flatnonzero(met >= 0)
    source = dijkstra(graph, False, corners, return_predecessors=True, limit=_FARTHEST_M, min_only=True)[2]
    return met[np.maximum(source, -1)]


def _by_air(flat: np.ndarray, own: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """For each of some nodes, the nearest with another name in a straight line, or -1."""
    from scipy.spatial import KDTree

    named = np.flatnonzero(own)
    found = np.full(len(nodes), -1)
    if not len(named) or not len(nodes):
        return found
    tree = KDTree(flat[named], balanced_tree=False)
    named = np.append(named, -1)
    rows = np.arange(len(nodes))
    most = 8
    while len(rows):
        near = named[tree.query(flat[nodes[rows]], most, distance_upper_bound=_FARTHEST_M)[1]]
        decides = (near < 0) | (own[near] != own[nodes[rows], None])
        done = decides.any(axis=1)
        found[rows[done]] = near[done, decides[done].argmax(axis=1)]
        rows = rows[~done]
        most = 4 * most
    return found
