"""Raw OpenStreetMap data, from a file or from Overpass, in the one form that the builder reads."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from streetroute.network.tags import WAY_KEYS, Tags
from streetroute.network.walk_tags import RAILWAYS, WALLS, WATERWAYS

UNKNOWN_DATE = "unknown"


class Wanted(NamedTuple):
    """Objects of these `kinds` ("n", "w" and "r", for multipolygons) whose `key` has one of the `values`, or any."""

    kinds: str
    key: str
    values: tuple[str, ...] = ()


# What is read beside the streets, from files and downloads alike.
FEATURES = (
    Wanted("r", "highway", ("pedestrian", "footway")),
    Wanted("wr", "barrier", WALLS),
    Wanted("w", "railway", RAILWAYS),
    Wanted("w", "waterway", WATERWAYS),
    Wanted("wr", "natural", ("water", "coastline", "cliff")),
)
_FEATURE_KEYS = {wanted.key for wanted in FEATURES} | {"water", "intermittent", "embedded", "covered"}


class Way(NamedTuple):
    id: int
    nodes: list[int]
    tags: Tags


class Relation(NamedTuple):
    """Members are (type, id, role), where the type is "n", "w" or "r"."""

    members: list[tuple[str, int, str]]
    tags: Tags


class Feature(NamedTuple):
    """One of FEATURES. Its `lines` hold node ids: a node's own, a way's, or those of each way of a multipolygon."""

    kind: str
    id: int
    lines: list[Sequence[int]]
    tags: Tags


@dataclass
class OsmData:
    """`date` is the source's own, or else that of its newest street. `points` holds the (lon, lat) of `node_ids`."""

    node_ids: np.ndarray
    points: np.ndarray
    date: str
    node_tags: dict[int, Tags] = field(default_factory=dict)
    ways: list[Way] = field(default_factory=list)
    relations: list[Relation] = field(default_factory=list)
    features: list[Feature] = field(default_factory=list)


def way_tags(tags: Iterable[tuple[str, str]]) -> dict[str, str]:
    return {key: value for key, value in tags if WAY_KEYS.fullmatch(key)}


def is_feature(kind: str, tags: Tags) -> bool:
    if kind == "r" and tags.get("type") != "multipolygon":
        return False
    return any(kind in kinds and key in tags and (not values or tags[key] in values) for kinds, key, values in FEATURES)


def feature_tags(tags: Iterable[tuple[str, str]]) -> dict[str, str]:
    return {key: value for key, value in tags if key in _FEATURE_KEYS or WAY_KEYS.fullmatch(key)}
