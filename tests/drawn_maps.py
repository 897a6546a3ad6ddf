"""Small maps for tests, drawn in metres east and north of one spot.

city = grid(4, 4)                                    # 4 by 4 junctions, 200 m apart
city.way((0, 0), (-300, 0), oneway="yes")            # ways that share a spot share its node
city.node((200, 0), barrier="bollard")
network = city.network(tmp_path)                     # or city.write(tmp_path / "city.osm")
network.matrix([lonlat(0, 0), lonlat(600, 600)])
"""

import itertools
import math
from xml.sax.saxutils import quoteattr

import numpy as np

import streetroute

ORIGIN = (10.0, 50.0)
_METRES = 6_371_009 * math.pi / 180 * np.array([math.cos(math.radians(ORIGIN[1])), 1])


def lonlat(east, north):
    return tuple((ORIGIN + np.array([east, north]) / _METRES).round(7).tolist())


def metres(points):
    """The reverse of `lonlat`, for a point or rows of them."""
    return (np.asarray(points) - ORIGIN) * _METRES


def _tags(given):
    """In a keyword, `__` stands for a colon, and a last `_` is dropped: oneway__bus, except_."""
    return {key.replace("__", ":").rstrip("_"): str(value) for key, value in given.items() if value is not None}


class Map:
    """A spot is (east, north). A third item makes another node at the same place, as on a bridge."""

    def __init__(self):
        self.ids, self.node_tags, self.ways, self.relations = {}, {}, {}, []

    def node(self, spot, **tags):
        number = self.ids.setdefault(spot, len(self.ids) + 1)
        self.node_tags.setdefault(number, {}).update(_tags(tags))
        return number

    def way(self, *spots, highway="residential", **tags):
        number = max(self.ways, default=0) + 1
        self.ways[number] = ([self.node(spot) for spot in spots], _tags({"highway": highway, **tags}))
        return number

    def between(self, a, b):
        """The way that joins two spots directly."""
        pair = {self.ids[a], self.ids[b]}
        return next(way for way, (nodes, _) in self.ways.items() if pair in map(set, itertools.pairwise(nodes)))

    def tag(self, a, b, **tags):
        self.ways[self.between(a, b)][1].update(_tags(tags))

    def restrict(self, rule, *spots, **tags):
        """A restriction on driving through these spots: via a node for three of them, via ways for more."""
        first, *inner, last = (self.between(a, b) for a, b in itertools.pairwise(spots))
        via = [("way", way, "via") for way in inner] or [("node", self.ids[spots[1]], "via")]
        self.relation([("way", first, "from"), *via, ("way", last, "to")], restriction=rule, **tags)

    def relation(self, members, **tags):
        self.relations.append((members, _tags({"type": "restriction", **tags})))

    def elements(self):
        """Every object, as Overpass gives them."""
        found = [
            {"type": "node", "id": number, **dict(zip(("lon", "lat"), lonlat(*spot[:2]), strict=True))}
            | ({"tags": self.node_tags[number]} if self.node_tags[number] else {})
            for spot, number in self.ids.items()
        ]
        found += [{"type": "way", "id": way, "nodes": nodes, "tags": tags} for way, (nodes, tags) in self.ways.items()]
        for number, (members, tags) in enumerate(self.relations, 1):
            listed = [dict(zip(("type", "ref", "role"), member, strict=True)) for member in members]
            found.append({"type": "relation", "id": number, "members": listed, "tags": tags})
        return found

    def write(self, path):
        path.write_text(osm_xml(self.elements()), "utf-8")
        return path

    def network(self, folder, traffic="none", **settings):
        """In free flow, so that a time can be worked out from the drawing. `traffic=None` leaves the default."""
        return streetroute.load_network(self.write(folder / "map.osm"), traffic=traffic, **settings)


def osm_xml(elements):
    def opening(name, attributes):
        return f"<{name} " + " ".join(f"{key}={quoteattr(str(value))}" for key, value in attributes.items())

    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for element in elements:
        inside = [opening("nd", {"ref": node}) for node in element.get("nodes", ())]
        inside += [opening("member", member) for member in element.get("members", ())]
        inside += [opening("tag", {"k": key, "v": value}) for key, value in element.get("tags", {}).items()]
        head = opening(element["type"], {key: element[key] for key in ("id", "lon", "lat", "action") if key in element})
        lines.append(f"{head}>{''.join(part + '/>' for part in inside)}</{element['type']}>")
    return "\n".join([*lines, "</osm>\n"])


def grid(columns, rows, block=200, **tags):
    """Two-way streets from (0, 0) east and north, a way for each block. With no tags they are driven at 25 km/h."""
    city = Map()
    for column, row in itertools.product(range(columns), range(rows)):
        east, north = column * block, row * block
        if column + 1 < columns:
            city.way((east, north), (east + block, north), **tags)
        if row + 1 < rows:
            city.way((east, north), (east, north + block), **tags)
    return city
