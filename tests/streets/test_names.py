import pytest

import streetroute
from tests.drawn_maps import Map, grid
from tests.maps.test_network_file import SAMPLE
from tests.streets.probes import stops_at


def names_at(network, spot):
    return {network.stop_name(stop) for stop in stops_at(network, spot)}


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    city, folder = Map(), tmp_path_factory.mktemp("village")
    city.way((0, 0), (90, 0), (180, 0), (1200, 0), name="Main\nStreet")
    city.way((0, 0), (0, 90), name="Äußere Gasse")
    city.way((0, 0), (-90, 0), name="Main Street")
    city.way((180, 0), (180, 30), highway="service")
    city.way((180, 30), (180, 90), ref="B 27")
    city.network(folder).save(folder / "village.streets")
    return streetroute.load_network(folder / "village.streets")


@pytest.mark.parametrize(
    ("spot", "expected"),
    [
        ((0, 0), {"Main Street at Äußere Gasse", "Äußere Gasse at Main Street"}),
        ((90, 0), {"Main Street near Äußere Gasse"}),
        ((180, 0), {"Main Street, 180 m east of Äußere Gasse", "Service road at Main Street"}),
        ((1200, 0), {"Main Street, 1.2 km east of Äußere Gasse"}),
        ((180, 90), {"B 27 near Main Street"}),
    ],
)
def test_a_street_and_its_nearest_cross_street(village, spot, expected):
    assert names_at(village, spot) == expected


def test_a_map_without_names_gives_the_position(tmp_path):
    assert names_at(grid(2, 2).network(tmp_path), (0, 0)) == {"Unnamed road at 50.00000, 10.00000"}


def test_a_network_of_format_1_has_none():
    assert names_at(streetroute.load_network(SAMPLE), (0, 0)) == {""}


def test_names_survive_a_graphml_file(village, tmp_path):
    import osmnx

    osmnx.save_graphml(village.to_networkx(), tmp_path / "village.graphml")
    with pytest.warns(streetroute.StreetrouteWarning):
        network = streetroute.load_network(tmp_path / "village.graphml")
    assert names_at(network, (90, 0)) == {"Main Street near Äußere Gasse"}


def test_a_street_that_goes_on_under_another_name_is_no_cross_street(tmp_path):
    city = Map()
    city.way((-90, 0), (0, 0), name="West 45th Street")
    city.way((0, 0), (90, 0), name="East 45th Street")
    city.way((0, -90), (0, 0), (0, 90), name="5th Avenue")
    names = names_at(city.network(tmp_path), (0, 0))
    assert {name for name in names if "Street at" in name} == {
        f"{s} 45th Street at 5th Avenue" for s in ("East", "West")
    }
