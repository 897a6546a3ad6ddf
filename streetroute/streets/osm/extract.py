"""Raw OpenStreetMap data, from a file or from Overpass, in the one form that the builder reads."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from streetroute.streets.arrays import find
from streetroute.streets.osm.land_tags import DESTINATIONS, GROUNDS, SETTLEMENTS
from streetroute.streets.osm.tags import NODE_KEYS, WAY_KEYS, Tags
from streetroute.streets.osm.walk_tags import RAILWAYS, WALLS, WATERWAYS

UNKNOWN_DATE = "unknown"


class Wanted(NamedTuple):
    """Objects of these `kinds` ("n", "w" and "r", for multipolygons) whose `key` has one of the `values`, or any."""

    kinds: str
    key: str
    values: tuple[str, ...] = ()


# What is read beside the streets, from files and downloads alike. Of some a centre or a bounding box is enough.
OUTLINED = (
    Wanted("r", "highway", ("pedestrian", "footway")),
    Wanted("wr", "barrier", WALLS),
    Wanted("w", "railway", RAILWAYS),
    Wanted("w", "waterway", WATERWAYS),
    Wanted("wr", "natural", ("water", "coastline", "cliff")),
    *(Wanted("wr", key, tuple(values)) for key, values in GROUNDS.items()),
)
CENTRED = (
    Wanted("n", "place", SETTLEMENTS),
    *(Wanted("nwr", key, tuple(values)) for key, values in DESTINATIONS.items()),
    Wanted("nwr", "shop"),
    Wanted("nwr", "office"),
)
BOXED = (Wanted("nwr", "building"),)
FEATURES = (*BOXED, *OUTLINED, *CENTRED)
_FEATURE_KEYS = {wanted.key for wanted in FEATURES} | {"water", "intermittent", "embedded", "covered"}
_SITE_KEYS = {wanted.key for wanted in (*BOXED, *CENTRED)} | {"building:levels", "height", "name"}
_WANTED = {kind: [(key, set(values)) for kinds, key, values in FEATURES if kind in kinds] for kind in "nwr"}


class OsmWay(NamedTuple):
    nodes: Sequence[int]
    tags: Tags


class Relation(NamedTuple):
    """Members are (type, id, role), where the type is "n", "w" or "r"."""

    members: list[tuple[str, int, str]]
    tags: Tags

    @property
    def ways(self) -> list[int]:
        return [ref for kind, ref, _ in self.members if kind == "w"]


class Feature(NamedTuple):
    """One of FEATURES. Its `lines` hold node ids: a node's own, a way's, or those of each way of a multipolygon.

    A download may give no lines, but a `box`: west, south, east and north. That of a centre has no size.
    """

    kind: str
    id: int
    lines: list[Sequence[int]]
    tags: Tags
    box: Sequence[float] = ()

    @property
    def detail(self) -> float:
        """Lines tell more than a box, and a box more than a centre."""
        return self.box[2] - self.box[0] if self.box else math.inf


class OsmData:
    """The objects that the builder reads. They may be added in any order, and one that is added twice counts once.

    `ways` holds the streets and paths by their ids, and `restrictions` the turn restrictions.
    """

    def __init__(self, date: str) -> None:
        self.date = date
        self.node_tags: dict[int, Tags] = {}
        self.ways: dict[int, OsmWay] = {}
        self.restrictions: dict[int, Relation] = {}
        self._features: dict[tuple[str, int], Feature] = {}

    @functools.cached_property
    def features(self) -> list[Feature]:
        """In an order that does not depend on the source. Ask only once all are added."""
        return [self._features[key] for key in sorted(self._features)]

    def set_points(self, node_ids: np.ndarray, points: np.ndarray) -> None:
        """Give the (lon, lat) of all nodes. They are kept in the order of their ids, to OSM's seven decimals."""
        self.node_ids, rows = np.unique(node_ids, return_index=True)
        self.points = points[rows].round(7)

    def positions(self, nodes: Sequence[int]) -> np.ndarray:
        """The (lon, lat) of some nodes; NaN for one that was clipped off."""
        at = find(self.node_ids, np.asarray(nodes, np.int64))
        return np.where(at[:, None] < 0, np.nan, self.points[at])

    def add_node(self, number: int, tags: Tags) -> None:
        if tags:
            if not tags.keys().isdisjoint(NODE_KEYS):
                self.node_tags[number] = tags
            self.add_feature("n", number, [[number]], tags)

    def add_way(self, number: int, nodes: Sequence[int], tags: Tags) -> None:
        if "highway" in tags:
            self.ways[number] = OsmWay(nodes, way_tags(tags))
        self.add_feature("w", number, [nodes], tags)

    def add_relation(self, number: int, relation: Relation, lines: Mapping[int, Sequence[int]]) -> None:
        """`lines` holds the nodes of those of its ways that the source has."""
        if is_restriction(relation.tags):
            self.restrictions[number] = relation
        elif own := [lines[way] for way in relation.ways if way in lines]:
            self.add_feature("r", number, own, relation.tags)

    def add_feature(
        self, kind: str, number: int, lines: list[Sequence[int]], tags: Tags, box: Sequence[float] = ()
    ) -> None:
        """Keep an object if it is one of FEATURES, in the greatest detail in which it comes."""
        if is_feature(kind, tags):
            feature = Feature(kind, number, lines, _feature_tags(kind, tags), box)
            if feature.detail >= self._features.get((kind, number), feature).detail:
                self._features[kind, number] = feature


def way_tags(tags: Tags) -> dict[str, str]:
    """Those that the rules for shuttles and walkers read."""
    return {key: value for key, value in tags.items() if _is_way_key(key)}


@functools.lru_cache(10_000)
def _is_way_key(key: str) -> bool:
    return bool(WAY_KEYS.fullmatch(key))


def is_restriction(tags: Tags) -> bool:
    return tags.get("type", "").startswith("restriction")


def is_feature(kind: str, tags: Tags) -> bool:
    if kind == "r" and tags.get("type") != "multipolygon":
        return False
    return any(key in tags and (not values or tags[key] in values) for key, values in _WANTED[kind])


def _feature_tags(kind: str, tags: Tags) -> dict[str, str]:
    """Those that are read. A node or a plain building can only be a site, whatever else it is tagged as."""
    if kind == "n" or ("building" in tags and "barrier" not in tags and "highway" not in tags):
        return {key: value for key, value in tags.items() if value and key in _SITE_KEYS}
    return {key: value for key, value in tags.items() if key in _FEATURE_KEYS or _is_way_key(key)}
