"""The turn graph: its vertices are directed street pieces, and its arcs the allowed turns.

A piece gets further vertices where the past matters: one for each stage of a restriction with via ways, and
one for leaving a destination-only or private zone after a stop in it.
"""

from typing import NamedTuple

import numpy as np

from streetroute.streets.build.pieces import Pieces, possible_turns
from streetroute.streets.geometry import bearing
from streetroute.streets.osm.extract import OsmData
from streetroute.streets.osm.restrictions import Path, Restrictions, trace_restrictions
from streetroute.streets.osm.segments import Segments
from streetroute.streets.osm.tags import DESTINATION, PRIVATE

# Whole ticks add up exactly in single precision, so every method of routing gives the very same times.
TICKS_A_SECOND = 32
U_TURN_S = 20.0
_SHARPEST_TURN_S = 7.5
_ONCOMING_S = 2.0


class TurnGraph(NamedTuple):
    """Being at a vertex is being at the end of its piece. An arc's `seconds` are the turn and the next piece.

    A shuttle that has stopped at vertex v goes on from `departure[v]`.
    """

    piece: np.ndarray
    departure: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    seconds: np.ndarray


def build_turn_graph(
    data: OsmData, segments: Segments, pieces: Pieces, profile: str, left_hand: bool
) -> tuple[TurnGraph, Restrictions]:
    points, shape = segments.points, pieces.shape
    entering = bearing(points[pieces.tail], points[shape[pieces.first[:-1] + 1]])
    leaving = bearing(points[shape[pieces.first[1:] - 2]], points[pieces.head])

    def turn_angle(before: np.ndarray | int, after: np.ndarray | int) -> np.ndarray:
        return (entering[after] - leaving[before] + 180) % 360 - 180

    rules = trace_restrictions(data, segments, pieces, profile, turn_angle)
    before, after, u_turn = _allowed_turns(pieces, rules)
    seconds = pieces.seconds[after] + _turn_seconds(pieces, before, after, turn_angle(before, after), u_turn, left_hand)
    piece, tail, head, turn = _apply_restrictions(len(pieces.tail), before, after, rules)
    return TurnGraph(piece, np.arange(len(piece)), tail, head, seconds[turn]), rules


def in_ticks(seconds: np.ndarray) -> np.ndarray:
    return (np.ceil(np.maximum(seconds * TICKS_A_SECOND - 0.5, seconds > 0)) / TICKS_A_SECOND).astype(np.float32)


def _allowed_turns(pieces: Pieces, rules: Restrictions) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The possible turns, with the U-turns that a sign demands."""
    before, after, allowed, u_turn = possible_turns(pieces)
    for path, followers in rules.required.items():
        turns = slice(*np.searchsorted(before, [path[-1], path[-1] + 1]))
        allowed[turns] |= u_turn[turns] & np.isin(after[turns], list(followers)) & (len(path) == 1)
    return before[allowed], after[allowed], u_turn[allowed]


def _turn_seconds(
    pieces: Pieces, before: np.ndarray, after: np.ndarray, angle: np.ndarray, u_turn: np.ndarray, left_hand: bool
) -> np.ndarray:
    """At a junction, time grows along an S-curve with the angle, and sooner across oncoming traffic."""
    node = pieces.head[before]
    across = (angle > 0) == left_hand
    degrees = np.abs(angle)
    turning = _SHARPEST_TURN_S / (1 + np.exp((np.where(across, 78, 104) - degrees) / 14))
    turning += across * pieces.may_stop[before] * _ONCOMING_S / (1 + np.exp((45 - degrees) / 14))
    return np.where(u_turn, U_TURN_S + _SHARPEST_TURN_S, (pieces.roads_at[node] > 2) * turning + pieces.passing_s[node])


def _apply_restrictions(
    count: int, before: np.ndarray, after: np.ndarray, rules: Restrictions
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each vertex's piece, and each arc's tail, head and turn.

    A vertex stands for the longest run of pieces just driven that begins some restriction.
    """
    first = np.searchsorted(before, np.arange(count + 1))
    stages = sorted({path[:n] for path in (*rules.banned, *rules.required) for n in range(1, len(path) + 1)})
    vertex: dict[Path, int] = {path: count + n for n, path in enumerate(p for p in stages if len(p) > 1)}
    arcs = []
    for path in stages:
        endings = [path[n:] for n in range(len(path))]
        for turn in range(first[path[-1]], first[path[-1] + 1]):
            piece = int(after[turn])
            if any(piece in rules.banned.get(e, ()) or piece not in rules.required.get(e, (piece,)) for e in endings):
                continue
            head = next((vertex[(*e, piece)] for e in endings if (*e, piece) in vertex), piece)
            arcs.append((vertex.get(path, path[0]), head, turn))
    plain = np.flatnonzero(~np.isin(before, [path[0] for path in stages]))
    table = np.vstack([np.column_stack([before[plain], after[plain], plain]), np.array(arcs, int).reshape(-1, 3)])
    pieces = np.append(np.arange(count), [path[-1] for path in vertex]).astype(int)
    return pieces, table[:, 0], table[:, 1], table[:, 2]


def _close_zones(graph: TurnGraph, zone: np.ndarray) -> TurnGraph:
    """Let a shuttle drive into a stricter zone, but out of it only after a stop there.

    A drive sets out on copies of the vertices, among which the zone only falls. On the originals it only rises.
    """
    inside = np.flatnonzero(zone)
    departure = graph.departure.copy()
    departure[inside] = copies = len(zone) + np.arange(len(inside))
    inward = zone[graph.head] >= zone[graph.tail]
    outward = (zone[graph.head] <= zone[graph.tail]) & (zone[graph.tail] > 0)
    return TurnGraph(
        np.append(graph.piece, graph.piece[inside]),
        np.append(departure, copies),
        np.concatenate([graph.tail[inward], departure[graph.tail[outward]], copies]),
        np.concatenate([graph.head[inward], departure[graph.head[outward]], inside]),
        np.concatenate([graph.seconds[inward], graph.seconds[outward], np.zeros(len(inside))]),
    )


def served_part(graph: TurnGraph, pieces: Pieces) -> tuple[TurnGraph, np.ndarray]:
    """The largest part that can be driven round, and which of the old vertices it keeps, in their order.

    Streets that can be reached or left only through a stricter zone belong to that zone.
    """
    served = _largest_part(graph, pieces.metres, np.ones(len(graph.piece), bool))
    graph = _only(graph, served)
    outside = np.ones(len(graph.piece), bool)
    zone = np.zeros(len(graph.piece), int)
    for stricter in (PRIVATE, DESTINATION):
        if (pieces.zone == stricter).any():
            outside = _largest_part(graph, pieces.metres, outside & (pieces.zone[graph.piece] < stricter))
            zone += ~outside
    return _close_zones(graph, zone), served


def _largest_part(graph: TurnGraph, metres: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """The longest strongly connected part among the allowed vertices; none if no drive leads round."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    count = len(graph.piece)
    usable = allowed[graph.tail] & allowed[graph.head]
    tail, head = graph.tail[usable], graph.head[usable]
    on_cycle = np.zeros(count, bool)
    if not len(tail):
        return on_cycle
    arcs = csr_array((np.ones(len(tail)), (tail, head)), shape=(count, count))
    part = connected_components(arcs, connection="strong")[1]
    on_cycle[tail[part[tail] == part[head]]] = True
    return on_cycle & (part == np.argmax(np.bincount(part, on_cycle * metres[graph.piece])))


def _only(graph: TurnGraph, kept: np.ndarray) -> TurnGraph:
    number = np.cumsum(kept) - 1
    arcs = kept[graph.tail] & kept[graph.head]
    return TurnGraph(
        graph.piece[kept],
        number[graph.departure[kept]],
        number[graph.tail[arcs]],
        number[graph.head[arcs]],
        graph.seconds[arcs],
    )
