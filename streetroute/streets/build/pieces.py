"""Directed street pieces: from node to node, where nodes are junctions, barriers and a point every 100 m."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streetroute.streets.arrays import gather, group, owners, pair_keys, spans
from streetroute.streets.osm import tags
from streetroute.streets.osm.segments import STOP_SPACING_M, Segments


class Driver(NamedTuple):
    """Whose rules apply."""

    profile: str
    private_roads: bool
    left_hand: bool


@dataclass
class Pieces:
    """Piece p passes the points `shape[first[p]:first[p + 1]]`. `stretch` is the same for both directions.

    `roads_at` counts the roads that meet at each point, and `passing_s` is infinite at a barrier. A shuttle may turn
    round after a piece that is `turning`. A piece has `no_stopping` if signs forbid it on the driver's own side.
    """

    tail: np.ndarray
    head: np.ndarray
    way: np.ndarray
    stretch: np.ndarray
    metres: np.ndarray
    seconds: np.ndarray
    zone: np.ndarray
    may_stop: np.ndarray
    no_stopping: np.ndarray
    apart: np.ndarray
    first: np.ndarray
    shape: np.ndarray
    roads_at: np.ndarray
    passing_s: np.ndarray
    turning: np.ndarray


def cut_pieces(segments: Segments, driver: Driver, turnings: np.ndarray) -> Pieces:
    """A shuttle may turn round at tagged points, and after driving from the first to the second of a `turnings` row."""
    # A row for each way, with the fields of its Road. The first two are its speeds, along it and against it.
    roads = np.array([road or (0,) * len(tags.Road._fields) for road in segments.roads], float)
    driven = roads[segments.way, :2].sum(axis=1) > 0
    tail, head, way, metres = (a[driven] for a in (segments.tail, segments.head, segments.way, segments.metres))
    roads_at = np.bincount(np.concatenate([tail, head]), minlength=len(segments.points))
    passing_s, turning, private = _node_rules(segments, driver, driven)

    begins = (
        (roads_at[tail] != 2)
        | (passing_s[tail] > tags.SIGNAL_S)
        | turning[tail]
        | np.isin(tail, turnings[:, 1])
        | private[tail]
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
    last_segments = shape[shape_first[1:, None] - [2, 1]]
    tail = shape[shape_first[:-1]]
    head = last_segments[:, 1]
    road = tags.Road(*roads[way].T)
    return Pieces(
        tail=tail,
        head=head,
        way=way,
        stretch=stretch,
        metres=length[stretch],
        seconds=length[stretch] * 3.6 / roads[way, backward] + inner_s[stretch],
        zone=np.where(private[tail] | private[head], tags.PRIVATE, road.zone).astype(int),
        may_stop=np.greater(road.may_stop, 0),
        no_stopping=np.where(backward != driver.left_hand, road.no_stopping_left, road.no_stopping_right) > 0,
        apart=np.greater(road.apart, 0),
        first=shape_first,
        shape=shape,
        roads_at=roads_at,
        passing_s=passing_s,
        turning=turning[head] | np.isin(pair_keys(last_segments), pair_keys(turnings)),
    )


def possible_turns(pieces: Pieces) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Pairs of pieces that meet, whether each turn can be made, and whether it is a U-turn.

    A U-turn needs a turning place, or that no road leads on but into a stricter zone.
    """
    first, order = group(pieces.tail, len(pieces.roads_at))
    exits, at = gather(first, pieces.head)
    before = owners(exits)
    after = order[at]
    u_turn = (pieces.stretch[before] == pieces.stretch[after]) & (before != after)
    passable = ~u_turn & np.isfinite(pieces.passing_s[pieces.head[before]])
    way_on = np.bincount(before, passable & (pieces.zone[after] <= pieces.zone[before]), len(pieces.tail)) > 0
    return before, after, passable | (u_turn & (~way_on | pieces.turning)[before]), u_turn


def _node_rules(segments: Segments, driver: Driver, driven: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each point: the seconds to pass it, whether it is a turning place, and whether a private gate."""
    count = len(segments.points)
    paths_at = np.bincount(np.append(segments.tail[~driven], segments.head[~driven]), minlength=count)
    passing_s = np.zeros(count)
    turning, private = np.zeros((2, count), bool)
    for point, found in segments.point_tags.items():
        seconds = tags.passing_time(found, driver.profile, driver.private_roads, crossed=paths_at[point] > 1)
        passing_s[point] = np.inf if seconds is None else seconds
        turning[point] = tags.is_turning_place(found)
        private[point] = driver.private_roads and seconds is not None and tags.is_private_node(found, driver.profile)
    return passing_s, turning, private


def _space_nodes(begins: np.ndarray, metres: np.ndarray) -> None:
    """Begin a new piece wherever going on would pass the spacing of stops."""
    run = 0.0
    for segment, (begun, length) in enumerate(zip(begins.tolist(), metres.tolist(), strict=True)):
        run = length if begun else run + length
        if run > STOP_SPACING_M and not begun:
            begins[segment] = True
            run = length
