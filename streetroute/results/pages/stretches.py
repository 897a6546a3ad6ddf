"""Legs as lists of shared stretches of street: a page then holds each street once, and can add up its traffic."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from streetroute.results.pages.packing import Packed, pack, shapes_of
from streetroute.streets.arrays import blocks_of, distinct, find, offsets, owners, spans, split
from streetroute.streets.geometry import UNITS_A_DEGREE, distance_m, whole_degrees, whole_points
from streetroute.streets.road_network import RoadNetwork


class Stretches(NamedTuple):
    """A stretch has one name, and no leg joins, leaves or turns within it.

    Each leg has one of the `paths`, with `~s` for stretch s driven backwards. `points` are all that the legs pass.
    """

    lines: list[Packed]
    names: list[str]
    metres: list[float]
    paths: list[np.ndarray]
    points: np.ndarray


def stretches_of(lines: Sequence[np.ndarray], network: RoadNetwork | None) -> Stretches:
    """Cut the legs' lines into stretches. A node is a distinct point, and a segment joins two nodes."""
    if not lines:
        return Stretches([], [], [], [], np.zeros((0, 2)))
    keys, first, node = _nodes(lines)
    tail, head = node[:-1], node[1:]
    # From the last node of a leg to the first of the next is no step.
    is_step = np.ones(len(tail), bool)
    is_step[first[1:-1] - 1] = False
    segments = distinct(_segments(tail, head)[is_step])
    name, texts = _names(network, keys, segments)

    is_cut = _junctions(segments, name, len(keys))
    turning_back = tail[1:][tail[:-1] == head[1:]]
    is_cut[np.concatenate([node[first[:-1]], node[first[1:] - 1], turning_back])] = True

    # Each pass of a leg over a stretch has a first and a last step. A stretch is known by the lesser of their
    # segments, and its first pass gives it its shape and its direction.
    begin = np.flatnonzero(is_step & is_cut[tail])
    end = np.flatnonzero(is_step & is_cut[head])
    entered = _segments(tail[begin], head[begin])
    known_by = np.minimum(entered, _segments(tail[end], head[end]))
    _, example, stretch = np.unique(known_by, return_index=True, return_inverse=True)
    is_forward = (tail[begin] == tail[begin[example]][stretch]) & (entered == entered[example][stretch])

    points = keys.view(np.int32).reshape(-1, 2) / UNITS_A_DEGREE
    rows, at = spans(begin[example], end[example] + 2)
    shapes = points[node[at]]
    along = np.append(0, np.cumsum(distance_m(shapes[:-1], shapes[1:])))
    return Stretches(
        lines=pack(shapes_of(shapes, rows)),
        names=[texts[number].decode(errors="replace") for number in name[find(segments, entered[example])]],
        metres=(along[rows[1:] - 1] - along[rows[:-1]]).round(1).tolist(),
        paths=split(np.where(is_forward, stretch, ~stretch), np.searchsorted(begin, first)),
        points=points,
    )


def _nodes(lines: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The key of each node, and then `first` and `node`: leg l passes the nodes `node[first[l]:first[l + 1]]`."""
    firsts, points = zip(*map(whole_points, blocks_of(lines)), strict=True)
    passed = _keys(np.concatenate(points))
    keys = distinct(passed)
    sizes = np.concatenate([np.diff(first) for first in firsts])
    return keys, offsets(sizes), np.searchsorted(keys, passed).astype(np.int32)


def _keys(whole: np.ndarray) -> np.ndarray:
    """One integer for each point in `whole_degrees`."""
    return whole.view(np.int64).ravel()


def _segments(tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """One integer for each pair of nodes, which is the same in both directions."""
    return np.minimum(tail, head, dtype=np.int64) << 32 | np.maximum(tail, head)


def _junctions(segments: np.ndarray, name: np.ndarray, count: int) -> np.ndarray:
    """For each node, whether it does anything but join two segments of one name."""
    nodes = np.concatenate([segments >> 32, segments & 0xFFFFFFFF])
    names = np.tile(name, 2)
    cut = np.bincount(nodes, minlength=count) != 2
    cut[nodes[np.bincount(nodes, names)[nodes] != 2 * names]] = True
    return cut


def _names(network: RoadNetwork | None, keys: np.ndarray, segments: np.ndarray) -> tuple[np.ndarray, Any]:
    """The number of each segment's name, and the names in UTF-8."""
    name = np.zeros(len(segments), int)
    if network is None or network.names is None:
        return name, [b""]
    node = find(keys, _keys(whole_degrees(network.footways.points)))[network.streets.shape]
    piece = owners(network.streets.first)
    # A point that no leg passes has the node -1, which is in no segment.
    segment = find(segments, _segments(node[:-1], node[1:]))
    steps = np.flatnonzero((segment >= 0) & (piece[:-1] == piece[1:]))
    name[segment[steps]] = network.names.of_piece[piece[steps]]
    return name, network.names.texts
