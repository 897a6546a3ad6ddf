"""Raw OpenStreetMap data, from a file or from Overpass, in the one form that the builder reads."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from streetroute.streets.osm.land_tags import DESTINATIONS, GROUNDS, SETTLEMENTS
from streetroute.streets.osm.tags import WAY_KEYS, Tags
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
_SITE_KEYS = (*(wanted.key for wanted in (*BOXED, *CENTRED)), "building:levels", "height", "name")
_WANTED = {kind: [(key, set(values)) for kinds, key, values in FEATURES if kind in kinds] for kind in "nwr"}


class OsmWay(NamedTuple):
    id: int
    nodes: list[int]
    tags: Tags


class Relation(NamedTuple):
    """Members are (type, id, role), where the type is "n", "w" or "r"."""

    members: list[tuple[str, int, str]]
    tags: Tags


class Feature(NamedTuple):
    """One of FEATURES. Its `lines` hold node ids: a node's own, a way's, or those of each way of a multipolygon.

    A download may give no lines, but a `box`: west, south, east and north. That of a centre has no size.
    """

    kind: str
    id: int
    lines: list[Sequence[int]]
    tags: Tags
    box: tuple[float, float, float, float] | None = None


@dataclass
class OsmData:
    """`date` is the source's own, or else that of its newest street. `points` holds the (lon, lat) of `node_ids`."""

    node_ids: np.ndarray
    points: np.ndarray
    date: str
    node_tags: dict[int, Tags] = field(default_factory=dict)
    ways: list[OsmWay] = field(default_factory=list)
    relations: list[Relation] = field(default_factory=list)
    features: list[Feature] = field(default_factory=list)


def way_tags(tags: Iterable[tuple[str, str]]) -> dict[str, str]:
    return {key: value for key, value in tags if _is_way_key(key)}


@functools.lru_cache(10_000)
def _is_way_key(key: str) -> bool:
    return bool(WAY_KEYS.fullmatch(key))


def is_feature(kind: str, tags: Tags) -> bool:
    if kind == "r" and tags.get("type") != "multipolygon":
        return False
    return any(key in tags and (not values or tags[key] in values) for key, values in _WANTED[kind])


def feature_tags(kind: str, tags: Any) -> dict[str, str]:
    """From a dict or from libosmium's list, in which asking for a few keys is far quicker than going through all."""
    if kind == "n" or ("building" in tags and "barrier" not in tags and "highway" not in tags):
        return {key: value for key in _SITE_KEYS if (value := tags.get(key))}
    pairs = tags.items() if isinstance(tags, dict) else tags
    return {key: value for key, value in pairs if key in _FEATURE_KEYS or _is_way_key(key)}
