"""No gap between a door and the ways crosses a motorway, railway, wall or water."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.drawn_maps import Map, grid, lonlat, metres
from tests.streets.probes import door, walk_m, window


def two_streets():
    city = Map()
    city.way((-300, 0), (300, 0), (300, -150), (-300, -150))
    return city


@pytest.mark.parametrize(
    ("line_tags", "gap_m"),
    [
        ({"highway": "motorway"}, 85),
        ({"highway": "trunk", "foot": "no"}, 85),
        ({"highway": "primary", "foot": "no", "maxspeed": "100"}, 85),
        ({"railway": "rail"}, 85),
        ({"railway": "preserved"}, 85),
        ({"barrier": "wall"}, 85),
        ({"barrier": "fence"}, 85),
        ({"waterway": "river", "layer": "-1"}, 85),
        ({"waterway": "stream"}, 85),
        ({"natural": "coastline"}, 85),
        ({"highway": "motorway", "bridge": "yes"}, 65),
        ({"railway": "subway", "tunnel": "yes"}, 65),
        ({"railway": "tram"}, 65),
        ({"railway": "abandoned"}, 65),
        ({"waterway": "stream", "tunnel": "culvert"}, 65),
    ],
    ids=str,
)
def test_a_rider_keeps_to_their_own_side(tmp_path, line_tags, gap_m):
    city = two_streets()
    city.way((-290, -30), (290, -30), **{"highway": None, **line_tags})
    assert door(city.network(tmp_path), (0, -65)).gap_m == pytest.approx(gap_m, abs=0.05)


def test_a_lake_may_be_a_multipolygon(tmp_path):
    city = two_streets()
    north = city.way((-290, -40), (-290, -20), (290, -20), highway=None)
    south = city.way((290, -20), (290, -40), (-290, -40), highway=None)
    city.relation([("way", north, "outer"), ("way", south, "outer")], type="multipolygon", natural="water")
    assert door(city.network(tmp_path), (0, -65)).gap_m == pytest.approx(85, abs=0.05)


@pytest.mark.parametrize(
    ("side_m", "ring_tags", "joins"),
    [(40, {"barrier": "fence"}, True), (40, {"natural": "water"}, False), (10, {"natural": "water"}, True)],
    ids=["a yard has a gate", "an island", "a fountain"],
)
def test_closed_rings(tmp_path, side_m, ring_tags, joins):
    city = grid(2, 2)
    city.way(
        (50, 20), (50 + side_m, 20), (50 + side_m, 20 + side_m), (50, 20 + side_m), (50, 20), highway=None, **ring_tags
    )
    assert (door(city.network(tmp_path), (55, 25)) is not None) == joins


@pytest.mark.parametrize(("waterway", "gap_m"), [("stream", 60), ("river", None)])
def test_a_house_behind_a_stream_has_a_way_over_it(tmp_path, waterway, gap_m):
    city = two_streets()
    city.way((-900, 30), (900, 30), highway=None, waterway=waterway)
    found = door(city.network(tmp_path), (0, 60))
    assert (found and round(found.gap_m)) == gap_m


def test_a_kerb_is_not_tied_to_a_path_behind_a_wall(tmp_path):
    city = Map()
    city.way((0, 0), (90, 0), (180, 0))
    city.way((0, 10), (180, 10), (180, 0), highway="footway")
    city.way((-50, 5), (170, 5), highway=None, barrier="wall")
    assert window(city.network(tmp_path), (90, 10)) == {(180, 0): 100}


def test_a_square_may_be_a_multipolygon(tmp_path):
    city = grid(2, 2)
    city.way((0, 0), (0, -20), highway="footway")
    edge = city.way((0, -20), (40, -20), (40, -300), (0, -300), (-40, -300), (-40, -20), (0, -20), highway=None)
    city.relation([("way", edge, "outer")], type="multipolygon", highway="pedestrian")
    assert window(city.network(tmp_path), (0, -310)) == {(0, 0): 10 + 280 + 20}


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_no_gap_crosses_and_a_free_one_is_the_shortest(tmp_path, seed):
    rng, city = np.random.default_rng(seed), grid(3, 3)
    streets = shapely.multilinestrings(
        [[spot for spot, n in city.ids.items() if n in own] for own, _ in city.ways.values()]
    )
    lines = (rng.integers(-100, 500, (4, 3, 2)) + 0.5).tolist()
    for line in lines:
        city.way(*map(tuple, line), highway=None, railway="rail")
    rails, spots = shapely.multilinestrings(lines), rng.uniform(-100, 500, (40, 2))
    doors = city.network(tmp_path).walker.join(np.array([lonlat(*spot) for spot in spots]))
    for spot, found in zip(spots, doors, strict=True):
        shortest = shapely.shortest_line(shapely.Point(spot), streets)
        if shortest.distance(rails) > 0.1:
            assert found.gap_m == pytest.approx(shortest.length, abs=0.1)
        elif found is not None and found.gap_m > 1:
            gap = shapely.LineString([spot, metres(found.foot)])
            assert not shapely.LineString([gap.interpolate(0.4), gap.interpolate(-0.4)]).intersects(rails)


@pytest.mark.parametrize(("off_m", "joins"), [(8, True), (12, False)])
def test_a_point_just_off_the_quay_is_on_it(tmp_path, off_m, joins):
    city = two_streets()
    city.way((-600, 3), (600, 3), highway=None, natural="coastline")
    assert (door(city.network(tmp_path), (0, off_m)) is not None) == joins


@pytest.mark.parametrize(
    ("inside", "across"),
    [({}, True), ({"barrier": "wall"}, False), ({"building": "yes"}, False)],
    ids=["open", "a wall", "a hole"],
)
def test_a_large_square_is_walked_across(tmp_path, inside, across):
    city = grid(2, 2)
    city.way((0, 0), (0, -20), highway="footway")
    city.way((0, -170), (0, -250), highway="footway")
    corners = [(0, -20), (-150, -20), (-150, -170), (0, -170), (150, -170), (150, -20), (0, -20)]
    members = [("way", city.way(*corners, highway=None), "outer")]
    if inside:
        ring = city.way((-149, -90), (149, -90), (149, -100), (-149, -100), (-149, -90), highway=None, **inside)
        members += [("way", ring, "inner")] * ("building" in inside)
    city.relation(members, type="multipolygon", highway="pedestrian")
    walked_m = walk_m(city.network(tmp_path), (0, -250), (0, 0))
    # Straight over it is 250 m, round the edge 550 m, and past the obstacle's end over 430 m.
    assert 250 <= walked_m <= 300 if across else 430 < walked_m < 551


def test_a_square_whose_outline_crosses_itself(tmp_path):
    city = grid(2, 2)
    city.way((0, 0), (0, -20), highway="footway")
    city.way((0, -20), (400, -330), (400, -20), (0, -300), (0, -20), highway="pedestrian", area="yes")
    assert walk_m(city.network(tmp_path), (0, -300), (0, 0)) == pytest.approx(300, abs=0.1)
