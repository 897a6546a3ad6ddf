"""Three riders on one straight street, where every figure can be worked out on paper."""

import pandas as pd
import pytest

import streetroute
from tests.drawn_maps import Map, lonlat

# 36 km/h is driven at four fifths of that: 8 m/s.
STOP_S, SPEED = 20, 8


@pytest.fixture(scope="module")
def summary(tmp_path_factory):
    street = Map()
    street.way((-400, 0), (0, 0), (400, 0), (800, 0), (1600, 0), (2000, 0), (2400, 0), (2800, 0), maxspeed=36)
    trips = [("a", (400, 30), (1600, 0), 2), ("b", (800, 0), (2000, 0), 1), ("c", (2400, 0), (2800, 0), 1)]
    trips += [("party", (400, 0), (2000, 0), 9), ("away", (400, 900), (2000, 0), 1)]
    columns = ["id", "origin_lon", "origin_lat", "destination_lon", "destination_lat", "seats"]
    table = pd.DataFrame([(name, *lonlat(*a), *lonlat(*b), seats) for name, a, b, seats in trips], columns=columns)
    network = street.network(tmp_path_factory.mktemp("street"))
    settings = {"depot": lonlat(0, 0), "max_walk": 0, "stop_time": STOP_S, "walk_speed": 1, "weight_wait": 1}
    return streetroute.plan_routes(network, table, vehicles=1, boarding_time=0, **settings).summary


def test_a_row_off_the_map_does_not_count_against_the_service(summary):
    assert (summary["requests"], summary["eligible"], summary["served"], summary["served_share"]) == (5, 4, 3, 0.75)
    assert summary["unserved"] == {"too_many_seats": 1, "outside_map": 1}


def test_the_riders_figures(summary):
    # Pickups at 70, 140 and 400 s; drop-offs at 260, 330 and 470 s. Rider a first walks 30 m.
    expected = {
        "wait_s_mean": 610 / 3,
        "wait_s_median": 140,
        "wait_s_p95": 374,
        "kerb_wait_s_mean": 580 / 3,
        "ride_s_mean": 150,
        "detour_s_mean": 100 / 3,
        "journey_s_mean": 1060 / 3,
        "walk_m_mean": 10,
        "shared_share": 2 / 3,
    }
    assert {name: summary[name] for name in expected} == pytest.approx(expected, rel=0.01)


def test_the_shuttles_figures(summary):
    expected = {
        "stops": 6,
        "driving_s": 2800 / SPEED,
        "vehicle_s": 2800 / SPEED + 6 * STOP_S,
        "vehicle_hours": 470 / 3600,
        "driving_m": 2800,
        "empty_m": 800,
        "direct_m": 2800,
        "driving_to_direct": 1,
        "occupancy": (2 * 1200 + 1200 + 400) / 2800,
        "riders_per_vehicle_hour": 3 / (470 / 3600),
    }
    assert {name: summary[name] for name in expected} == pytest.approx(expected, rel=0.01)


def test_who_was_quicker_on_foot_or_walked_past_the_limit(summary):
    # Rider c could have walked its 400 m in 400 s.
    assert summary["sooner_on_foot"] == 1
    assert summary["walk_past_limit"] >= 1
