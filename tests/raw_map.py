"""Follow a car's route over the raw OSM file. It shares no code with streetroute, and has its own plain tag rules."""

import itertools
import math
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import osmium
import shapely

_KMH = {
    "motorway": 90, "trunk": 85, "primary": 65, "secondary": 55, "tertiary": 40, "unclassified": 25,
    "residential": 25, "living_street": 10, "service": 15, "motorway_link": 45, "trunk_link": 40,
    "primary_link": 30, "secondary_link": 25, "tertiary_link": 20,
}  # fmt: skip
_ROUGH_KMH = {"sett": 40, "cobblestone": 30, "unpaved": 40, "gravel": 40, "paving_stones": 60, "bad": 40}
_MODES = ("motorcar", "motor_vehicle", "vehicle")
_PUBLIC = ("yes", "permissive", "designated")
_METRES_A_DEGREE = 111_195.0
_NEAR_M = 0.03


class Step(NamedTuple):
    """From one node to the next along a way. A `through` step is one that any passing car may take."""

    tail: int
    head: int
    way: int
    allowed: bool
    through: bool
    kmh: float


def _access(tags, keys=(*_MODES, "access")):
    return next((tags[key] for key in keys if key in tags), None)


def _metres(value):
    if feet := re.fullmatch(r"(\d+)'(\d+)\"", value):
        return (12 * int(feet[1]) + int(feet[2])) * 0.0254
    return float(found[1]) if (found := re.fullmatch(r"([\d.]+)( m)?", value)) else math.inf


def _is_street(tags):
    known = tags["highway"].split(";")[0] in _KMH or _access(tags, _MODES) in (*_PUBLIC, "destination")
    parking = tags.get("service") in ("parking_aisle", "driveway", "drive-through", "emergency_access", "parking")
    shut = tags.get("area") == "yes" or tags.get("oneway") == "reversible"
    shut |= any(_metres(tags.get(key, "")) < size for key, size in (("maxheight", 2.0), ("maxwidth", 1.9)))
    return known and not parking and not shut and _access(tags) in (None, *_PUBLIC, "destination", "unknown")


def _directions(tags):
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] in ("motorway", "motorway_link")
    oneway = tags.get("oneway", "yes" if implied else "no")
    return oneway not in ("-1", "reverse"), oneway not in ("yes", "true", "1")


def _kmh(tags, side):
    limit = re.fullmatch(r"(\d+) ?(mph)?", tags.get(f"maxspeed:{side}", tags.get("maxspeed", "")))
    kmh = 0.8 * int(limit[1]) * (1.609344 if limit[2] else 1) if limit else _KMH.get(tags["highway"].split(";")[0], 10)
    return min(kmh, _ROUGH_KMH.get(tags.get("surface"), kmh), _ROUGH_KMH.get(tags.get("smoothness"), kmh))


def _blocks(tags):
    solid = tags.get("barrier") in ("bollard", "block", "wall", "fence", "chain", "cycle_barrier", "jersey_barrier")
    return "barrier" in tags and _access(tags) not in (*_PUBLIC, "destination") and (solid or bool(_access(tags)))


class RawMap:
    def __init__(self, path):
        places, self.node_tags, ways, relations = {}, {}, {}, []
        wanted = osmium.filter.KeyFilter("highway", "barrier", "type")
        for item in osmium.FileProcessor(str(path)).with_locations().with_filter(wanted):
            if item.is_node():
                self.node_tags[item.id] = dict(item.tags)
            elif item.is_way() and "highway" in item.tags and _is_street(tags := dict(item.tags)):
                ways[item.id] = ([node.ref for node in item.nodes], tags)
                places.update((node.ref, (node.lon, node.lat)) for node in item.nodes if node.location.valid())
            elif item.is_relation() and item.tags.get("type") in ("restriction", "restriction:motorcar"):
                relations.append(([(m.type, m.ref, m.role) for m in item.members], dict(item.tags)))
        self.steps, self.exits = [], defaultdict(list)
        for way, (nodes, tags) in ways.items():
            (forward, backward), through = _directions(tags), _access(tags) != "destination"
            for a, b in itertools.pairwise(nodes):
                if a in places and b in places:
                    self.steps.append(Step(a, b, way, forward, through, _kmh(tags, "forward")))
                    self.steps.append(Step(b, a, way, backward, through, _kmh(tags, "backward")))
        for step in self.steps:
            self.exits[step.tail].append(step)
        self.places = {node: places[node] for node in self.exits}
        self.scale = _METRES_A_DEGREE * np.array([math.cos(math.radians(places[self.steps[0].tail][1])), 1])
        self.lines = shapely.linestrings(np.array([[places[s.tail], places[s.head]] for s in self.steps]) * self.scale)
        self.tree = shapely.STRtree(self.lines)
        self.rules = defaultdict(list)
        for members, tags in relations:
            self._add_rule(members, tags, ways)

    def _add_rule(self, members, tags, ways):
        rule = tags.get("restriction:motorcar") or tags.get("restriction") or tags.get("restriction:conditional", "")
        excepted = set(re.split(r"; ?", tags.get("except", ""))) & set(_MODES)
        if excepted or not rule.startswith(("no_", "only_")) or re.search("on_red|weight|length", rule):
            return
        starts, via, ends = ([m[:2] for m in members if m[2] == role] for role in ("from", "via", "to"))
        if via and ends and all(ref in ways for kind, ref in starts + via + ends if kind == "w"):
            for _, way in starts:
                self.rules[way].append((rule.split()[0], via, {ref for _, ref in ends}))

    def follow(self, lines):
        """The faults of one vehicle's legs, in order. Each leg is a list of [lon, lat]."""
        faults = [
            f"leg {number} does not begin where the last one ends"
            for number, (before, after) in enumerate(itertools.pairwise(lines), 1)
            if tuple(before[-1]) != tuple(after[0])
        ]
        steps, off = self._trace([point for line in lines for point in line])
        faults += off
        for index, step in enumerate(steps):
            if step is not None:
                found = self._faults_after(steps, index) + ([] if step.allowed else ["against a one-way"])
                faults += [f"{fault} at node {step.head}, from way {step.way}" for fault in found]
        return faults

    def seconds(self, line):
        """The least and the most that driving a line may take: at the streets' speeds, and with every allowance."""
        points = _without_repeats(line)
        if len(points) < 2:
            return 0.0, 0.0
        moves = self._moves(points)
        offsets = np.diff(points, axis=0) * _METRES_A_DEGREE
        offsets[:, 0] *= np.cos(np.radians(points[1:, 1]))
        least = sum(3.6 * math.hypot(*offset) / step.kmh for offset, step in zip(offsets, moves, strict=True))
        heading = np.degrees(np.arctan2(*offsets.T))
        # The turn that begins a leg is not drawn, and may be a U-turn.
        turns, allowance = [180, *np.abs((np.diff(heading) + 180) % 360 - 180)], 0.0
        for step, turn in zip(moves, turns, strict=True):
            tags, exits = self.node_tags.get(step.tail, {}), self.exits[step.tail]
            allowance += 27.5 if turn > 179.9 else (len(exits) > 2) * (9.5 if turn > 20 else 0.5)
            allowance += 60 if "gate" in tags.get("barrier", "") else 2 * (tags.get("highway") == "traffic_signals")
        rounding = len(moves) / 32 + least / 1000
        return least - rounding, least + allowance + rounding

    def _moves(self, points):
        """The step that each move from point to point lies on, or None. Of ways that overlap, a lawful one."""
        spots = shapely.points(points * self.scale)
        near = defaultdict(dict)
        rows, found = self.tree.query(spots, "dwithin", _NEAR_M)
        for row, number, along in zip(
            rows, found, shapely.line_locate_point(self.lines[found], spots[rows]), strict=True
        ):
            near[row][number] = along
        moves = []
        for row in range(len(points) - 1):
            fitting = [self.steps[n] for n, along in near[row].items() if near[row + 1].get(n, -1) > along]
            last = moves[-1] if moves else None
            joins = [step for step in fitting if last and (step == last or step.tail == last.head)]
            moves.append(max(joins or fitting, key=lambda step: (step.allowed, step.kmh), default=None))
        return moves

    def _trace(self, points):
        """The steps driven, with None for a gap, and the faults that the positions alone show."""
        points, steps, faults = _without_repeats(points), [], []
        for point, step in zip(points.tolist(), self._moves(points) if len(points) > 1 else [], strict=False):
            last = steps[-1] if steps else None
            if step is None:
                faults.append(f"off the streets after {point}")
            elif step == last:
                continue
            elif last and not self.places[last.head] == tuple(point) == self.places[step.tail]:
                back = (step.tail, step.head) == (last.head, last.tail)
                faults.append(f"{'a U-turn' if back else 'off the streets'} between nodes, at {point}")
                steps.append(None)
            elif last and step.tail != last.head and step.tail not in (s.head for s in self.exits[last.head]):
                faults.append(f"off the streets from node {last.head} to {step.tail}, which no way joins")
            steps.append(step)
        return steps, faults

    def _faults_after(self, steps, index):
        step, ahead = steps[index], list(itertools.takewhile(bool, steps[index + 1 : index + 100]))
        if not ahead:
            return []
        back = ahead[0].head == step.tail and ahead[0].way == step.way
        rules = self.rules[step.way]
        faults = [f"a banned turn ({rule[0]})" for rule in rules if self._breaks(step, ahead, back, *rule)]
        tags = self.node_tags.get(step.head, {})
        if not back:
            return faults + (["through a barrier"] if _blocks(tags) else [])
        way_on = any(s.allowed and s.through and s.head != step.tail for s in self.exits[step.head])
        demanded = ("only_u_turn", [("n", step.head)], {step.way}) in rules
        demanded |= tags.get("highway") in ("turning_circle", "turning_loop", "mini_roundabout")
        may_be_shut = "barrier" in tags and not (tags["barrier"].endswith("gate") and len(tags) == 1)
        return faults + (["a U-turn"] if way_on and not may_be_shut and not demanded else [])

    def _breaks(self, step, ahead, back, rule, via, ends):
        only = rule.startswith("only_")
        if via[0][0] == "n":
            if via[0][1] != step.head or (only and not any(s.way in ends and s.allowed for s in self.exits[step.head])):
                return False
            taken = ahead[0].way in ends and (ahead[0].way != step.way or back == rule.endswith("u_turn"))
            return taken != only
        via_ways = {ref for _, ref in via}
        if ahead[0].way == step.way or not any(s.way in via_ways and s.allowed for s in self.exits[step.head]):
            return False
        inside = list(itertools.takewhile(lambda s: s.way in via_ways, ahead))
        if len(inside) == len(ahead):
            return False
        return ({s.way for s in inside} == via_ways and ahead[len(inside)].way in ends) != only


def _without_repeats(points):
    return np.array([point for point, _ in itertools.groupby(map(tuple, np.round(points, 7).tolist()))])
