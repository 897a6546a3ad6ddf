import dataclasses

import numpy as np
import pytest
import shapely

from streetroute import InputError, import_network, load_network
from streetroute.streets.osm.land_tags import USES, site_of
from tests.drawn_maps import grid, lonlat, metres


def block(city, west, south, east, north, **tags):
    """A closed way on nodes of its own."""
    corners = [(x, y, len(city.ways)) for x, y in ((west, south), (east, south), (east, north), (west, north))]
    return city.way(*corners, corners[0], highway=None, **tags)


def town():
    city = grid(6, 6)
    block(city, 20, 20, 30, 30, building="house")
    block(city, 50, 20, 56, 26, building="garage")
    block(city, 220, 20, 240, 70, building="apartments", building__levels=5)
    block(city, 410, 10, 590, 190, amenity="school", name="Hill School")
    block(city, 420, 20, 470, 40, building="yes")
    block(city, 620, 20, 630, 40, building="yes")
    city.node((820, 20), shop="supermarket")
    city.node((830, 20), amenity="bench")
    city.node((500, 500), place="village", name="Töölö <b>")
    block(city, 10, 610, 190, 790, leisure="park", name="The Green")
    city.way((-50, 900), (500, 900), (1050, 900), highway=None, railway="rail")
    city.way((-50, 950), (1050, 950), highway=None, railway="subway", tunnel="yes")
    halves = [[(610, 610), (790, 610), (790, 790)], [(610, 610), (610, 790), (790, 790)]]
    members = [("way", city.way(*half, highway=None), "outer") for half in halves]
    city.relation([*members, ("way", block(city, 650, 650, 700, 700), "inner")], type="multipolygon", natural="water")
    return city


def sites(land):
    return {
        tuple(np.rint(point).astype(int).tolist()): (USES[use], round(float(m2), -1))
        for point, use, m2 in zip(metres(land.sites), land.site_use, land.site_m2, strict=True)
    }


def area_m2(land, kind):
    return shapely.area(shapely.transform(land.areas(kind), metres)).sum()


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return town().network(tmp_path_factory.mktemp("town"))


def test_sites_have_a_use_and_a_floor_area(network):
    assert sites(network.land) == {
        (25, 25): ("home", 120),
        (230, 45): ("home", 3000),
        (445, 30): ("school", 600),
        (625, 30): ("unknown", 120),
        (820, 20): ("shop", 1500),
    }


def test_a_base_map_has_water_parks_railways_and_names(network):
    land = network.land
    assert (area_m2(land, "water"), area_m2(land, "park")) == pytest.approx((180**2 - 50**2, 180**2), rel=0.01)
    (railway,) = land.lines("railway")
    assert metres(railway) == pytest.approx(np.array([[-50, 900], [1050, 900]]), abs=0.2)
    assert [place[:2] for place in land.places()] == [("Töölö <b>", "village"), ("The Green", "park")]


def test_the_land_is_saved_and_a_damaged_one_is_refused(network, tmp_path):
    network.save(tmp_path / "a.streets")
    again = load_network(tmp_path / "a.streets").land
    assert (sites(again), again.places()) == (sites(network.land), network.land.places())
    dataclasses.replace(network, land=again._replace(ring_first=again.ring_first + 1)).save(tmp_path / "a.streets")
    with pytest.raises(InputError, match="damaged"):
        load_network(tmp_path / "a.streets")


def test_a_clip_keeps_only_the_land_in_it(tmp_path):
    land = import_network(town().write(tmp_path / "a.osm"), bbox=(*lonlat(-9, -9), *lonlat(405, 405)), margin=0).land
    assert set(sites(land)) == {(25, 25), (230, 45)}
    assert (land.places(), len(land.areas("water", "park")), land.lines("railway")) == ([], 0, [])


@pytest.mark.parametrize(("step", "wet"), [(1, (200, -150)), (-1, (200, 100))])
def test_the_sea_lies_right_of_a_coastline_that_is_cut_short(tmp_path, step, wet):
    city = grid(3, 3)
    city.way(*[(-150, -100), (200, -110), (550, -100)][::step], highway=None, natural="coastline")
    (sea,) = city.network(tmp_path).land.areas("water")
    assert [spot for spot in [(200, -150), (200, 100)] if shapely.contains_xy(sea, *lonlat(*spot))] == [wet]


def test_a_river_of_which_only_the_banks_are_left_is_closed(tmp_path):
    city = grid(3, 3)
    banks = [("way", city.way((-100, north), (500, north), highway=None), "outer") for north in (50, 150)]
    city.relation([*banks, ("way", 999, "outer")], type="multipolygon", natural="water")
    assert area_m2(city.network(tmp_path).land, "water") == pytest.approx(600 * 100, rel=0.01)


@pytest.mark.parametrize(
    ("tags", "site"),
    [
        ({"building": "yes", "height": "35 m"}, ("unknown", 1000)),
        ({"building": "office", "height": "115'"}, ("work", 1001.5)),
        ({"building": "retail", "building:levels": "many"}, ("shop", 100)),
        ({"building": "apartments", "shop": "bakery"}, ("mixed", 300)),
        ({"building": "roof", "amenity": "bus_station"}, ("station", 2000)),
        ({"building": "no", "shop": "vacant"}, None),
    ],
)
def test_what_tags_say_of_a_site(tags, site):
    assert site_of(tags, 100) == (site and (site[0], pytest.approx(site[1], abs=0.1)))
