"""Tables, paths and hub labels equal scipy's Dijkstra on the same turn graph."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from streetroute import InputError, load_network
from streetroute.maps import label_cache
from streetroute.streets.build.turn_graph import in_ticks
from streetroute.streets.routing import many_to_many, shortest_paths
from streetroute.streets.routing.contraction import contract
from streetroute.streets.routing.hierarchy import Places
from streetroute.streets.routing.hub_labels import hubs_of, label_vertices
from streetroute.streets.street_times import StreetTimes
from tests.drawn_maps import grid


def plain_times(count, tail, head, seconds):
    return dijkstra(csr_array((seconds.astype(float), (tail.astype("i4"), head.astype("i4"))), shape=(count, count)))


def between_stops(network):
    graph = network.graph
    seconds = in_ticks(graph.seconds / network.info.speed_factor)
    return plain_times(len(graph.piece), graph.tail, graph.head, seconds)[graph.departure]


def each_alone(vertices):
    return Places(np.arange(len(vertices) + 1), vertices)


def from_labels(hubs):
    dense = np.full((2, hubs.first.shape[1] - 1, hubs.hub_count), np.inf)
    for side, place in np.ndindex(dense.shape[:2]):
        for first, last, later_s in hubs.parts[slice(*hubs.first[side, place : place + 2])]:
            np.minimum.at(dense[side, place], hubs.hub[first:last], hubs.seconds[first:last] + later_s)
    return np.array([(leaving + dense[1]).min(axis=1) for leaving in dense[0]])


@pytest.fixture(scope="module", params=["helsinki", "slow helsinki", "zones"])
def network(request, helsinki, tmp_path_factory):
    if request.param != "zones":
        return load_network(helsinki, traffic="none", speed_factor=1 if request.param == "helsinki" else 0.37)
    city, rng = grid(7, 7), np.random.default_rng(0)
    for _, tags in city.ways.values():
        tags.update([{}, {}, {"oneway": "yes"}, {"access": "destination"}, {"maxspeed": "50"}][rng.integers(5)])
    return city.network(tmp_path_factory.mktemp("zones"))


def test_between_stops(network):
    stops = np.random.default_rng(0).choice(network.kerbs.vertex, 150)
    times, expected = StreetTimes(network, each_alone(stops)), between_stops(network)[np.ix_(stops, stops)]
    every = np.arange(len(stops))
    assert np.isfinite(expected).all()
    np.testing.assert_array_equal(times.table(every, every), expected)
    np.testing.assert_array_equal(times.table(every[:3], every[100:]), expected[:3, 100:])
    np.testing.assert_array_equal(times.pairs(every, every[::-1]), expected[every, every[::-1]])
    np.testing.assert_array_equal(from_labels(times.hubs(every)), expected)
    np.testing.assert_array_equal(from_labels(times.hubs(every[::-7])), expected[::-7, ::-7])
    few = StreetTimes(network, each_alone(stops[:9]))
    np.testing.assert_array_equal(from_labels(few.hubs(every[:9])), expected[:9, :9])
    np.testing.assert_array_equal(times.table(np.tile(every, 7), every[:5]), np.tile(expected[:, :5], (7, 1)))


def test_a_call_makes_a_drive_quicker_only_at_the_places_marked_as_shortcuts(network):
    stops = np.random.default_rng(0).choice(network.kerbs.vertex, 300)
    seconds = between_stops(network)[np.ix_(stops, stops)]
    is_quicker = np.array([(seconds[:, [via]] + seconds[via] < seconds).any() for via in range(len(stops))])
    marked = StreetTimes(network, each_alone(stops)).shortcuts()
    assert is_quicker.any()
    assert marked[is_quicker].all()
    assert not marked.all()


def test_between_points_the_best_directions_count(network):
    kerbs = np.random.default_rng(1).choice(np.flatnonzero(network.has_stop), 70)
    kerbs = network.nearest_kerbs(points := network.kerb_points[kerbs])
    stops, plain = np.split(network.kerbs.vertex, network.kerbs.first[1:-1]), between_stops(network)
    expected = np.array([[plain[np.ix_(stops[a], stops[b])].min() for b in kerbs] for a in kerbs])
    np.testing.assert_array_equal(network.matrix(points), expected)
    np.testing.assert_array_equal(network.matrix(points[:5], points[5:]), expected[:5, 5:])
    np.testing.assert_array_equal(
        from_labels(StreetTimes(network, network.places_at(kerbs)).hubs(np.arange(70))), expected
    )


@pytest.mark.parametrize("work", [10**9, -(10**9)], ids=["by witnesses", "by dissection"])
@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 70), st.floats(0.5, 4))
def test_on_any_graph(work, seed, count, degree):
    """With loops, ties, arcs of no time and vertices that cannot be reached."""
    rng = np.random.default_rng(seed)
    tail, head = np.unique(rng.integers(count, size=(2, int(count * degree) + 1)), axis=1)
    seconds = rng.integers(0, 8, len(tail)) / 4
    with mock.patch("streetroute.streets.routing.contraction._LEAST_WORK", work):
        hierarchy = contract(rng.integers(5, size=(count, 2)).astype(float), tail, head, seconds)
    expected = plain_times(count, tail, head, seconds)
    places, router = each_alone(hierarchy.rank), shortest_paths.Router(hierarchy, np.arange(count))
    np.testing.assert_array_equal(many_to_many.table(hierarchy, places, places), expected)
    labels = label_vertices(hierarchy, hierarchy.rank)
    np.testing.assert_array_equal(from_labels(hubs_of(labels, places, places)), expected)
    vertex_of = np.argsort(hierarchy.rank)
    for a, b in rng.integers(count, size=(20, 2)):
        drive = router.drive(hierarchy.rank[[a]], hierarchy.rank[[b]])
        path = vertex_of[drive.vertices]
        assert bool(len(path)) == np.isfinite(expected[a, b])
        if len(path):
            assert (path[0], drive.seconds[-1], expected[path[-1], b]) == (a, expected[a, b], 0)
            # Each step is one arc of the graph, after any that take no time.
            for (here, there), step_s in zip(itertools.pairwise(path), np.diff(drive.seconds), strict=True):
                assert ((expected[here, tail] == 0) & (head == there) & (seconds == step_s)).any()


def test_labels_are_cached_and_a_bad_cache_is_harmless(helsinki, tmp_path, monkeypatch):
    built = []
    monkeypatch.setattr(label_cache, "_FEWEST_VERTICES", 0)
    monkeypatch.setattr(label_cache, "_FILES_KEPT", 1)
    monkeypatch.setenv("STREETROUTE_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(label_cache, "label_vertices", lambda *given: built.append(1) or label_vertices(*given))

    def builds(hierarchy):
        before, expected = len(built), label_vertices(hierarchy, np.arange(len(hierarchy.rank)))
        assert all(map(np.array_equal, label_cache.cached_labels(hierarchy), expected))
        return len(built) > before

    usual = helsinki.hierarchy
    assert [builds(usual), builds(usual)] == [True, False]
    (path,) = (tmp_path / "labels").iterdir()
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert [builds(usual), builds(usual), builds(usual._replace(seconds=2 * usual.seconds))] == [True, False, True]
    assert len(list((tmp_path / "labels").iterdir())) == 1
    (tmp_path / "file").touch()
    monkeypatch.setenv("STREETROUTE_CACHE_DIR", str(tmp_path / "file"))
    assert builds(usual)


def test_threads_and_copies_give_the_same_times(helsinki):
    points = helsinki.kerb_points[::7]
    networks = [helsinki] * 4 + [pickle.loads(pickle.dumps(helsinki))]
    with ThreadPoolExecutor(4) as pool:
        for times in pool.map(lambda network: network.matrix(points), networks):
            np.testing.assert_array_equal(times, helsinki.matrix(points))


def test_points_off_the_map_have_infinite_times(helsinki):
    here = helsinki.kerb_points[0]
    assert np.isinf(helsinki.matrix([here], [here, (0, 0), (-179, -89), (500_000, 6e6)])).tolist() == [[0, 1, 1, 1]]
    assert helsinki.matrix(np.zeros((0, 2)), [here]).shape == (0, 1)
    assert helsinki.matrix([here], np.zeros((0, 2))).shape == (1, 0)
    assert np.isinf(helsinki.matrix([(0, 0)])).all()


@pytest.mark.parametrize(
    "points", [[24.9, 60.1], [[24.9, np.nan]], [["here", "there"]], [[1, 2], [3]], [[1, 2, 3]], None]
)
def test_points_of_another_shape_are_refused(helsinki, points):
    with pytest.raises(InputError, match="rows of two numbers"):
        helsinki.matrix(points)
