"""Legs as lists of shared stretches of street: a page then holds each street once, and can add up its traffic."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streetroute.results.pages.packing import Packed, pack, shapes_of
from streetroute.streets.arrays import distinct, find, owners, spans, split
from streetroute.streets.geometry import UNITS_A_DEGREE, distance_m, whole_degrees, whole_points
from streetroute.streets.road_network import RoadNetwork


class Stretches(NamedTuple):
    """A stretch has one name, and no leg joins, leaves or turns within it. A path has `~s` for s driven backwards."""

    lines: list[Packed]
    names: list[str]
    metres: list[float]
    paths: list[np.ndarray]


def stretches_of(lines: Sequence[np.ndarray], network: RoadNetwork | None) -> Stretches:
    """Cut the legs' lines into stretches. A node is a distinct point, and a segment joins two nodes."""
    if not lines:
        return Stretches([], [], [], [])
    # Leg l passes the nodes `node[first[l]:first[l + 1]]`. `steps` are the places in `node` from which a leg goes on.
    first, whole = whole_points(lines)
    keys = distinct(_keys(whole))
    node = np.searchsorted(keys, _keys(whole)).astype(np.int32)
    steps = np.delete(np.arange(len(node), dtype=np.int32), first[1:] - 1)
    segments = distinct(_segments(node, steps))
    name, texts = _names(network, keys, segments)

    is_cut = _junctions(segments, name, len(keys))
    turning_back = node[1:-1][node[:-2] == node[2:]]
    is_cut[np.concatenate([node[first[:-1]], node[first[1:] - 1], turning_back])] = True

    # Each pass of a leg over a stretch goes from `begin` to `end`. A stretch is known by the first step of its
    # forward direction, which is the direction with the lesser first step.
    begin, end = steps[is_cut[node[steps]]], steps[is_cut[node[steps + 1]]] + 1
    onward, backward = _pairs(node[begin], node[begin + 1]), _pairs(node[end], node[end - 1])
    _, example, stretch = np.unique(np.minimum(onward, backward), return_index=True, return_inverse=True)
    passes = np.where(onward < backward, stretch, ~stretch)

    # One pass over each stretch gives its shape, which is reversed if that pass went backwards.
    rows, at = spans(begin[example], end[example] + 1)
    of_point = example[owners(rows)]
    at = np.where(passes[of_point] >= 0, at, begin[of_point] + end[of_point] - at)
    points = whole[at] / UNITS_A_DEGREE
    along = np.append(0, np.cumsum(distance_m(points[:-1], points[1:])))
    return Stretches(
        lines=pack(shapes_of(points, rows)),
        names=[texts[number] for number in name[find(segments, _segments(node, begin[example]))].tolist()],
        metres=(along[rows[1:] - 1] - along[rows[:-1]]).round(1).tolist(),
        paths=split(passes, np.searchsorted(begin, first)),
    )


def _keys(whole: np.ndarray) -> np.ndarray:
    """One integer for each point in `whole_degrees`."""
    return whole.view(np.int64).ravel()


def _pairs(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a.astype(np.int64) << 32 | b


def _segments(node: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """One integer for each step, which is the same in both directions."""
    tail, head = node[steps], node[steps + 1]
    return _pairs(np.minimum(tail, head), np.maximum(tail, head))


def _junctions(segments: np.ndarray, name: np.ndarray, count: int) -> np.ndarray:
    """For each node, whether it does anything but join two segments of one name."""
    nodes, names = np.concatenate([segments >> 32, segments & 0xFFFFFFFF]), np.tile(name, 2)
    cut = np.bincount(nodes, minlength=count) != 2
    cut[nodes[np.bincount(nodes, names)[nodes] != 2 * names]] = True
    return cut


def _names(network: RoadNetwork | None, keys: np.ndarray, segments: np.ndarray) -> tuple[np.ndarray, dict[int, str]]:
    """The number of each segment's name, and the names."""
    name = np.zeros(len(segments), int)
    if network is None or network.names is None:
        return name, {0: ""}
    node = find(keys, _keys(whole_degrees(network.footways.points)))[network.streets.shape]
    piece = owners(network.streets.first)
    steps = np.flatnonzero((piece[:-1] == piece[1:]) & (node[:-1] >= 0) & (node[1:] >= 0))
    segment = find(segments, _segments(node, steps))
    name[segment[segment >= 0]] = network.names.of_piece[piece[steps[segment >= 0]]]
    return name, {number: network.names.texts[number].decode(errors="replace") for number in distinct(name).tolist()}
