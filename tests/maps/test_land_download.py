"""The query is answered as Overpass would, so that whatever it fails to ask for is missing."""

import re

import numpy as np

from tests.drawn_maps import lonlat
from tests.streets.test_land import sites, town

TYPES = {"node": {"node"}, "way": {"way"}, "rel": {"relation"}, "nwr": {"node", "way", "relation"}}


def passes(tags, key, test, value):
    matches = key in tags and bool(re.search(value, tags[key]))
    return {"": key in tags, "=": tags.get(key) == value, "~": matches, "!~": not matches}[test]


def selected(elements, statements):
    return [
        element
        for kind, filters in re.findall(r'(node|way|rel|nwr)((?:\["[^]]*\])+)\(poly', statements)
        for element in elements
        if element["type"] in TYPES[kind]
        and all(passes(element.get("tags", {}), *one) for one in re.findall(r'\["([^"]*)"(=|!?~)?"?([^]"]*)', filters))
    ]


def answer(query, elements):
    by_id = {(element["type"], element["id"]): element for element in elements}

    def with_members(element):
        members = [("node", node) for node in element.get("nodes", ())]
        members += [(member["type"], member["ref"]) for member in element.get("members", ())]
        return [element, *(part for member in members for part in with_members(by_id[member]))]

    def located(element, form):
        points = np.array([(part["lon"], part["lat"]) for part in with_members(element) if "lon" in part])
        box = dict(zip(("minlon", "minlat", "maxlon", "maxlat"), [*points.min(0), *points.max(0)], strict=True))
        centre = dict(zip(("lon", "lat"), (points.min(0) + points.max(0)) / 2, strict=True))
        place = centre if element["type"] == "node" else {"bounds": box} if form == "bb" else {"center": centre}
        return {key: element[key] for key in ("type", "id", "tags")} | place

    reply = []
    for statements, form in re.findall(r"(.*?)out (?:tags )?(body|bb|center) qt;", query):
        for element in selected(elements, statements):
            reply += with_members(element) if form == "body" else [located(element, form)]
    return {"elements": reply}


def test_a_download_gives_the_land_of_the_file_without_the_outlines_of_buildings(services, tmp_path):
    city, box = town(), (*lonlat(0, 0), *lonlat(1_000, 1_000))
    services.play(overpass=[{"elements": city.elements()}])
    services.import_network(bbox=box)
    reply = answer(services.calls[0].fields["data"], city.elements())
    assert not any("nodes" in element for element in reply["elements"] if "building" in element.get("tags", {}))

    services.play(overpass=[reply])
    downloaded, read = services.import_network(bbox=box, margin=0).land, city.network(tmp_path).land
    assert len(services.calls) == 2
    assert sites(downloaded) == sites(read)
    assert all(np.array_equal(a, b) for a, b in zip(downloaded[4:], read[4:], strict=True))
