"""Cut the ways that can be driven or walked into straight segments between points."""

from dataclasses import dataclass

import numpy as np

from streetroute.streets.arrays import offsets, owners
from streetroute.streets.geometry import distance_m
from streetroute.streets.osm import tags, walk_tags
from streetroute.streets.osm.extract import OsmData, OsmWay

# A little under the promised 100 m, so that it holds under any figure of the earth.
STOP_SPACING_M = 99.0
NO_ID = np.iinfo(np.int64).min


@dataclass
class Segments:
    """Segment s runs from point `tail[s]` to `head[s]` along way number `way[s]`; a way's are in its order.

    Points are OSM nodes, and extra ones (with the id NO_ID) that keep segments short.
    """

    points: np.ndarray
    point_ids: np.ndarray
    point_tags: dict[int, tags.Tags]
    tail: np.ndarray
    head: np.ndarray
    way: np.ndarray
    metres: np.ndarray
    way_ids: np.ndarray
    way_tags: list[tags.Tags]
    roads: list[tags.Road | None]
    walkways: list[walk_tags.Walkway | None]


def cut_segments(data: OsmData, profile: str, private_roads: bool) -> Segments:
    ways, roads, walkways = [], [], []
    meanings: dict[tuple, tuple[tags.Road | None, walk_tags.Walkway | None]] = {}
    for _, way in sorted({way.id: way for way in (*data.ways, *_squares(data))}.items()):
        key = tuple(item for item in way.tags.items() if item[0] not in ("name", "ref"))
        if key not in meanings:
            meanings[key] = tags.road(way.tags, profile, private_roads), walk_tags.walkway(way.tags)
        if any(meanings[key]):
            ways.append(way)
            roads.append(meanings[key][0])
            walkways.append(meanings[key][1])
    refs = np.array([node for way in ways for node in way.nodes], np.int64)
    way_of = owners(offsets(np.array([len(way.nodes) for way in ways], int)))
    point_ids, _, rows = np.intersect1d(refs, data.node_ids, return_indices=True)
    points, at = data.points[rows], find(point_ids, refs)
    # A node that was clipped off breaks its way there.
    whole = (way_of[:-1] == way_of[1:]) & (at[:-1] >= 0) & (at[1:] >= 0) & (at[:-1] != at[1:])
    tail, head, way_of = at[:-1][whole], at[1:][whole], way_of[:-1][whole]
    tagged = find(point_ids, np.array(list(data.node_tags), np.int64)).tolist()
    point_tags = {point: found for point, found in zip(tagged, data.node_tags.values(), strict=True) if point >= 0}

    parts = np.maximum(1, np.ceil(distance_m(points[tail], points[head]) / STOP_SPACING_M)).astype(int)
    first = offsets(parts)
    whole_of = owners(first)
    step = np.arange(first[-1]) - first[whole_of]
    inner = step > 0
    ends = points[tail[whole_of][inner]], points[head[whole_of][inner]]
    extra = (ends[0] + (ends[1] - ends[0]) * (step / parts[whole_of])[inner, None]).round(7)
    tail = np.where(inner, len(points) + np.cumsum(inner) - 1, tail[whole_of])
    head = np.where(step == parts[whole_of] - 1, head[whole_of], np.roll(tail, -1))
    points, point_ids = np.vstack([points, extra]), np.append(point_ids, np.full(len(extra), NO_ID))
    metres, way_ids = distance_m(points[tail], points[head]), np.array([way.id for way in ways], np.int64)
    way_tags = [way.tags for way in ways]
    return Segments(
        points, point_ids, point_tags, tail, head, way_of[whole_of], metres, way_ids, way_tags, roads, walkways
    )


def _squares(data: OsmData) -> list[OsmWay]:
    """The edges of pedestrian areas that are mapped as multipolygons, as ways with ids of their own."""
    areas = [feature for feature in data.features if feature.kind == "r" and "highway" in feature.tags]
    edges = [(list(line), {**area.tags, "area": f"relation/{area.id}"}) for area in areas for line in area.lines]
    return [
        OsmWay(number, *edge) for number, edge in enumerate(edges, max((way.id for way in data.ways), default=0) + 1)
    ]


def find(sorted_ids: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Where each id stands in a sorted array, or -1."""
    if not len(sorted_ids):
        return np.full(len(ids), -1)
    at = np.minimum(np.searchsorted(sorted_ids, ids), len(sorted_ids) - 1)
    return np.where(sorted_ids[at] == ids, at, -1)
