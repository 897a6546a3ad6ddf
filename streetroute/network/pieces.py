"""Directed street pieces: from node to node, where nodes are junctions, barriers and a point every 100 m."""

from dataclasses import dataclass

import numpy as np

from streetroute.network import tags
from streetroute.network.arrays import owners, spans
from streetroute.network.segments import STOP_SPACING_M, Segments


@dataclass
class Pieces:
    """Piece p passes the points `shape[first[p]:first[p + 1]]`. `stretch` is the same for both directions.

    `roads_at` counts the roads that meet at each point, and `passing_s` is infinite at a barrier.
    """

    tail: np.ndarray
    head: np.ndarray
    way: np.ndarray
    stretch: np.ndarray
    metres: np.ndarray
    seconds: np.ndarray
    local: np.ndarray
    may_stop: np.ndarray
    first: np.ndarray
    shape: np.ndarray
    roads_at: np.ndarray
    passing_s: np.ndarray


def cut_pieces(segments: Segments, profile: str) -> Pieces:
    roads = np.array([road or (0, 0, False, False) for road in segments.roads], float).reshape(-1, 4)
    driven = roads[segments.way, :2].any(axis=1)
    tail, head, way, metres = (a[driven] for a in (segments.tail, segments.head, segments.way, segments.metres))
    roads_at = np.bincount(np.concatenate([tail, head]), minlength=len(segments.points))
    passing_s = np.zeros(len(segments.points))
    for point, point_tags in segments.point_tags.items():
        seconds = tags.passing_time(point_tags, profile)
        passing_s[point] = np.inf if seconds is None else seconds

    begins = (
        (roads_at[tail] != 2)
        | (passing_s[tail] > tags.SIGNAL_S)
        | (way != np.roll(way, 1))
        | (tail != np.roll(head, 1))
    )
    begins[:1] = True
    _space_nodes(begins, metres)
    first = np.append(np.flatnonzero(begins), len(begins))
    stretch_of = owners(first)
    length = np.bincount(stretch_of, metres)
    inner_s = np.bincount(stretch_of, np.where(begins, 0, passing_s[tail]))
    # Each stretch's points are its segments' tails, and then its last head.
    points = np.insert(tail, first[1:], head[first[1:] - 1])
    ends = first + np.arange(len(first))

    stretch, backward = np.nonzero(roads[way[first[:-1]], :2])
    way = way[first[stretch]]
    shape_first, at = spans(ends[stretch], ends[stretch + 1])
    piece = owners(shape_first)
    shape = points[np.where(backward[piece], (ends[stretch] + ends[stretch + 1] - 1)[piece] - at, at)]
    return Pieces(
        tail=shape[shape_first[:-1]],
        head=shape[shape_first[1:] - 1],
        way=way,
        stretch=stretch,
        metres=length[stretch],
        seconds=length[stretch] * 3.6 / roads[way, backward] + inner_s[stretch],
        local=roads[way, 2] > 0,
        may_stop=roads[way, 3] > 0,
        first=shape_first,
        shape=shape,
        roads_at=roads_at,
        passing_s=passing_s,
    )


def _space_nodes(begins: np.ndarray, metres: np.ndarray) -> None:
    """Begin a new piece wherever going on would pass the spacing of stops."""
    run = 0.0
    for segment, (begun, length) in enumerate(zip(begins.tolist(), metres.tolist(), strict=True)):
        run = length if begun else run + length
        if run > STOP_SPACING_M and not begun:
            begins[segment], run = True, length
