"""OSM's features as boxes, lines and polygons, even where a clip has cut them."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from streetroute.streets.arrays import offsets
from streetroute.streets.osm.extract import Feature, OsmData


def boxes_of(data: OsmData) -> np.ndarray:
    """West, south, east and north of each feature; NaN for one with no known point."""
    sizes = np.array([sum(map(len, feature.lines)) for feature in data.features], int)
    points = data.positions([node for feature in data.features for line in feature.lines for node in line])
    boxes = np.array([feature.box or (np.nan,) * 4 for feature in data.features], float).reshape(-1, 4)
    starts = offsets(sizes)[:-1][sizes > 0]
    boxes[sizes > 0] = np.hstack([np.fmin.reduceat(points, starts), np.fmax.reduceat(points, starts)])
    return boxes


def lines_of(data: OsmData, feature: Feature) -> list[Any]:
    """A way, in as many parts as the clip has left."""
    points = data.positions(feature.lines[0] if feature.lines else [])
    parts = map(_known, np.split(points, np.flatnonzero(np.isnan(points[:, 0]))))
    return [shapely.linestrings(part) for part in parts if len(part) > 1]


def polygon_of(data: OsmData, feature: Feature) -> Any:
    """A closed way or a multipolygon, where a ring inside another is a hole.

    A straight line bridges what is missing of a ring. The polygon is empty if too little is left.
    """
    rings: list[np.ndarray] = []
    loose: list[np.ndarray] = []
    for line in feature.lines:
        if len(points := _known(data.positions(line))) > 1:
            (rings if line[0] == line[-1] else loose).append(points)
    if feature.kind == "r":
        merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(loose)))
        rings += _closed([shapely.get_coordinates(line) for line in merged])
    polygons = [shapely.polygons(ring) for ring in rings if len(ring) > 3]
    return shapely.make_valid(polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons))


def _known(points: np.ndarray) -> np.ndarray:
    return points[~np.isnan(points[:, 0])]


def _closed(loose: list[np.ndarray]) -> list[np.ndarray]:
    """Rings of loose lines, such as the two banks of a river: each goes on to the nearest free end."""
    rings = []
    while loose:
        ring = loose.pop()
        while loose:
            gaps = np.linalg.norm(np.array([line[[0, -1]] for line in loose]) - ring[-1], axis=2)
            if gaps.min() >= np.linalg.norm(ring[0] - ring[-1]):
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
    middle = steps.mean(axis=1)
    right = (steps[:, 1] - steps[:, 0])[:, ::-1] * (1e-3, -1e-3)
    shapely.prepare(faces)
    wet, dry = ([shapely.contains_xy(face, middle + side).sum() for face in faces] for side in (right, -right))
    return list(faces[np.array(wet) > 4 * np.array(dry)])
