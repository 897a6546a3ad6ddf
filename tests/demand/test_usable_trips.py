"""Made-up trips are all of the kind that some fleet could serve."""

import numpy as np
import pandas
import pytest

from streetroute import InputError, StreetrouteWarning, generate_requests
from streetroute.demand.trips.demand import read_demand
from streetroute.demand.trips.snap_trips import PlacedTrip, TripCheck, locate
from streetroute.io.settings_file import read_settings
from streetroute.model.progress import quiet
from streetroute.model.settings import Settings
from streetroute.model.trips import Shuttle, Trip
from tests.demand.town import OFFICE, at, block, built_town, ends, polygons, within, written
from tests.drawn_maps import lonlat

# Two towers that hold most of the people: one beyond a river, and one at the top of steps.
MAROONED, UP_STEPS = (200, -60), (400, 2_100)
ZONES = {"south": (-50, -200, 900, 900), "north": (-50, 900, 900, 2_200), "east": (1_000, -50, 2_050, 2_050)}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    city = built_town()
    city.way((-900, -30), (2_900, -30), highway=None, waterway="river")
    city.way((400, 2_000), (400, 2_090), highway="steps")
    for tower in (MAROONED, UP_STEPS):
        block(city, tower, 15, building="apartments", building__levels=30)
    return city.network(tmp_path_factory.mktemp("town"))


@pytest.fixture
def zones(tmp_path):
    rows = [(box, {"id": name, "population": 1, "jobs": 1}) for name, box in ZONES.items()]
    return polygons(tmp_path / "zones.json", *rows)


def refusals(network, trips, **settings):
    demand = read_demand(network, trips, read_settings({"wheelchairs": 1, **settings}), quiet)
    return [row for row in demand.rows if not isinstance(row, PlacedTrip)]


@pytest.mark.parametrize("kind", ["plain", "streets", "hub", "zones", "area"])
def test_every_trip_is_placed(town, tmp_path, zones, kind):
    pattern = {
        "streets": {"ends": "streets", "max_distance": 150},
        "hub": {"hub": lonlat(30, 30)},
        "zones": {"zones": zones},
        "area": {"service_area": polygons(tmp_path / "area.json", (ZONES["south"], {}))},
    }.get(kind, {})
    trips = generate_requests(town, 600, min_distance=0, wheelchair_share=0.3, **pattern)
    assert (len(trips), refusals(town, trips)) == (600, [])


def test_wheelchairs_move_only_the_trips_that_they_cannot_make(town):
    plain, trips = (generate_requests(town, 600, duration=60, wheelchair_share=share) for share in (0, 0.3))
    moved = (np.hstack(ends(plain)) != np.hstack(ends(trips))).any(axis=1)
    assert moved.sum() > 20
    assert moved.tolist() == (at(ends(plain)[0], UP_STEPS) & (trips.wheelchairs == 1)).tolist()
    assert trips.request_time.equals(plain.request_time)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("share", [0, 1])
def test_ends_that_are_refused_bend_no_flow(town, tmp_path, zones, share):
    flows = written(tmp_path / "f.csv", "origin,destination,count\nsouth,east,70\nnorth,east,30\n")
    trips = generate_requests(town, 3_000, zones=zones, flows=flows, duration=60, wheelchair_share=share)
    assert within(ends(trips)[0], *ZONES["south"]).mean() == pytest.approx(0.7, abs=0.025)
    assert refusals(town, trips) == []


def test_a_tower_with_no_stop_leaves_its_zone_the_whole_share(town, zones):
    trips = generate_requests(town, 3_000, zones=zones, duration=60, min_distance=0)
    assert within(ends(trips)[0], *ZONES["south"]).mean() == pytest.approx(1 / 3, abs=0.05)


def test_a_flow_that_nobody_could_serve_is_left_out_aloud(town, tmp_path):
    boxes = {"tower": (180, -80, 220, -40), "north": ZONES["north"], "east": ZONES["east"]}
    zones = polygons(tmp_path / "z.json", *((box, {"id": name}) for name, box in boxes.items()))
    flows = written(tmp_path / "f.csv", "origin,destination,count\ntower,east,25\nnorth,east,75\n")
    with pytest.warns(StreetrouteWarning, match=r"2\d.\d% of the count is left out, as .* have no stop"):
        assert not at(np.vstack(ends(generate_requests(town, zones=zones, flows=flows))), MAROONED).any()


def test_a_hub_that_no_wheelchair_can_leave_is_refused(town):
    with pytest.raises(InputError, match="no trip here can be served for a wheelchair: the hub has no stop"):
        generate_requests(town, hub=lonlat(*UP_STEPS), wheelchair_share=0.5)


def test_trips_by_zone_get_ends_that_can_be_served(town, zones):
    rows = [("south", "east", 0), ("north", "east", 1), ("south", "south", 0), ("north", "north", 1)] * 50
    table = pandas.DataFrame(rows, columns=["origin_zone", "destination_zone", "wheelchairs"])
    assert refusals(town, table, zones=zones) == []


def test_a_given_end_that_cannot_be_served_stays_where_it_is(town, zones):
    lon, lat = zip(lonlat(*MAROONED), lonlat(*OFFICE), strict=True)
    table = pandas.DataFrame({"id": ["a", "b"], "origin_lon": lon, "origin_lat": lat, "destination_zone": "north"})
    assert [(row.id, row.reason) for row in refusals(town, table, zones=zones)] == [("a", "no_stop")]


@pytest.mark.parametrize("wheelchairs", [0, 1])
def test_the_check_agrees_with_placing_on_a_real_map(helsinki, wheelchairs):
    rng = np.random.default_rng(0)
    pairs = rng.choice(helsinki.kerb_points, (800, 1)) + rng.normal(0, 1e-3, (800, 2, 2))

    def placed(pairs):
        trips = [
            Trip(id="a", origin=tuple(a), destination=tuple(b), wheelchairs=wheelchairs) for a, b in pairs.tolist()
        ]
        fleet = [Shuttle(id="van", seats=4, wheelchairs=1)]
        return np.array([isinstance(row, PlacedTrip) for row in locate(helsinki, trips, Settings(), fleet)])

    expected = placed(pairs) & placed(pairs[:, ::-1])
    assert 20 < expected.sum() < 780
    assert TripCheck(helsinki, wheelchair=bool(wheelchairs)).usable(pairs).tolist() == expected.tolist()
