"""A user's own stops: their side of the street, their names, and what they outrank."""

import numpy as np
import pytest

import streetroute
from tests.drawn_maps import Map, grid, lonlat
from tests.maps.test_network_file import SAMPLE
from tests.streets.probes import headings, stop_spots, window


def listed(folder, *stops):
    rows = ["{},{},{}\n".format(*lonlat(east, north), "".join(name)) for east, north, *name in stops]
    (folder / "stops.csv").write_text("lon,lat,name\n" + "".join(rows), "utf-8")
    return folder / "stops.csv"


def street(**way_tags):
    city = Map()
    city.way((0, 0), (90, 0), (180, 0), (270, 0), **way_tags)
    city.way((270, 0), (270, 400), (0, 400), (0, 0))
    city.way((0, 400), (0, 450))
    return city


@pytest.mark.parametrize(
    ("spot", "settings", "way_tags", "expected"),
    [
        ((95, -6), {}, {}, {((90, 0), "east")}),
        ((85, -6), {}, {}, {((90, 0), "east")}),
        ((170, 6), {}, {}, {((180, 0), "west")}),
        ((95, -6), {"driving_side": "left"}, {}, {((90, 0), "west")}),
        ((95, 6), {}, {"oneway": "yes"}, {((90, 0), "east")}),
        ((95, 0), {}, {}, {((90, 0), "east"), ((90, 0), "west")}),
        ((95, -6), {}, {"parking__both__restriction": "no_stopping"}, {((90, 0), "east")}),
        ((95, -6), {}, {"bridge": "yes"}, {((90, 0), "east")}),
        ((95, -6), {}, {"bridge": "yes", "access": "destination"}, {((90, 0), "east")}),
        ((95, -6), {}, {"highway": "trunk", "foot": "no"}, {((90, 0), "east")}),
    ],
)
def test_a_stop_serves_its_own_kerb(tmp_path, spot, settings, way_tags, expected):
    network = street(**way_tags).network(tmp_path, stops=listed(tmp_path, spot), **settings)
    assert headings(network) == expected
    assert max(window(network, spot).values()) < 20


def test_a_stop_above_a_tunnel_is_on_the_street(tmp_path):
    city = street()
    city.way((0, 0), (20, -12), (90, -12), (250, -12), (270, 0), tunnel="yes")
    assert stop_spots(city.network(tmp_path, stops=listed(tmp_path, (90, -8)))) == {(90, 0)}


def test_riders_walk_to_a_stop_on_a_bridge_and_it_is_saved(tmp_path):
    street(bridge="yes").network(tmp_path).save(path := tmp_path / "city.streets")
    streetroute.load_network(path, stops=listed(tmp_path, (90, -4, "Deck"))).save(path)
    network = streetroute.load_network(path, speed_factor=0.5)
    assert window(network, (0, 100)) == {(90, 0): 190}
    assert [
        network.stop_name(stop)
        for stop in network.rider_stops.plain.some(np.flatnonzero(network.kerbs.approved)).vertex
    ] == ["Deck"]
    assert headings(streetroute.load_network(path, stops=listed(tmp_path, (90, 4)))) == {((90, 0), "west")}


@pytest.mark.parametrize("way_tags", [{"highway": "busway"}, {"access": "no", "bus": "yes"}, {"foot": "no"}], ids=str)
def test_a_stop_on_a_road_that_is_closed_to_walkers(tmp_path, way_tags):
    city = grid(2, 2)
    city.way((0, 0), (0, -700), **way_tags)
    network = city.network(tmp_path, profile="bus", stops=listed(tmp_path, (0, -700)))
    assert window(network, (5, -700)) == {(0, -700): 5}


def test_each_side_keeps_its_name_also_on_a_network_of_format_1(tmp_path):
    network = streetroute.load_network(SAMPLE, stops=listed(tmp_path, (70, -5, "Töölö <in>"), (110, 5, "Töölö out")))
    stops = network.rider_stops.plain.some(np.flatnonzero(network.kerbs.approved)).vertex
    assert sorted(map(network.stop_name, stops)) == ["Töölö <in>", "Töölö out"]
