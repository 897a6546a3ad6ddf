"""Trips between homes and places, and what stands in where the map has none."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streetroute import InputError, generate_requests
from streetroute.demand.sites import Lottery
from tests.demand.town import FLATS, HOUSES, OFFICE, SHOP, at, block, built_town, ends, lengths, polygons, within
from tests.drawn_maps import grid, lonlat

# With a duration, every trip leads from home.
LAND = {"duration": 3_600}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return built_town().network(tmp_path_factory.mktemp("town"))


@pytest.mark.filterwarnings("error")
def test_trips_lead_from_homes_to_places_by_their_floor_area(town):
    origins, destinations = ends(generate_requests(town, 4_000, **LAND))
    assert at(origins, *HOUSES, FLATS).all()
    assert at(destinations, OFFICE, SHOP).all()
    assert at(origins, FLATS).mean() == pytest.approx(12 / 42, abs=0.03)
    # A shop has three times the visits of an office for its floor.
    assert at(destinations, SHOP).mean() == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("mean_m", [700, 1_000, 1_400])
def test_the_mean_distance_is_met(town, mean_m):
    trips = generate_requests(town, 3_000, ends="streets", mean_distance=mean_m)
    assert lengths(trips).mean() == pytest.approx(mean_m, rel=0.03)


@pytest.mark.parametrize("too_far_m", [(501, 505), (3_000, 9_000)])
def test_the_nearest_mean_that_an_error_names_is_one_and_can_be_met(town, too_far_m):
    def nearest(mean_m):
        with pytest.raises(InputError, match="cannot be met") as error:
            generate_requests(town, 10, ends="streets", mean_distance=mean_m)
        return int(re.findall(r"[\d,]+", str(error.value))[-1].replace(",", ""))

    (named,) = set(map(nearest, too_far_m))
    trips = generate_requests(town, 3_000, ends="streets", mean_distance=named)
    assert lengths(trips).mean() == pytest.approx(named, rel=0.06)


def test_a_shorter_mean_sends_people_to_the_nearer_place(town):
    def southerners_at_the_shop(mean_m):
        trips = generate_requests(town, 2_000, mean_distance=mean_m, **LAND)
        assert lengths(trips).mean() == pytest.approx(mean_m, rel=0.03)
        origins, destinations = ends(trips)
        return at(destinations[origins[:, 1] < 700], SHOP).mean()

    assert southerners_at_the_shop(1_350) > 0.8 > 0.6 > southerners_at_the_shop(1_600)


def test_a_hub_and_a_service_area_combine_with_land_use_and_a_day(town, tmp_path):
    area = polygons(tmp_path / "south.json", ((-50, -50, 2_050, 900), {}))
    trips = generate_requests(town, 1_000, hub=lonlat(1_600, 400), service_area=area, day="weekday")
    origins, destinations = ends(trips)
    to_hub = at(destinations, (1_600, 400))
    assert (to_hub != at(origins, (1_600, 400))).all()
    assert at(np.where(to_hub[:, None], origins, destinations), *(spot for spot in HOUSES if spot[1] < 900)).all()
    assert to_hub[trips.request_time.between("06", "09")].mean() > 0.85
    assert trips.generated_from[0] == "the map's land use, to and from a hub, within south.json, over a weekday"


def test_a_service_area_holds_both_ends_or_says_that_it_is_off_the_map(town, tmp_path):
    trips = generate_requests(town, 300, service_area=polygons(tmp_path / "a.json", ((0, 0, 900, 900), {})))
    assert within(np.vstack(ends(trips)), -1, -1, 901, 901).all()
    with pytest.raises(InputError, match=r"b\.json: the service area holds none"):
        generate_requests(town, service_area=polygons(tmp_path / "b.json", ((9_000, 0, 9_900, 900), {})))


@pytest.mark.filterwarnings("error")
def test_without_buildings_land_use_stands_in_and_says_so(tmp_path):
    city = grid(8, 8, highway="unclassified")
    block(city, (200, 200), 400, landuse="residential")
    block(city, (1_200, 1_200), 300, landuse="retail")
    trips = generate_requests(city.network(tmp_path), 300, **LAND)
    origins, destinations = ends(trips)
    assert within(origins, -1, -1, 401, 401).all()
    assert within(destinations, 1_049, 1_049, 1_351, 1_351).all()
    assert "not mapped, 100% of the homes follow land use and 100% of the places follow land" in trips.generated_from[0]


@pytest.mark.filterwarnings("error")
def test_without_land_use_residential_streets_stand_in_and_say_so(tmp_path):
    city = grid(8, 8, highway="unclassified")
    for north in range(0, 1_400, 200):
        city.tag((0, north), (0, north + 200), highway="residential")
    trips = generate_requests(city.network(tmp_path), 300, **LAND)
    assert "100% of the homes follow residential streets" in trips.generated_from[0]
    assert np.abs(ends(trips)[0][:, 0]).max() < 16


def test_a_house_with_no_walk_to_a_stop_makes_no_trip(tmp_path):
    city = built_town()
    # This one is 130 m from a street by air, but its only path goes a long way round.
    city.way((0, 0), (0, -400), (200, -400), (200, -140), highway="footway")
    block(city, (205, -130), 12, building="house")
    assert at(ends(generate_requests(city.network(tmp_path), 1_000, **LAND))[0], *HOUSES, FLATS).all()


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 3), st.sampled_from([0, 1e-9, 1, 3, 1e9])), min_size=1, max_size=12))
def test_a_lottery_draws_within_a_group_by_weight(rows):
    groups, weights = (np.array(column) for column in zip(*rows, strict=True))
    lottery = Lottery(np.arange(len(rows)), weights.astype(float), groups, 4)
    for group in np.unique(groups[weights > 0]):
        drawn = np.bincount(lottery.draw(np.full(3_000, group), np.random.default_rng(0)), minlength=len(rows))
        own = weights * (groups == group)
        assert drawn / 3_000 == pytest.approx(own / own.sum(), abs=0.04)
        assert not drawn[own == 0].any()
