"""The Overpass query: all that is read from a file, so that a download gives the same network."""

from collections.abc import Iterable, Sequence

import numpy as np

from streetroute.streets.osm.extract import CENTRED, OUTLINED
from streetroute.streets.osm.land_tags import EMPTY_BUILDINGS, HOUSES

_TYPES = {"n": "node", "w": "way", "r": 'rel["type"="multipolygon"]', "nwr": "nwr"}


def overpass_query(rings: Sequence[np.ndarray]) -> str:
    """For what lies in or crosses some closed rings of (lon, lat).

    Buildings are most of a map, so houses come as centres, and other buildings as boxes, which tell their size.
    """
    polygons = [" ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in ring[:-1]) for ring in rings]

    def within(*filters: str) -> str:
        return "".join(f'{wanted}(poly:"{polygon}");' for wanted in filters for polygon in polygons)

    ways = within('way["highway"]')
    outlined = within(*(_TYPES[kind] + _tag(key, values) for kinds, key, values in OUTLINED for kind in kinds))
    # `>` adds the member ways of a multipolygon, and all nodes.
    parts = '.ways;node(w.ways);rel(bw.ways)["type"~"^restriction"];.features;.features >;'
    boxed = within(f'nwr["building"]["building"!~"{_any_of((*HOUSES, *EMPTY_BUILDINGS))}"]')
    centred = within(
        "nwr" + _tag("building", HOUSES), *(_TYPES[kinds] + _tag(key, values) for kinds, key, values in CENTRED)
    )
    return (
        f"[out:json][timeout:300];({ways})->.ways;({outlined})->.features;({parts});out body qt;"
        f"({boxed});out tags bb qt;({centred});out tags center qt;"
    )


def _tag(key: str, values: Sequence[str]) -> str:
    return f'["{key}"~"{_any_of(values)}"]' if values else f'["{key}"]'


def _any_of(values: Iterable[str]) -> str:
    return f"^({'|'.join(values)})$"
