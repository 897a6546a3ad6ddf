"""OSM's features as boxes, lines and polygons, even where a clip has cut them."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from streetroute.streets.arrays import offsets
from streetroute.streets.osm.extract import Feature, OsmData
from streetroute.streets.osm.segments import find


class Outlines:
    def __init__(self, data: OsmData) -> None:
        order = np.argsort(data.node_ids)
        self._ids, self._points = data.node_ids[order], np.vstack([data.points[order], [np.nan, np.nan]])

    def _positions(self, nodes: Sequence[int]) -> np.ndarray:
        """NaN for a node that was clipped off."""
        return self._points[find(self._ids, np.asarray(nodes, np.int64))]

    def boxes(self, features: Sequence[Feature]) -> np.ndarray:
        """West, south, east and north of each feature; NaN for one with no known point."""
        sizes = np.array([sum(map(len, feature.lines)) for feature in features], int)
        points = self._positions([node for feature in features for line in feature.lines for node in line])
        boxes = np.array([feature.box or (np.nan,) * 4 for feature in features], float).reshape(-1, 4)
        starts = offsets(sizes)[:-1][sizes > 0]
        boxes[sizes > 0] = np.hstack([np.fmin.reduceat(points, starts), np.fmax.reduceat(points, starts)])
        return boxes

    def lines(self, feature: Feature) -> list[Any]:
        """A way, in as many parts as the clip has left."""
        points = self._positions(feature.lines[0]) if feature.lines else np.zeros((0, 2))
        parts = (part[~np.isnan(part[:, 0])] for part in np.split(points, np.flatnonzero(np.isnan(points[:, 0]))))
        return [shapely.linestrings(part) for part in parts if len(part) > 1]

    def polygon(self, feature: Feature) -> Any:
        """A closed way or a multipolygon, where a ring inside another is a hole. A straight line bridges what is
        missing of a ring. It is empty if too little is left."""
        rings: list[np.ndarray] = []
        loose: list[np.ndarray] = []
        for chain in _chained(feature.lines):
            points = self._positions(chain)
            if len(points := points[~np.isnan(points[:, 0])]) > 1:
                (rings if chain[0] == chain[-1] else loose).append(points)
        rings += _closed(loose) if feature.kind == "r" else []
        polygons = [shapely.polygons(ring) for ring in rings if len(ring) > 3]
        return shapely.make_valid(polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons))


def _chained(lines: Sequence[Sequence[int]]) -> list[list[int]]:
    """Join the lines that end at the same node."""
    closed, by_end = [], dict[int, list[int]]()
    for line in filter(len, lines):
        chain = list(line)
        for _ in range(2):
            if chain[0] != chain[-1] and (other := by_end.pop(chain[-1], None)):
                other = other if other[0] == chain[-1] else other[::-1]
                del by_end[other[-1]]
                chain += other[1:]
            chain.reverse()
        if chain[0] == chain[-1]:
            closed.append(chain)
        else:
            by_end[chain[0]] = by_end[chain[-1]] = chain
    return closed + [chain for end, chain in by_end.items() if end == chain[0]]


def _closed(loose: list[np.ndarray]) -> list[np.ndarray]:
    """Rings of loose lines, such as the two banks of a river: each goes on to the nearest free end."""
    rings = []
    while loose:
        ring = loose.pop()
        while loose:
            gaps = np.linalg.norm(np.array([line[[0, -1]] for line in loose]) - ring[-1], axis=2)
            if gaps.min() > np.linalg.norm(ring[0] - ring[-1]):
                break
            line, end = divmod(int(gaps.argmin()), 2)
            ring = np.vstack([ring, loose.pop(line)[:: -1 if end else 1]])
        rings.append(ring)
    return rings


def sea(coast: Sequence[Any], frame: Any) -> list[Any]:
    """The parts of a frame that lie right of the coastlines, which is where OSM has the sea."""
    lines = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(coast)), directed=True))
    if not len(lines):
        return []
    # A coast that the clip has cut short goes straight on to the frame's edge.
    ends = [end for line in lines for end in shapely.get_parts(line.boundary) if frame.contains(end)]
    reaches = [np.array(shapely.shortest_line(end, frame.exterior).coords) for end in ends]
    reaches = [shapely.linestrings([end, edge + (edge - end) * 0.01]) for end, edge in reaches]
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([*lines, *reaches, frame.exterior])]))
    faces = faces[shapely.contains(frame, shapely.point_on_surface(faces))]
    steps = np.array([step for line in lines for step in itertools.pairwise(line.coords)])
    middle, right = steps.mean(axis=1), (steps[:, 1] - steps[:, 0])[:, ::-1] * (1e-3, -1e-3)
    shapely.prepare(faces)
    wet, dry = ([shapely.contains_xy(face, middle + side).sum() for face in faces] for side in (right, -right))
    return list(faces[np.array(wet) > 4 * np.array(dry)])
