"""OSM files as they come, and clipping them."""

import bz2
import gzip
import json
import pickle

import numpy as np
import osmium
import pytest
import shapely

import streetroute
from streetroute import InputError
from streetroute.maps.osm import files
from tests.drawn_maps import Map, grid, lonlat, osm_xml
from tests.streets.probes import stop_spots


def town():
    city = grid(3, 3, block=90)
    city.tag((0, 0), (90, 0), oneway="yes", name="Große Straße")
    city.node((90, 180), barrier="bollard")
    city.restrict("no_straight_on", (0, 90), (90, 90), (180, 90))
    return city


XML = osm_xml(town().elements())
POINTS = [lonlat(*spot) for spot in town().ids]


def load(folder, content, name="map.osm"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return streetroute.load_network(folder / name)


def as_pbf(folder):
    with osmium.SimpleWriter(folder / "written.osm.pbf") as writer:
        for item in osmium.FileProcessor(town().write(folder / "written.osm")):
            writer.add(item)
    return (folder / "written.osm.pbf").read_bytes()


def negated(element):
    members = [member | {"ref": -member["ref"]} for member in element.get("members", ())]
    return element | {"id": -element["id"], "nodes": [-node for node in element.get("nodes", ())], "members": members}


DELETED = {"type": "way", "id": 99, "action": "delete", "nodes": [1, 9], "tags": {"highway": "primary"}}
FORMS = {
    "map.osm.gz": gzip.compress(XML.encode()),
    "map.osm.bz2": bz2.compress(XML.encode()),
    "map": XML,
    "packed.osm": gzip.compress(XML.encode()),
    "Große Karte.OSM": XML,
    "marked.osm": XML.encode("utf-8-sig"),
    "wide.osm": XML.replace("UTF-8", "UTF-16").encode("utf-16"),
    "latin.osm": XML.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "unsorted.osm": osm_xml(np.random.default_rng(0).permutation(town().elements())),
    "negative.osm": osm_xml(map(negated, town().elements())),
    "doubled.osm": osm_xml(town().elements() * 2),
    "edited.osm": osm_xml([*town().elements(), DELETED]),
    "edited-wide.osm": osm_xml([*town().elements(), DELETED]).replace("UTF-8", "UTF-16").encode("utf-16"),
    "map.osm.pbf": None,
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_of_a_file_gives_the_same_times(tmp_path, name):
    expected, network = load(tmp_path, XML), load(tmp_path, FORMS[name] or as_pbf(tmp_path), name)
    np.testing.assert_array_equal(network.matrix(POINTS), expected.matrix(POINTS))
    assert (network.info.source, network.info.road_km) == (name, 1.1)


def test_a_way_breaks_where_its_nodes_were_clipped_off(tmp_path):
    city = Map()
    city.way((0, 0), (90, 0), (180, 0), (180, 900), (270, 0), (300, 0))
    city.way((0, 900), (90, 900))
    kept = [e for e in city.elements() if e.get("lat", 0) < lonlat(0, 500)[1]]
    assert stop_spots(load(tmp_path, osm_xml(kept))) == {(0, 0), (90, 0), (180, 0)}


def test_repeated_nodes_and_ways_of_one_node_or_none_do_no_harm(tmp_path):
    city = Map()
    city.way((0, 0), (0, 0), (90, 0), (90, 0, "twin"), (180, 0))
    city.way((90, 0))
    city.way()
    assert stop_spots(city.network(tmp_path)) == {(0, 0), (90, 0), (180, 0)}


def test_the_date_is_that_of_the_data_and_never_that_of_the_file(tmp_path):
    assert load(tmp_path, XML).info.date == "unknown"
    dated = XML.replace('<way id="1"', '<way timestamp="2021-03-04T05:06:07Z" id="1"')
    assert (
        load(tmp_path, dated.replace('<way id="2"', '<way timestamp="2019-01-01T00:00:00Z" id="2"')).info.date
        == "2021-03-04"
    )
    header = osmium.io.Header()
    header.set("osmosis_replication_timestamp", "2022-02-02T00:00:00Z")
    with osmium.SimpleWriter(tmp_path / "dated.osm.pbf", header=header) as writer:
        for item in osmium.FileProcessor(tmp_path / "map.osm"):
            writer.add(item)
    assert streetroute.load_network(tmp_path / "dated.osm.pbf").info.date == "2022-02-02"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "neither an OSM file nor a saved network"),
        (b"lon,lat\n10,50\n", "neither an OSM file nor a saved network"),
        (b"<html><body>404</body></html>", "neither an OSM file nor a saved network"),
        (pickle.dumps({"streets": []}), "neither an OSM file nor a saved network"),
        (XML[:900], "not a readable OSM file"),
        (XML.replace('lon="10.0"', 'lon="east"'), "not a readable OSM file"),
        (gzip.compress(XML.encode())[:200], "not a readable OSM file"),
        (gzip.compress(XML.encode())[:20] + bytes(range(200)), "not a readable OSM file"),
        (bz2.compress(XML.encode())[:200], "not a readable OSM file"),
        (osm_xml([]), "the map has no streets"),
        (osm_xml(e for e in town().elements() if e["type"] != "node"), "the map has no streets"),
    ],
    ids=range(11),
)
def test_a_faulty_file_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"map\.osm: {message}"):
        load(tmp_path, content)


def test_a_cut_off_pbf_a_folder_and_a_missing_file_are_named(tmp_path):
    with pytest.raises(InputError, match=r"map\.osm\.pbf: not a readable OSM file"):
        load(tmp_path, as_pbf(tmp_path)[:-20], "map.osm.pbf")
    with pytest.raises(InputError, match="is a folder"):
        streetroute.load_network(tmp_path)
    with pytest.raises(InputError, match=r"Oslo: no such file.*helsinki.*streetroute import"):
        streetroute.load_network("Oslo")


def test_a_file_past_the_limit_is_read_once_clipped(services, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_NODES", 20)
    monkeypatch.setattr(files, "_CHUNK", 6)
    path = grid(6, 6, block=90).write(tmp_path / "map.osm")
    with pytest.raises(InputError, match="limit of 20 nodes; clip it"):
        streetroute.load_network(path)
    assert len(stop_spots(services.import_network(path, bbox=(*lonlat(-5, -5), *lonlat(185, 185)), margin=0))) == 9


@pytest.fixture
def large(tmp_path):
    city = grid(9, 9, block=90)
    for east in (360, 630):
        city.restrict("no_left_turn", (east - 90, east), (east, east), (east, east + 90))
    return city.write(tmp_path / "large.osm")


BOX = (*lonlat(260, 260), *lonlat(460, 460))
POLYGON = shapely.geometry.mapping(shapely.box(*BOX))
FEATURE = {"type": "Feature", "properties": None, "geometry": POLYGON}
POINT = {"type": "Feature", "geometry": {"type": "Point", "coordinates": BOX[:2]}}


@pytest.mark.parametrize(("margin", "least", "most"), [(0, 270, 450), (130, 180, 540)])
def test_clipping_keeps_a_margin(services, large, margin, least, most):
    network = services.import_network(large, bbox=BOX, margin=margin)
    assert stop_spots(network) == {(a, b) for a in range(least, most + 1, 90) for b in range(least, most + 1, 90)}
    assert (network.info.restrictions, network.info.restrictions_skipped) == (1, 0)
    assert network.info.source == f"large.osm, clipped to {(0.2 + margin / 500) ** 2:.1f} km²"
    assert not services.calls


@pytest.mark.parametrize(
    "document",
    [
        POLYGON,
        FEATURE,
        {"type": "FeatureCollection", "features": [POINT, {"type": "Feature", "geometry": None}, FEATURE]},
        {"type": "GeometryCollection", "geometries": [POLYGON]},
        {"type": "MultiPolygon", "coordinates": [[[(*point, 12.0) for point in POLYGON["coordinates"][0]]]]},
    ],
)
@pytest.mark.filterwarnings("ignore:.*2 of 3 shapes are no polygons")
def test_clipping_to_a_boundary(services, large, tmp_path, document):
    (tmp_path / "zone.geojson").write_text(json.dumps(document), "utf-8-sig")
    assert len(stop_spots(services.import_network(large, boundary=tmp_path / "zone.geojson", margin=0))) == 9


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (POINT, "holds no polygon"),
        ({"type": "FeatureCollection", "features": []}, "holds no shapes"),
        ([1, 2], "cannot be read as GeoJSON"),
        ({"type": "Polygon", "coordinates": [[[10, 50]]]}, "cannot be read as GeoJSON"),
        ({"type": "Topology"}, "cannot be read as GeoJSON"),
        (shapely.geometry.mapping(shapely.box(5e5, 5e6, 6e5, 6e6)), "projected"),
        (shapely.geometry.mapping(shapely.box(50, 10, 51, 11)), "none of its streets lies in that area"),
    ],
)
def test_a_faulty_boundary_is_named(services, large, tmp_path, document, message):
    (tmp_path / "zone.geojson").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        services.import_network(large, boundary=tmp_path / "zone.geojson")
