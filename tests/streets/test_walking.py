import math

import networkx
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from streetroute.streets.walking import nearest
from tests.drawn_maps import Map, grid, metres
from tests.streets.probes import at_kmh, door, seconds, stop_spots, walk_m, window


def test_a_rider_halfway_along_a_long_street_joins_it_there(tmp_path):
    street = Map()
    street.way((0, 0), (600, 0))
    network = street.network(tmp_path)
    assert metres(door(network, (290, 20)).foot) == pytest.approx([290, 0], abs=0.05)
    assert window(network, (290, 20), 80) == {(257, 0): 52.9, (343, 0): 72.9}
    assert window(network, (290, 20), 0) == {(257, 0): 52.9}
    assert walk_m(network, (290, 20), (300, -5)) == pytest.approx(35, abs=0.05)


def test_a_point_joins_only_within_200_m(tmp_path):
    network = grid(2, 2).network(tmp_path)
    assert door(network, (100, -199)).gap_m == pytest.approx(199, abs=0.05)
    assert door(network, (100, -201)) is None


@pytest.mark.parametrize(
    "way_tags", [{"highway": "primary", "tunnel": "yes", "layer": "-1"}, {"highway": "motorway"}], ids=str
)
def test_a_rider_above_a_tunnel_or_beside_a_motorway_gets_the_surface_street(tmp_path, way_tags):
    city = Map()
    city.way((0, 0), (0, 60), (90, 60), (180, 60), (180, 0))
    city.way((0, 0), (90, 0), (180, 0), **way_tags)
    assert window(city.network(tmp_path), (90, 2)) == {(90, 60): 58}


@pytest.mark.parametrize(
    "path_tags",
    [
        {"tunnel": "yes"},
        {"level": "-1"},
        {"layer": "-2"},
        {"indoor": "yes"},
        {"bridge": "yes"},
        {"highway": "corridor"},
    ],
    ids=str,
)
def test_a_walk_may_pass_through_a_passage_but_does_not_start_in_it(tmp_path, path_tags):
    city = grid(2, 2, block=90)
    city.way((0, 0), (90, 90), **{"highway": "footway", **path_tags})
    network = city.network(tmp_path)
    assert metres(door(network, (30, 31)).foot) == pytest.approx([0, 31], abs=0.05)
    assert walk_m(network, (0, 0), (90, 90)) == pytest.approx(90 * math.sqrt(2), abs=0.1)


def test_a_walk_does_not_start_on_a_cut_off_scrap(tmp_path):
    city = grid(2, 2, block=180)
    city.way((80, 70), (100, 70), highway="footway")
    assert window(city.network(tmp_path), (90, 70)) == {(90, 0): 70}


@pytest.mark.parametrize(
    ("way_tags", "walked"),
    [
        ({"highway": "cycleway", "bridge": "yes"}, True),
        ({"highway": "cycleway", "bridge": "yes", "foot": "designated", "segregated": "no"}, True),
        ({"highway": "cycleway", "bridge": "yes", "foot": "no"}, False),
        ({"highway": "steps"}, True),
        ({"highway": "path", "access": "private"}, False),
        ({"highway": "path", "access": "no", "foot": "yes"}, True),
        ({"highway": "residential", "oneway": "-1"}, True),
        ({"highway": "residential", "access": "no", "sidewalk": "both"}, True),
        ({"highway": "motorway"}, False),
        ({"highway": "trunk", "motorroad": "yes"}, False),
        ({"highway": "construction"}, False),
    ],
    ids=str,
)
def test_which_ways_are_walked(tmp_path, way_tags, walked):
    city = grid(2, 2, block=400)
    city.way((0, 0), (400, 400), **way_tags)
    assert walk_m(city.network(tmp_path), (0, -10), (400, 410)) == pytest.approx(585.7 if walked else 820, abs=0.2)


@pytest.mark.parametrize(
    ("node_tags", "walked"),
    [
        ({"barrier": "bollard"}, True),
        ({"barrier": "gate"}, True),
        ({"barrier": "gate", "access": "private"}, False),
        ({"barrier": "gate", "access": "private", "foot": "yes"}, True),
        ({"barrier": "wall"}, False),
    ],
    ids=str,
)
def test_which_barriers_stop_a_walker(tmp_path, node_tags, walked):
    city = grid(2, 2, block=400)
    city.way((0, 0), (200, 200), (400, 400), highway="footway")
    city.node((200, 200), **node_tags)
    assert walk_m(city.network(tmp_path), (0, 0), (400, 400)) == pytest.approx(565.7 if walked else 800, abs=0.2)


@pytest.mark.parametrize("foot", [None, "use_sidepath"])
def test_kerbs_are_tied_to_pavements_mapped_apart(tmp_path, foot):
    city = Map()
    city.way((0, 0), (90, 0), (180, 0), (270, 0), foot=foot)
    city.way((0, 10), (270, 10), (270, 0), (270, -10), (0, -10), highway="footway", footway="sidewalk")
    network = city.network(tmp_path)
    assert window(network, (80, 15), 120) == {(90, 0): 25, (0, 0): 95, (180, 0): 115}
    assert walk_m(network, (90, 10), (90, -10)) == pytest.approx(380, abs=0.1), "a tie is no crossing"


def test_a_map_with_nothing_to_walk_on_still_gives_drive_times(tmp_path):
    network = grid(2, 2, foot="no").network(tmp_path)
    assert door(network, (0, 0)) is None
    assert seconds(network, (0, -20), (200, -20)) == pytest.approx(at_kmh(200), abs=0.1)


def test_a_table_starts_at_the_very_stop_that_it_is_given(tmp_path):
    """On foot, the far carriageway is nearer to the path between the two."""
    city = Map()
    city.way((0, 0), (90, 0), (180, 0), (180, 14), (90, 14), (0, 14), (0, 0), oneway="yes", foot="no")
    city.way((0, 10), (180, 10), highway="footway")
    network = city.network(tmp_path)
    assert next(iter(window(network, (90, 0)))) == (90, 14)
    assert seconds(network, (90, 0), (90, 14)) == pytest.approx(at_kmh(194), abs=0.1)


def test_a_walk_is_drawn_along_the_paths(tmp_path):
    network = grid(2, 2, block=90).network(tmp_path)
    start = door(network, (20, -10))
    kerbs, walks = network.walker.kerbs_within(start, 110, network.has_stop)
    line = metres(network.walker.path(start, kerbs[-1], network.has_stop, walks[-1]))
    assert line == pytest.approx(np.array([(20, -10), (20, 0), (90, 0)]), abs=0.05)


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_walks_equal_a_plain_search_of_the_drawn_map(tmp_path, seed):
    rng, city, plain = np.random.default_rng(seed), Map(), networkx.Graph()
    spot = {cell: tuple((60 * np.array(cell) + rng.integers(-12, 13, 2)).tolist()) for cell in np.ndindex(7, 7)}
    for a, b in networkx.grid_2d_graph(7, 7).edges:
        if a[0] == b[0] or a[1] == 0 or rng.random() < 0.4:
            city.way(spot[a], spot[b])
            plain.add_edge(spot[a], spot[b], weight=math.dist(spot[a], spot[b]))
    network, streets = city.network(tmp_path), list(plain.edges)
    ends, feet = list(map(tuple, rng.uniform(-30, 400, (2, 2)).tolist())), []
    for end in ends:
        street = min(streets, key=lambda street: shapely.LineString(street).distance(shapely.Point(end)))
        foot = shapely.shortest_line(shapely.LineString(street), shapely.Point(end)).coords[0]
        neighbours = [end, *street, *(other for other, own in feet if own == street)]
        plain.add_weighted_edges_from((foot, other, math.dist(foot, other)) for other in neighbours)
        feet.append((foot, street))
    walks = networkx.single_source_dijkstra_path_length(plain, ends[0])
    assert walk_m(network, *ends) == pytest.approx(walks[ends[1]], abs=0.2)
    found = window(network, ends[0], 250)
    assert found == pytest.approx({stop: walks[stop] for stop in found}, abs=0.2)
    assert {stop for stop in stop_spots(network) if walks[stop] < 249.8} <= found.keys()
    assert list(found.values()) == sorted(found.values())
    assert max(found.values()) <= 250


def scattered_segments(rng, count):
    starts = rng.uniform(-800, 800, (count, 2))
    flat, ends = np.vstack([starts, starts + rng.uniform(-70, 70, (count, 2))]), np.arange(2 * count).reshape(2, -1).T
    return flat @ [1, 1j], ends, shapely.linestrings(flat[ends])


@given(st.integers(0, 10**6), st.integers(1, 200))
def test_the_index_lists_the_segments_within_reach_nearest_first(seed, count):
    rng = np.random.default_rng(seed)
    points, ends, lines = scattered_segments(rng, count)
    handicap = rng.choice([0, 0, 30, 230, np.inf], count)
    index = nearest.SegmentIndex(points, ends, handicap)
    for spot in rng.uniform(-1000, 1000, (20, 2)):
        gap = shapely.distance(shapely.Point(spot), lines)
        apart = np.where(gap <= 200, gap + handicap, np.inf)
        expected = np.argsort(apart)[: np.isfinite(apart).sum()]
        found = list(index.around(complex(*spot), 200.0))
        assert [near.segment for near in found] == expected.tolist()
        assert [near.metres for near in found] == pytest.approx(apart[expected], abs=1e-5)
        assert [abs(near.foot - complex(*spot)) for near in found] == pytest.approx(gap[expected], abs=1e-5)


@given(st.integers(0, 10**6), st.integers(1, 200))
def test_the_index_tells_whether_a_line_crosses_a_segment_away_from_its_ends(seed, count):
    rng = np.random.default_rng(seed)
    points, ends, lines = scattered_segments(rng, count)
    index = nearest.SegmentIndex(points, ends)
    for start, end in rng.uniform(-800, 800, (20, 1, 2)) + rng.uniform(-150, 150, (20, 2, 2)):
        inner = shapely.line_interpolate_point(shapely.LineString([start, end]), [0.3, -0.3])
        assert index.crosses(complex(*start), complex(*end)) == shapely.LineString(inner).intersects(lines).any()
