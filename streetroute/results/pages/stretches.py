"""Legs as lists of shared stretches of street: a page then holds each street once, and can add up its traffic."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streetroute.results.pages.packing import Packed, pack, shapes_of
from streetroute.streets.arrays import blocks_of, distinct, offsets, owners, spans, split
from streetroute.streets.geometry import UNITS_A_DEGREE, distance_m, whole_degrees, whole_points
from streetroute.streets.osm.segments import find
from streetroute.streets.road_network import RoadNetwork


class Stretches(NamedTuple):
    """A stretch has one name, and no leg joins, leaves or turns within it. A path has `~s` for s driven backwards."""

    lines: list[Packed]
    names: list[str]
    metres: list[float]
    paths: list[np.ndarray]


class _Legs(NamedTuple):
    """Leg l passes the nodes `node[first[l]:first[l + 1]]`, none twice running."""

    first: np.ndarray
    node: np.ndarray

    def steps(self) -> np.ndarray:
        """The positions from which a leg goes on."""
        goes_on = np.ones(len(self.node), bool)
        goes_on[self.first[1:] - 1] = False
        return np.flatnonzero(goes_on)


def stretches_of(lines: Sequence[np.ndarray], network: RoadNetwork | None) -> Stretches:
    blocks = [_legs(some) for some in blocks_of(lines)]
    if all(len(legs.node) == len(legs.first) - 1 for legs in blocks):
        return Stretches([], [], [], [np.zeros(0, int) for _ in lines])
    keys = distinct(np.concatenate([distinct(legs.node) for legs in blocks]))
    for block, legs in enumerate(blocks):
        blocks[block] = legs._replace(node=np.searchsorted(keys, legs.node).astype(np.int32))
    segments = distinct(np.concatenate([distinct(_segments(legs.node, legs.steps())) for legs in blocks]))
    name, texts = _names(network, keys, segments)
    cut = _junctions(segments, name, len(keys))
    for first, node in blocks:
        cut[node[first[:-1]]] = cut[node[first[1:] - 1]] = cut[node[1:-1][node[:-2] == node[2:]]] = True

    # A stretch is known by its first step. Of its two directions, that with the lesser step is forwards.
    numbers: dict[int, int] = {}
    paths: list[np.ndarray] = []
    shapes = []
    for legs in blocks:
        node, steps = legs.node, legs.steps()
        begin, end = steps[cut[node[steps]]], steps[cut[node[steps + 1]]] + 1
        onward, backward = _pairs(node[begin], node[begin + 1]), _pairs(node[end], node[end - 1])
        known, example, stretch = np.unique(np.minimum(onward, backward), return_index=True, return_inverse=True)
        count = len(numbers)
        number = np.array([numbers.setdefault(step, len(numbers)) for step in known.tolist()], int)
        passes = np.where(onward < backward, number[stretch], ~number[stretch])
        paths += split(passes.astype(np.int32), np.searchsorted(begin, legs.first))
        new = example[number >= count]
        rows, at = spans(begin[new], end[new] + 1)
        sizes = np.diff(rows)
        at = np.where((onward < backward)[new].repeat(sizes), at, (begin + end)[new].repeat(sizes) - at)
        shapes.append((sizes, node[at]))

    sizes, node = map(np.concatenate, zip(*shapes, strict=True))
    rows, points = offsets(sizes), _points(keys[node])
    along = np.append(0, np.cumsum(distance_m(points[:-1], points[1:])))
    return Stretches(
        pack(shapes_of(points, rows)),
        [texts[number] for number in name[find(segments, _segments(node, rows[:-1]))].tolist()],
        (along[rows[1:] - 1] - along[rows[:-1]]).round(1).tolist(),
        paths,
    )


def _legs(lines: Sequence[np.ndarray]) -> _Legs:
    """With the keys of positions for nodes."""
    first, whole = whole_points(lines)
    return _Legs(first, whole.view(np.int64).ravel())


def _points(keys: np.ndarray) -> np.ndarray:
    return keys.view(np.int32).reshape(-1, 2) / UNITS_A_DEGREE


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
    node = find(keys, whole_degrees(network.footways.points).view(np.int64).ravel())[network.streets.shape]
    piece = owners(network.streets.first)
    steps = np.flatnonzero((piece[:-1] == piece[1:]) & (node[:-1] >= 0) & (node[1:] >= 0))
    segment = find(segments, _segments(node, steps))
    name[segment[segment >= 0]] = network.names.of_piece[piece[steps[segment >= 0]]]
    return name, {number: network.names.texts[number].decode(errors="replace") for number in distinct(name).tolist()}
