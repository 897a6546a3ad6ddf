"""A drawn town, 2 km square, and what the tests of generated demand do with it."""

import json

import numpy as np
import shapely

from tests.drawn_maps import grid, lonlat, metres

HOUSES = [(x, y) for x in (30, 230, 430) for y in range(30, 2_000, 200)]
FLATS, OFFICE, SHOP = (630, 1_030), (1_830, 1_830), (1_230, 230)
_CORNERS = ((-1, -1), (1, -1), (1, 1), (-1, 1))


def block(city, centre, side, **tags):
    """A closed square way on nodes of its own."""
    corners = [(centre[0] + x * side / 2, centre[1] + y * side / 2, len(city.ways)) for x, y in _CORNERS]
    return city.way(*corners, corners[0], highway=None, **tags)


def built_town():
    """Houses in the west, and work in the east. The flats have the floor of 12 houses, and the office of 3 shops."""
    city = grid(11, 11, highway="unclassified")
    for house in HOUSES:
        block(city, house, 12, building="house")
    block(city, FLATS, 25, building="apartments", building__levels=4)
    block(city, OFFICE, 50, building="office", building__levels=3)
    city.node(SHOP, shop="supermarket")
    block(city, (1_030, 1_030), 8, building="garage")
    return city


def ends(trips):
    """The origins and the destinations, in the drawing's metres."""
    return [metres(trips[[f"{end}_lon", f"{end}_lat"]].to_numpy()) for end in ("origin", "destination")]


def lengths(trips):
    return np.hypot(*np.subtract(*ends(trips)).T)


def at(points, *spots):
    return (np.abs(points[:, None] - np.array(spots)).max(axis=2) < 1).any(axis=1)


def within(points, west, south, east, north):
    return ((points >= (west, south)) & (points <= (east, north))).all(axis=1)


def polygons(path, *features):
    """A GeoJSON file of (box in metres, properties)."""
    shapes = [
        {"type": "Feature", "properties": properties, "geometry": shapely.geometry.mapping(square)}
        for box, properties in features
        for square in [shapely.box(*lonlat(*box[:2]), *lonlat(*box[2:]))]
    ]
    return written(path, json.dumps({"type": "FeatureCollection", "features": shapes}))


def written(path, text):
    path.write_text(text, "utf-8")
    return path
