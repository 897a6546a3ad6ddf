"""The follower catches each kind of fault, and finds none in the routes of real cities."""

import itertools

import numpy as np
import pytest

import streetroute
from streetroute.maps.bundled import NETWORKS
from tests.drawn_maps import grid, lonlat
from tests.raw_map import RawMap
from tests.shared import DATA, needs_shared


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    city = grid(4, 4)
    city.tag((0, 600), (200, 600), oneway="yes")
    city.tag((400, 600), (600, 600), access="private")
    city.node((600, 200), barrier="bollard")
    city.way((0, 0), (-200, 0))
    city.way((0, 400, "bridge"), (-200, 400))
    city.restrict("no_left_turn", (0, 0), (200, 0), (200, 200))
    city.restrict("only_straight_on", (0, 400), (200, 400), (400, 400))
    city.restrict("no_u_turn", (200, 0), (400, 0), (400, 200), (200, 200))
    city.restrict("only_left_turn", (0, 200), (200, 200), (400, 200), (400, 400))
    return RawMap(city.write(tmp_path_factory.mktemp("raw") / "map.osm"))


def follow(raw, *legs):
    return raw.follow([[lonlat(*spot) for spot in leg] for leg in legs])


@pytest.mark.parametrize(
    "legs",
    [
        [[(0, 0), (70, 0), (200, 0), (400, 0)], [(400, 0), (400, 0)], [(400, 0), (600, 0)]],
        [[(0, 0), (-200, 0)], [(-200, 0), (0, 0), (0, 100)]],
        [[(200, 0), (400, 0), (400, 200), (400, 400)]],
        [[(0, 200), (200, 200), (400, 200), (400, 400)]],
        [[(0, 0), (0, 0)]],
    ],
)
def test_lawful_routes_have_no_fault(raw, legs):
    assert follow(raw, *legs) == []


@pytest.mark.parametrize(
    ("fault", "legs"),
    [
        ("off the streets", [[(0, 0), (200, 200)]]),
        ("off the streets", [[(0, 0), (400, 0)]]),
        ("off the streets", [[(400, 600), (600, 600)]]),
        ("off the streets", [[(0, 200), (0, 400), (-200, 400)]]),
        ("against a one-way", [[(200, 600), (0, 600)]]),
        ("through a barrier", [[(600, 0), (600, 200), (600, 400)]]),
        ("a banned turn", [[(0, 0), (200, 0), (200, 200)]]),
        ("a banned turn", [[(0, 0), (200, 0)], [(200, 0), (200, 0)], [(200, 0), (200, 70)]]),
        ("a banned turn", [[(0, 400), (200, 400), (200, 600)]]),
        ("a banned turn", [[(200, 0), (400, 0), (400, 100)], [(400, 100), (400, 200), (200, 200)]]),
        ("a banned turn", [[(0, 200), (200, 200), (400, 200), (600, 200)]]),
        ("a banned turn", [[(0, 200), (200, 200), (200, 400)]]),
        ("a U-turn", [[(0, 0), (0, 200), (0, 0)]]),
        ("a U-turn", [[(0, 0), (0, 100)], [(0, 100), (0, 0)]]),
        ("leg 1 does not begin", [[(0, 0), (0, 50)], [(0, 100), (0, 200)]]),
    ],
)
def test_each_kind_of_fault_is_caught(raw, fault, legs):
    (found,) = follow(raw, *legs)
    assert found.startswith(fault)


def test_a_line_takes_its_length_at_the_speed_of_its_streets(raw):
    least, most = raw.seconds([lonlat(0, 0), lonlat(0, 200), lonlat(200, 200)])
    assert least == pytest.approx(400 / 25 * 3.6, abs=0.2)
    assert most - least == pytest.approx(27.5 + 9.5, abs=0.4)


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(NETWORKS["helsinki"], id="helsinki"),
        pytest.param(DATA / "manhattan.osm.pbf", marks=needs_shared, id="manhattan"),
        pytest.param(DATA / "london.osm.pbf", marks=needs_shared, id="london"),
    ],
)
def test_routes_through_random_stops_are_lawful_and_take_the_stated_time(path):
    network, raw = streetroute.load_network(path, traffic="none"), RawMap(path)
    stops = np.random.default_rng(1).choice(network.kerbs.vertex, (200, 1))
    drives = [network.drive(start, end) for start, end in itertools.pairwise(stops)]
    lines = network.lines([drive.vertices for drive in drives])
    assert raw.follow(lines) == []
    for drive, line in zip(drives, lines, strict=True):
        least, most = raw.seconds(line)
        assert least <= drive.seconds[-1] <= most
