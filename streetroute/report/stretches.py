"""Legs as lists of shared stretches of street: a page then holds each street once, and can add up its traffic."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streetroute.network.arrays import offsets, owners, spans
from streetroute.network.geometry import distance_m
from streetroute.network.road_network import RoadNetwork
from streetroute.network.segments import find
from streetroute.report.packing import Packed, pack, shapes_of, split


class Stretches(NamedTuple):
    """A stretch has one name, and no leg joins, leaves or turns within it. A path has `~s` for s driven backwards."""

    lines: list[Packed]
    names: list[str]
    metres: list[float]
    paths: list[list[int]]


def stretches_of(lines: Sequence[np.ndarray], network: RoadNetwork | None) -> Stretches:
    points, first = np.vstack([np.zeros((0, 2)), *lines]), offsets(np.array([len(line) for line in lines], int))
    keys, node = np.unique(_keys(points), return_inverse=True)
    leg = owners(first)
    steps = np.flatnonzero((np.diff(leg) == 0) & (np.diff(node) != 0))
    if not len(steps):
        return Stretches([], [], [], [[] for _ in lines])
    tail, head = node[steps], node[steps + 1]
    pairs, segment = np.unique(np.minimum(tail, head) * len(keys) + np.maximum(tail, head), return_inverse=True)
    ends = np.column_stack(np.divmod(pairs, len(keys)))
    name, texts = _names(network, keys[ends])

    cut = _junctions(ends, name)
    cut = np.isin(np.arange(len(keys)), [*cut, *node[first[:-1]], *node[first[1:] - 1]])
    cut[tail[1:][np.diff(segment) == 0]] = True
    # A pass is one drive over a stretch, which is known by the lesser of its two outer segments.
    begin = np.flatnonzero(cut[tail])
    last = np.append(begin[1:], len(steps)) - 1
    _, example, stretch = np.unique(np.minimum(segment[begin], segment[last]), return_index=True, return_inverse=True)
    forwards = np.where(begin == last, tail[begin] < head[begin], segment[begin] < segment[last])
    passes = np.where(forwards == forwards[example][stretch], stretch, ~stretch)

    rows, at = spans(steps[begin[example]], steps[last[example]] + 2)
    along = np.append(0, np.cumsum(distance_m(points[at[:-1]], points[at[1:]])))
    return Stretches(
        pack(shapes_of(points[at], rows)),
        [texts[number] for number in name[segment[begin[example]]].tolist()],
        (along[rows[1:] - 1] - along[rows[:-1]]).round(1).tolist(),
        split(passes.tolist(), offsets(np.bincount(leg[steps[begin]], minlength=len(lines)))),
    )


def _keys(points: np.ndarray) -> np.ndarray:
    return np.rint(points * 1e7).astype(np.int64) @ np.array([1 << 32, 1])


def _junctions(ends: np.ndarray, name: np.ndarray) -> np.ndarray:
    """The nodes that do not simply join two segments of one name."""
    nodes, names = ends.ravel(), np.repeat(name, 2)
    degree = np.bincount(nodes)
    return np.unique(nodes[(degree[nodes] != 2) | (np.bincount(nodes, names)[nodes] != 2 * names)])


def _names(network: RoadNetwork | None, ends: np.ndarray) -> tuple[np.ndarray, dict[int, str]]:
    """For segments, given as the keys of their ends, the number of each one's name; and the names."""
    if network is None or network.names is None:
        return np.zeros(len(ends), int), {0: ""}

    def mixed(ends: np.ndarray) -> np.ndarray:
        return ends.min(axis=1) * 0x5851F42D4C957F2D + ends.max(axis=1)

    keys, piece = _keys(network.footways.points)[network.streets.shape], owners(network.streets.first)
    steps = np.flatnonzero(np.diff(piece) == 0)
    known = mixed(np.column_stack([keys[steps], keys[steps + 1]]))
    order = np.argsort(known)
    name = np.append(network.names.of_piece[piece[steps[order]]], 0)[find(known[order], mixed(ends))]
    return name, {number: network.names.texts[number].decode(errors="replace") for number in np.unique(name).tolist()}
