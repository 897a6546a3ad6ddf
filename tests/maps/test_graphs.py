"""To and from osmnx."""

import gzip

import networkx
import numpy as np
import osmnx
import pytest
from matplotlib.figure import Figure

import streetroute
from streetroute import InputError, StreetrouteWarning
from tests.drawn_maps import grid, lonlat
from tests.streets.probes import at_kmh

POINTS = [lonlat(east, north) for east in (0, 200, 400) for north in (0, 200, 400)]


@pytest.fixture
def path(tmp_path):
    city = grid(3, 3)
    city.tag((0, 200), (200, 200), oneway="-1", maxspeed="30 mph")
    city.tag((200, 0), (200, 200), highway="primary", oneway="yes")
    city.way((0, 0), (-30, -50), (150, -70), (200, 0), maxspeed="70")
    city.way((400, 200), (440, 250), (460, 200), (400, 200))
    city.way((0, 0), (200, 200), highway="footway")
    city.way((200, 200), (400, 400), access="private")
    city.node((200, 200), highway="traffic_signals")
    return city.write(tmp_path / "map.osm")


def from_graph(graph, **settings):
    with pytest.warns(StreetrouteWarning, match="no turn restrictions"):
        return streetroute.network_from_graph(graph, **settings)


@pytest.mark.parametrize("simplify", [False, True])
@pytest.mark.parametrize("projected", [False, True])
def test_an_osmnx_graph_gives_the_times_of_its_file(path, simplify, projected):
    graph, expected = osmnx.graph_from_xml(path, simplify=simplify), streetroute.load_network(path)
    network = from_graph(osmnx.project_graph(graph) if projected else graph)
    assert network.info.road_km == expected.info.road_km
    # Simplifying drops the corner (0, 400) as a node, and the stops round it shift.
    kept = [point for point in POINTS if point not in (lonlat(0, 400), lonlat(400, 0))]
    np.testing.assert_allclose(network.matrix(kept), expected.matrix(kept), atol=0.3)


def test_graphml_loads_like_any_other_file(path, tmp_path):
    graph = osmnx.graph_from_xml(path)
    osmnx.save_graphml(graph, tmp_path / "city.graphml")
    with pytest.warns(StreetrouteWarning, match="no turn restrictions"):
        network = streetroute.load_network(tmp_path / "city.graphml", speed_factor=0.5)
    np.testing.assert_array_equal(network.matrix(POINTS), from_graph(graph, speed_factor=0.5).matrix(POINTS))
    (tmp_path / "cut.graphml").write_bytes((tmp_path / "city.graphml").read_bytes()[:1500])
    with pytest.raises(InputError, match=r"cut\.graphml: not a GraphML file"):
        streetroute.load_network(tmp_path / "cut.graphml")


@pytest.mark.parametrize(
    ("name", "encode"),
    [
        ("city.graphml.gz", lambda text: gzip.compress(text.encode())),
        ("wide.xml", lambda text: text.replace("utf-8", "utf-16").encode("utf-16")),
        ("korean.graphml", lambda text: text.replace("utf-8", "cp949").encode("cp949")),
    ],
)
def test_graphml_may_be_packed_or_in_another_encoding(path, tmp_path, name, encode):
    graph = osmnx.graph_from_xml(path)
    graph.graph["name"] = "서울"
    osmnx.save_graphml(graph, tmp_path / "city.graphml")
    (tmp_path / name).write_bytes(encode((tmp_path / "city.graphml").read_text("utf-8")))
    with pytest.warns(StreetrouteWarning, match="no turn restrictions"):
        network = streetroute.load_network(tmp_path / name)
    np.testing.assert_array_equal(network.matrix(POINTS), from_graph(graph).matrix(POINTS))


def test_an_undirected_graph_keeps_its_bends_and_is_two_way(path):
    network = from_graph(osmnx.convert.to_undirected(osmnx.graph_from_xml(path)))
    assert network.info.road_km == streetroute.load_network(path).info.road_km
    assert network.matrix([lonlat(0, 200)], [lonlat(200, 200)])[0, 0] < at_kmh(200)


@pytest.mark.filterwarnings("ignore::streetroute.StreetrouteWarning")
def test_other_graphs_are_refused():
    projected = networkx.MultiDiGraph()
    projected.add_node(1, x=5e5, y=5e6)
    faults = {"a networkx graph": "city", "x and y": networkx.path_graph(3), "not longitude and latitude": projected}
    for message, graph in faults.items():
        with pytest.raises(InputError, match=message):
            streetroute.network_from_graph(graph)


def test_a_network_as_a_graph_has_osm_ids_lengths_and_times(tmp_path):
    city = grid(2, 2)
    city.tag((0, 0), (200, 0), oneway="yes")
    graph = city.network(tmp_path, speed_factor=0.5).to_networkx()
    a, b = city.node((0, 0)), city.node((200, 0))
    assert (graph.nodes[b]["x"], graph.nodes[b]["y"]) == lonlat(200, 0)
    assert networkx.shortest_path_length(graph, a, b, "travel_time") == pytest.approx(2 * at_kmh(200), abs=0.1)
    assert networkx.shortest_path_length(graph, b, a, "length") == pytest.approx(600, abs=0.1)
    assert {data["osmid"] for *_, data in graph.edges(data=True)} == set(city.ways)


def test_osmnx_plots_measures_and_saves_our_graph(helsinki, tmp_path):
    graph = helsinki.to_networkx()
    _, axes = osmnx.plot_graph(graph, ax=Figure().subplots(), show=False)
    assert len(axes.collections[0].get_paths()) == graph.number_of_edges()
    assert osmnx.basic_stats(graph)["street_length_total"] / 1000 == pytest.approx(helsinki.info.road_km, abs=0.1)
    osmnx.save_graphml(graph, tmp_path / "helsinki.graphml")
    assert from_graph(osmnx.load_graphml(tmp_path / "helsinki.graphml")).info.road_km == helsinki.info.road_km
