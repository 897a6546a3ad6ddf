"""Raw OpenStreetMap data, from a file or from Overpass, in the one form that the builder reads."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from streetroute.network.tags import WAY_KEYS, Tags

UNKNOWN_DATE = "unknown"


class Way(NamedTuple):
    id: int
    nodes: list[int]
    tags: Tags


class Relation(NamedTuple):
    """Members are (type, id, role), where the type is "n", "w" or "r"."""

    members: list[tuple[str, int, str]]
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


def way_tags(tags: Iterable[tuple[str, str]]) -> dict[str, str]:
    return {key: value for key, value in tags if WAY_KEYS.fullmatch(key)}
