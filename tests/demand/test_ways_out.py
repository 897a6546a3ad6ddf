"""Riders walk out of stations, campuses and fenced land, and still cross nothing that they could not."""

import numpy as np
import pytest
import shapely

import streetroute
from tests.demand.test_walk_limits import place
from tests.drawn_maps import grid, lonlat, metres
from tests.shared import DATA, needs_shared


def station(folder, bridge=True, subway=True):
    """A platform between two tracks south of the town, with a footbridge at x = 0 and a locked subway at x = 30."""
    city = grid(8, 2)
    for north in (-40, -52):
        city.way((-900, north), (2_000, north), highway=None, railway="rail")
    if bridge:
        city.way((0, 0), (0, -60), highway="footway", bridge="yes")
    if subway:
        city.way((30, -35), (30, -60), highway="footway", tunnel="yes")
    return city.network(folder)


@pytest.mark.parametrize("wheelchairs", [0, 1])
@pytest.mark.parametrize(("east", "subway"), [(40, True), (300, False)], ids=["by a locked subway", "at the far end"])
def test_a_rider_on_a_platform_leaves_by_the_bridge(tmp_path, east, subway, wheelchairs):
    pickup = place(station(tmp_path, subway=subway), (east, -46), wheelchairs=wheelchairs).pickup
    assert metres(pickup.door.foot) == pytest.approx([0, -46], abs=0.05)
    assert pickup.metres[0] == pytest.approx(east + 46, abs=0.1)


@pytest.mark.parametrize(("east", "bridge"), [(40, False), (900, True)])
def test_nobody_walks_over_the_tracks(tmp_path, east, bridge):
    assert place(station(tmp_path, bridge), (east, -46)).reason == "no_stop"


def campus(drive_m=700):
    """A private drive leads south from the gate at (0, 0)."""
    city = grid(8, 2)
    city.way((0, 0), (0, -drive_m), highway="service", access="private")
    return city


def test_a_long_walk_to_the_gate_is_counted_and_drawn(tmp_path):
    network = campus().network(tmp_path)
    pickup = place(network, (20, -680)).pickup
    assert (pickup.metres[0], pickup.too_far) == (pytest.approx(700, abs=0.1), True)
    line = network.walker.path(pickup.door, pickup.kerbs[0], network.kerbs.approved, pickup.metres[0])
    assert shapely.LineString(metres(line)).length == pytest.approx(700, abs=0.1)


@pytest.mark.parametrize(
    ("south_m", "fields", "words"),
    [
        (1_100, {}, "within a 1,000 m walk"),
        (680, {"max_walk_pickup_m": 400}, "the rider's limit is 400 m"),
        (680, {"wheelchairs": 1}, "within a 500 m walk without steps"),
    ],
)
def test_the_walk_out_has_limits(tmp_path, south_m, fields, words):
    refusal = place(campus(1_200).network(tmp_path), (20, -south_m), **fields)
    assert (refusal.reason, words in refusal.detail) == ("no_stop", True)


def test_a_list_of_stops_keeps_the_walk_to_500_m(tmp_path):
    rows = [f"{lon},{lat}\n" for lon, lat in (lonlat(0, 0), lonlat(1_400, 200))]
    (tmp_path / "stops.csv").write_text("lon,lat\n" + "".join(rows))
    network = campus().network(tmp_path, stops=tmp_path / "stops.csv")
    assert place(network, (20, -460)).pickup.metres[0] == pytest.approx(480, abs=0.1)
    assert place(network, (20, -680)).detail == "No stop is within a 500 m walk of the origin."


def test_a_street_that_is_cut_off_is_left_for_one_in_sight(tmp_path):
    city = grid(8, 2)
    city.way((0, -150), (1_000, -150), (1_000, -400))
    network = city.network(tmp_path)
    assert place(network, (200, -140)).pickup.metres[0] == pytest.approx(140, abs=0.1)
    assert place(network, (990, -390)).reason == "unreachable"


@pytest.mark.parametrize("paths", [False, True], ids=["bare", "with paths that lead nowhere"])
def test_fenced_land_has_a_gate_even_if_the_fence_is_no_ring(tmp_path, paths):
    city = grid(8, 2)
    city.way((-900, -20), (2_000, -20), highway=None, barrier="fence")
    if paths:
        city.way((150, -70), (250, -70), highway="footway")
    assert place(city.network(tmp_path), (200, -60)).pickup.metres[0] == pytest.approx(60, abs=0.1)


@pytest.mark.parametrize(("east", "walk_m"), [(600, 660), (1_200, None)])
def test_a_fence_with_a_mapped_gate_has_no_other(tmp_path, east, walk_m):
    city = grid(8, 2)
    city.way((-900, -20), (2_000, -20), highway=None, barrier="fence")
    city.way((0, 0), (0, -60), (1_300, -60), highway="footway", access="private")
    rider = place(city.network(tmp_path), (east, -60))
    assert rider.pickup.metres[0] == pytest.approx(walk_m, abs=0.1) if walk_m else rider.reason == "no_stop"


def test_a_wheelchair_does_not_climb_the_wall_beside_the_steps(tmp_path):
    city = grid(8, 2)
    city.way((-900, -10), (2_000, -10), highway=None, barrier="retaining_wall")
    city.way((0, 0), (0, -20), highway="steps")
    network = city.network(tmp_path)
    assert place(network, (5, -20)).pickup.metres[0] == pytest.approx(25, abs=0.1)
    assert place(network, (5, -20), wheelchairs=1).reason == "no_stop"


@needs_shared
@pytest.mark.filterwarnings("ignore::streetroute.StreetrouteWarning")
@pytest.mark.parametrize("case", ["station", "gated-campus"])
def test_real_grounds_are_walked_out_of(case):
    folder = DATA.parent / "cases" / case
    result = streetroute.plan_routes(folder / "map.osm.pbf", folder / "trips.csv", vehicles=2, iterations=50)
    assert (result.summary["served"], np.isfinite(result.riders.pickup_s).all()) == (2, True)
