"""Who may walk how far, and by which ways."""

import numpy as np
import pytest
import shapely

import streetroute
from streetroute.demand.trips.snap_trips import locate
from streetroute.model.settings import Settings
from streetroute.model.trips import Shuttle, Trip
from tests.drawn_maps import grid, lonlat, metres
from tests.maps.test_network_file import SAMPLE

VAN = Shuttle(id="van", seats=4, wheelchairs=1)


def terrace(folder, ramp=True, node_tags=None, **way_tags):
    """A path south of the street, from which a short way leads down to (0, 0), and a long one to (200, 0)."""
    city = grid(8, 2)
    city.way((0, -120), (0, -60), (0, 0), **{"highway": "footway", **way_tags})
    city.node((0, -60), **node_tags or {})
    city.way((0, -120), (200, -120), *[(200, 0)] * ramp, highway="footway")
    return city.network(folder)


def place(network, origin=(10, -120), destination=(1400, 200), fleet=(VAN,), **fields):
    trip = Trip(id="a", origin=lonlat(*origin), destination=lonlat(*destination), **fields)
    return locate(network, [trip], Settings(), fleet)[0]


@pytest.mark.parametrize(
    "obstacle",
    [{"highway": "steps"}, {"wheelchair": "no"}, {"node_tags": {"barrier": "stile"}}],
    ids=str,
)
def test_a_wheelchair_goes_round(tmp_path, obstacle):
    network = terrace(tmp_path, **obstacle)
    assert place(network).pickup.metres[0] == pytest.approx(130, abs=0.1)
    pickup = place(network, wheelchairs=1).pickup
    assert pickup.metres == pytest.approx(np.full(3, 310), abs=0.1)
    line = network.walker.path(pickup.door, pickup.kerbs[0], network.kerbs.approved, pickup.metres[0])
    assert (
        shapely.LineString(metres(line)).hausdorff_distance(shapely.LineString([(10, -120), (200, -120), (200, 0)]))
        < 0.1
    )


def test_a_wheelchair_that_only_steps_lead_from_has_no_stop(tmp_path):
    refusal = place(terrace(tmp_path, ramp=False, highway="steps"), wheelchairs=1)
    assert (refusal.reason, refusal.detail) == ("no_stop", "No way without steps leads from the origin to a stop.")


def test_a_wheelchair_goes_door_to_door_unless_the_row_gives_a_walk(tmp_path):
    rider = place(terrace(tmp_path), origin=(400, 0), wheelchairs=1, max_walk_dropoff_m=100)
    assert (rider.pickup.metres.max(), rider.dropoff.metres.max()) == pytest.approx((0, 66.7), abs=0.1)


def test_an_old_network_says_that_it_knows_no_steps():
    with pytest.warns(streetroute.StreetrouteWarning, match="saved without its steps"):
        place(streetroute.load_network(SAMPLE), (0, 0), (180, 180), wheelchairs=1)


@pytest.mark.parametrize(("own_m", "reason"), [(0, "no_stop"), (50, "no_stop"), (60, None), (None, None)])
def test_a_rows_own_limit_is_a_limit(tmp_path, own_m, reason):
    assert getattr(place(terrace(tmp_path), max_walk_pickup_m=own_m), "reason", None) == reason


@pytest.mark.parametrize(
    ("seats", "wheelchairs", "reason"),
    [
        (8, 0, None),
        (4, 1, None),
        (0, 2, "no_wheelchair_space"),
        (5, 1, "no_wheelchair_space"),
        (9, 0, "too_many_seats"),
    ],
)
def test_a_party_must_fit_one_shuttle(tmp_path, seats, wheelchairs, reason):
    rider = place(terrace(tmp_path), fleet=(VAN, Shuttle(id="bus", seats=8)), seats=seats, wheelchairs=wheelchairs)
    assert getattr(rider, "reason", None) == reason


def test_a_rider_beyond_a_river_is_demand_that_is_not_served(tmp_path):
    city = grid(8, 2)
    city.way((-900, -30), (900, -30), highway=None, waterway="river")
    network = city.network(tmp_path)
    assert [place(network, origin).reason for origin in ((10, -120), (10, -220))] == ["no_stop", "outside_map"]
