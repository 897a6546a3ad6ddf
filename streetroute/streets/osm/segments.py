"""Cut the ways that can be driven or walked into straight segments between points."""

from dataclasses import dataclass

import numpy as np

from streetroute.streets.arrays import find, offsets, owners, subdivide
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
    way_ids, ways, roads, walkways = [], [], [], []
    # Most ways share their tags with others, so each set of tags is read once.
    meanings: dict[tuple, tuple[tags.Road | None, walk_tags.Walkway | None]] = {}
    for number, way in sorted((data.ways | _squares(data)).items()):
        key = tuple(item for item in way.tags.items() if item[0] not in ("name", "ref"))
        if key not in meanings:
            meanings[key] = tags.road(way.tags, profile, private_roads), walk_tags.walkway(way.tags)
        road, walkway = meanings[key]
        if road or walkway:
            way_ids.append(number)
            ways.append(way)
            roads.append(road)
            walkways.append(walkway)
    refs = np.array([node for way in ways for node in way.nodes], np.int64)
    way_of = owners(offsets([len(way.nodes) for way in ways]))
    point_ids, _, rows = np.intersect1d(refs, data.node_ids, return_indices=True)
    at = find(point_ids, refs)
    # A node that was clipped off breaks its way there.
    linked = (way_of[:-1] == way_of[1:]) & (at[:-1] >= 0) & (at[1:] >= 0) & (at[:-1] != at[1:])
    points, tail, head, whole = _shortened(data.points[rows], at[:-1][linked], at[1:][linked])
    tagged = find(point_ids, list(data.node_tags)).tolist()
    return Segments(
        points=points,
        point_ids=np.pad(point_ids, (0, len(points) - len(point_ids)), constant_values=NO_ID),
        point_tags={point: found for point, found in zip(tagged, data.node_tags.values(), strict=True) if point >= 0},
        tail=tail,
        head=head,
        way=way_of[:-1][linked][whole],
        metres=distance_m(points[tail], points[head]),
        way_ids=np.array(way_ids, np.int64),
        way_tags=[way.tags for way in ways],
        roads=roads,
        walkways=walkways,
    )


def _shortened(points: np.ndarray, tail: np.ndarray, head: np.ndarray) -> tuple[np.ndarray, ...]:
    """Cut long segments into equal parts. Returns all the points, and each part's tail, head and whole segment."""
    parts = np.maximum(1, np.ceil(distance_m(points[tail], points[head]) / STOP_SPACING_M)).astype(int)
    whole, part = subdivide(parts)
    tail = tail[whole]
    head = head[whole]
    inner = part > 0
    extra = points[tail] + (points[head] - points[tail]) * (part / parts[whole])[:, None]
    tail[inner] = head[np.roll(inner, -1)] = len(points) + np.arange(inner.sum())
    return np.vstack([points, extra[inner].round(7)]), tail, head, whole


def _squares(data: OsmData) -> dict[int, OsmWay]:
    """The edges of pedestrian areas that are mapped as multipolygons, as ways with ids of their own."""
    areas = [feature for feature in data.features if feature.kind == "r" and "highway" in feature.tags]
    edges = [OsmWay(line, {**area.tags, "area": f"relation/{area.id}"}) for area in areas for line in area.lines]
    return dict(enumerate(edges, max(data.ways, default=0) + 1))
