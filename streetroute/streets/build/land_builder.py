"""OSM's features in, Land out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from streetroute.streets.arrays import offsets
from streetroute.streets.geometry import METRES_A_DEGREE, metres_a_degree
from streetroute.streets.land import DEGREES_A_UNIT, Land
from streetroute.streets.osm import land_tags
from streetroute.streets.osm.extract import Feature, OsmData
from streetroute.streets.osm.land_tags import AREAS, LINES, PLACES, USES
from streetroute.streets.osm.outlines import boxes_of, lines_of, polygon_of, sea

_MARGIN_M = 200.0
_TOLERANCE_M = 3.0
_SMALLEST_AREA_M2, _SMALLEST_NAMED_AREA_M2 = 300.0, 10_000.0
# A building is known by its bounding box, which a download gives cheaply. It fills about this much of it.
_FOOTPRINT_SHARE = 0.6


def build_land(data: OsmData, street_points: np.ndarray) -> Land:
    """The land within a short way of the box round the streets."""
    metres = metres_a_degree(street_points[0, 1])
    margin = _MARGIN_M / metres
    frame = shapely.box(*street_points.min(axis=0) - margin, *street_points.max(axis=0) + margin)
    features = data.features
    boxes = boxes_of(data)
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    footprints = _FOOTPRINT_SHARE * ((boxes[:, 2:] - boxes[:, :2]) * metres).prod(axis=1)
    framed = np.flatnonzero(shapely.intersects_xy(frame, centres)).tolist()

    polygons, kinds, names = _areas(data, frame, metres.prod())
    places = [
        (PLACES.index(kind), features[at].tags["name"], centres[at])
        for at in framed
        if "name" in features[at].tags and (kind := land_tags.place_of(features[at].tags))
    ]
    large = shapely.area(polygons) * metres.prod() > _SMALLEST_NAMED_AREA_M2
    places += [
        (PLACES.index(AREAS[kind]), name, polygon.point_on_surface().coords[0])
        for polygon, kind, name in zip(polygons[large], kinds[large], names[large], strict=True)
        if name and AREAS[kind] in PLACES
    ]
    rings, ring_owner = shapely.get_rings(polygons, return_index=True)
    arrays = (
        *_sites([features[at] for at in framed], centres[framed], footprints[framed], polygons, kinds),
        kinds.astype(np.uint8),
        offsets(np.bincount(ring_owner, minlength=len(polygons))),
        *_packed(rings),
        *_lines(data, frame),
        *_places(places),
    )
    return Land._make(arrays)


def _areas(data: OsmData, frame: Any, m2: float) -> tuple[np.ndarray, ...]:
    """Simple polygons from the largest down, with the kind and the name of each."""
    coast = [line for item in data.features if item.tags.get("natural") == "coastline" for line in lines_of(data, item)]
    found = [(face, AREAS.index("water"), "") for face in sea(coast, frame)]
    found += [
        (polygon_of(data, feature), AREAS.index(kind), feature.tags.get("name", ""))
        for feature in data.features
        if feature.kind != "n" and (kind := land_tags.area_of(feature.tags))
    ]
    shapes, kinds, names = (np.array([row[column] for row in found], object) for column in range(3))
    # Twice, since a mended shape may be a collection of multipolygons.
    parts, whole = shapely.get_parts(shapely.intersection(shapes, frame), return_index=True)
    parts, part = shapely.get_parts(parts, return_index=True)
    parts, sizes = shapely.simplify(parts, _TOLERANCE_M / METRES_A_DEGREE), shapely.area(parts) * m2
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= _SMALLEST_AREA_M2)]
    return parts[order], kinds[whole[part[order]]].astype(int), names[whole[part[order]]]


def _sites(
    features: Sequence[Feature], centres: np.ndarray, footprints: np.ndarray, polygons: np.ndarray, kinds: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The four `site_` arrays of Land. A building of unknown use takes that of the area round it."""
    found = [
        (at, USES.index(site[0]), site[1], feature.tags.get("building", "no") != "no", feature.kind == "n")
        for at, (feature, footprint) in enumerate(zip(features, footprints.tolist(), strict=True))
        if (site := land_tags.site_of(feature.tags, footprint))
    ]
    at, use, floor_m2, building, node = np.array(found, float).reshape(-1, 5).T
    at = at.astype(int)
    use = use.astype(np.uint8)
    building = building > 0
    points = shapely.points(centres[at])
    unknown = np.flatnonzero(use == USES.index("unknown"))
    use_of_area = np.array([USES.index(kind if kind in USES else "unknown") for kind in AREAS])[kinds]
    used = np.flatnonzero(use_of_area != USES.index("unknown"))
    # Pairs come by area, so the smallest area round a building has the last word.
    area, within = shapely.STRtree(points[unknown]).query(polygons[used], "intersects")
    use[unknown[within]] = use_of_area[used[area]]
    # The grounds of a school or the like stand for it only where its buildings are not mapped.
    keep = np.ones(len(at), bool)
    for kind in ("school", "clinic"):
        grounds = polygons[kinds == AREAS.index(kind)]
        of_kind = use == USES.index(kind)
        built = np.unique(shapely.STRtree(points[of_kind & building]).query(grounds, "intersects")[0])
        outlined = np.flatnonzero(of_kind & ~building & (node == 0))
        keep[outlined[shapely.STRtree(points[outlined]).query(shapely.envelope(grounds[built]))[1]]] = False
    return _whole(centres[at[keep]]), use[keep], floor_m2[keep].astype(np.float32), building[keep]


def _lines(data: OsmData, frame: Any) -> tuple[np.ndarray, ...]:
    """The three `line_` arrays of Land."""
    ways: dict[str, list[Any]] = {kind: [] for kind in LINES}
    for feature in data.features:
        if feature.kind == "w" and (kind := land_tags.line_of(feature.tags)):
            ways[kind] += lines_of(data, feature)
    merged = (shapely.line_merge(shapely.MultiLineString(ways[kind])) for kind in LINES)
    lines, kinds = shapely.get_parts([shapely.clip_by_rect(line, *frame.bounds) for line in merged], return_index=True)
    return kinds.astype(np.uint8), *_packed(shapely.simplify(lines, _TOLERANCE_M / METRES_A_DEGREE))


def _places(places: list[tuple[int, str, Any]]) -> tuple[np.ndarray, ...]:
    """The `place_` arrays of Land, and their names.

    A name counts once for each square kilometre or so, since a station has a point for each of its lines.
    """
    once: dict[Any, tuple[int, str, Any]] = {}
    for kind, name, point in sorted(places, key=lambda place: place[0]):
        once.setdefault((name, *np.round(point, 2)), (kind, " ".join(name.split()), point))
    kinds, names, points = ([place[column] for place in once.values()] for column in range(3))
    text = "\n".join(map(str, names)).encode(errors="replace")
    return np.array(kinds, np.uint8), _whole(np.array(points, float).reshape(-1, 2)), np.frombuffer(text, np.uint8)


def _packed(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return offsets(shapely.get_num_coordinates(lines)), _whole(shapely.get_coordinates(lines))


def _whole(points: np.ndarray) -> np.ndarray:
    return np.rint(points / DEGREES_A_UNIT).astype(np.int32)
