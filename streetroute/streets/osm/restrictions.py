"""Turn restriction relations as sequences of pieces that may not, or must, be driven in a row."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from streetroute.streets.arrays import find, group
from streetroute.streets.build.pieces import Pieces
from streetroute.streets.osm import tags
from streetroute.streets.osm.extract import OsmData
from streetroute.streets.osm.segments import NO_ID, Segments

Path = tuple[int, ...]
# The degrees to the right by which one piece turns into another.
TurnAngle = Callable[[int, int], Any]
_ANGLES = {"left_turn": -90, "right_turn": 90, "straight_on": 0, "u_turn": 180}


@dataclass
class Restrictions:
    """After driving a key of `banned`, its pieces may not follow; after one of `required`, only its may."""

    banned: defaultdict[Path, set[int]] = field(default_factory=lambda: defaultdict(set))
    required: defaultdict[Path, set[int]] = field(default_factory=lambda: defaultdict(set))
    via_pieces: set[int] = field(default_factory=set)
    applied: int = 0
    skipped: int = 0


def trace_restrictions(
    data: OsmData,
    segments: Segments,
    pieces: Pieces,
    profile: str,
    turn_angle: TurnAngle,
) -> Restrictions:
    """Relations with a member missing from the map, or whose members do not meet, are counted as skipped."""
    found = Restrictions()
    tracer = _Tracer(segments, pieces)
    for relation in data.restrictions.values():
        rule = tags.restriction(relation.tags, profile)
        if rule is None:
            continue
        roles = {
            role: [(kind, ref) for kind, ref, r in relation.members if r == role] for role in ("from", "via", "to")
        }
        ways = [ref for members in roles.values() for kind, ref in members if kind == "w"]
        kinds = ["".join(kind for kind, _ in members) for members in roles.values()]
        well_formed = set(kinds[0]) == set(kinds[2]) == {"w"} and (kinds[1] == "n" or set(kinds[1]) == {"w"})
        if not well_formed or not data.ways.keys() >= set(ways):
            found.skipped += 1
            continue
        via = [ref for _, ref in roles["via"]]
        only = rule.startswith("only_")
        pairs = itertools.product(roles["from"], roles["to"])
        paths = [
            path
            for (_, a), (_, b) in pairs
            for path in _meant(list(tracer.paths(a, via, kinds[1], b)), rule, turn_angle, a == b)
        ]
        for path in paths:
            found.via_pieces.update(path[1:-1])
            for length in range(1, len(path)) if only else (len(path) - 1,):
                (found.required if only else found.banned)[path[:length]].add(path[length])
        # A rule about a way that this vehicle cannot drive is whole, though it has nothing to bind.
        found.applied += bool(paths)
        found.skipped += (
            not paths and all(len(tracer.pieces_of(way)) for way in ways) and not tracer.meet(ways, via, kinds[1])
        )
    return found


def _meant(paths: list[Path], rule: str, turn_angle: TurnAngle, same_way: bool) -> list[Path]:
    """Where a way runs on through the via node, several turns fit the members: keep those that fit the rule."""
    angle = _ANGLES.get(rule.partition("_")[2])
    if angle is None or not paths or len(paths[0]) > 2 or (len(paths) == 1 and not same_way):
        return paths
    fitting = [path for path in paths if abs((turn_angle(path[0], path[-1]) - angle + 180) % 360 - 180) < 80]
    return fitting if fitting or same_way else paths


class _Tracer:
    """Finds the pieces that a relation's members stand for. `via_kinds` is "n" for a node, or a "w" for each way."""

    def __init__(self, segments: Segments, pieces: Pieces) -> None:
        self._way_ids = segments.way_ids
        self._pieces = pieces
        self._node_ids = segments.point_ids[segments.point_ids != NO_ID]
        self._by_way = group(pieces.way, len(segments.way_ids))

    def pieces_of(self, way_id: int) -> list[int]:
        (way,) = find(self._way_ids, [way_id])
        return self._by_way.of(way).tolist() if way >= 0 else []

    def meet(self, ways: list[int], via: list[int], via_kinds: str) -> bool:
        """Whether the members touch, whatever their directions."""
        nodes = [
            {*self._pieces.tail[own].tolist(), *self._pieces.head[own].tolist()} for own in map(self.pieces_of, ways)
        ]
        if via_kinds == "n":
            return all(find(self._node_ids, via)[0] in own for own in nodes)
        return all(a & b for a, b in itertools.pairwise(nodes))

    def paths(self, from_way: int, via: list[int], via_kinds: str, to_way: int) -> Iterator[Path]:
        tail = self._pieces.tail
        head = self._pieces.head
        exits = self.pieces_of(to_way)
        if via_kinds == "n":
            node = find(self._node_ids, via)[0]
            entries = [piece for piece in self.pieces_of(from_way) if head[piece] == node]
            yield from itertools.product(entries, [piece for piece in exits if tail[piece] == node])
            return
        leaving = defaultdict(list)
        stretch = self._pieces.stretch
        way = self._pieces.way
        for piece in {piece for via_way in via for piece in self.pieces_of(via_way)}:
            leaving[tail[piece]].append(piece)
        # Members are often listed out of order, so follow the via ways wherever they lead.
        stack: list[Path] = [(piece,) for piece in self.pieces_of(from_way)]
        for _ in range(10_000):
            if not stack:
                break
            path = stack.pop()
            if len({way[piece] for piece in path[1:]}) == len(set(via)):
                yield from ((*path, piece) for piece in exits if tail[piece] == head[path[-1]])
            driven = {stretch[piece] for piece in path}
            stack += [(*path, piece) for piece in leaving[head[path[-1]]] if stretch[piece] not in driven]
