"""The Overpass query: all that is read from a file, so that a download gives the same network."""

from collections.abc import Sequence

import numpy as np

from streetroute.network.osm import FEATURES

_TYPES = {"n": "node", "w": "way", "r": 'rel["type"="multipolygon"]'}


def overpass_query(rings: Sequence[np.ndarray]) -> str:
    """For what lies in or crosses some closed rings of (lon, lat)."""
    polygons = [" ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in ring[:-1]) for ring in rings]

    def within(*filters: str) -> str:
        return "".join(f'{wanted}(poly:"{polygon}");' for wanted in filters for polygon in polygons)

    ways = within('way["highway"]')
    features = within(*(_TYPES[kind] + _tag(key, values) for kinds, key, values in FEATURES for kind in kinds))
    # `>` adds the member ways of a multipolygon, and all nodes.
    parts = '.ways;node(w.ways);rel(bw.ways)["type"~"^restriction"];.features;.features >;'
    return f"[out:json][timeout:300];({ways})->.ways;({features})->.features;({parts});out body qt;"


def _tag(key: str, values: Sequence[str]) -> str:
    return f'["{key}"~"^({"|".join(values)})$"]' if values else f'["{key}"]'
