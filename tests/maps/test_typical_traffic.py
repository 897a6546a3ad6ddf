"""The default traffic. Drawn streets take 144 s for a km in free flow, and a city's daytime 1.53 times as long."""

import numpy as np
import pytest

from benchmarks.timed_trips import city_trips
from benchmarks.traffic import kelheim_day
from streetroute import load_network
from streetroute.results.accuracy import accuracy
from streetroute.streets import street_arrays
from streetroute.streets.traffic.calibration import expected_seconds
from tests.drawn_maps import grid, lonlat
from tests.shared import needs_shared

A_KM = [lonlat(0, 0), lonlat(1_000, 0)]


def factor(network, at=None, ends=A_KM):
    return network.matrix(ends, at=at)[0, 1] / 144


@pytest.fixture(scope="module")
def dense(tmp_path_factory):
    return grid(21, 21, block=100).write(tmp_path_factory.mktemp("dense") / "dense.osm")


def test_a_sparse_town_has_a_tenth_of_a_citys_delay_and_of_its_peaks(tmp_path):
    town = grid(7, 7, block=500).network(tmp_path, traffic=None)
    assert town.info.traffic == "typical"
    assert [factor(town, at) for at in (None, "01:00", "12:00")] == pytest.approx([1.053, 1, 1.071], abs=0.005)


def test_the_delay_grows_with_the_density(tmp_path):
    # 10 km to the km² lie a third of the way from 8 to 14, and 12.5 three quarters.
    for block, weight in ((200, 0.4), (160, 0.775)):
        town = grid(21, 21, block).network(tmp_path, traffic=None)
        assert factor(town, ends=[lonlat(800, 1_600), lonlat(2_400, 1_600)]) == pytest.approx(
            1.6 * (1 + 0.53 * weight), rel=0.03
        )


@pytest.mark.parametrize("at", [None, "03:00", "12:00", "2025-03-15T14:00"])
def test_a_dense_town_is_the_city(dense, at):
    ends = [lonlat(500, 500), lonlat(1_500, 1_200)]
    typical, city = (load_network(dense, traffic=traffic).matrix(ends, at=at) for traffic in (None, "city"))
    np.testing.assert_allclose(typical, city, rtol=0.005)


def test_the_country_beside_a_city_is_quick_by_day_and_keeps_its_limit_by_night(tmp_path):
    both = grid(21, 21, block=100)
    both.way((2_000, 0), (4_000, 0), (5_000, 0), (6_000, 0))
    network, lane = both.network(tmp_path, traffic=None), [lonlat(4_000, 0), lonlat(5_000, 0)]
    assert factor(network) == pytest.approx(1.53, abs=0.02)
    assert factor(network, ends=lane) < 1.25
    # Free flow is 0.8 of a speed limit.
    assert factor(network, "01:00", lane) > 0.8


def test_a_map_of_service_roads_alone_is_sparse(tmp_path):
    campus = grid(11, 11, block=100, highway="service", maxspeed=31.25).network(tmp_path, traffic=None)
    assert factor(campus) == pytest.approx(1.053, abs=0.01)


@pytest.mark.parametrize("share", [0.5, 1])
@pytest.mark.parametrize(
    ("saved", "kept", "times"), [("typical", "none", 1), ("none", "none", 1), ("city", "city", 1.53)]
)
def test_a_speed_factor_alone_replaces_only_typical_traffic(dense, tmp_path, share, saved, kept, times):
    load_network(dense, traffic=saved).save(path := tmp_path / "saved.streets")
    assert load_network(path).info.traffic == saved
    network = load_network(path, speed_factor=share)
    assert (network.info.traffic, factor(network)) == (kept, pytest.approx(times / share, rel=0.01))


@pytest.mark.parametrize(
    ("settings", "times"),
    [
        ({}, 1.53),
        ({"speed_factor": 1}, 1),
        ({"speed_factor": 0.5}, 2),
        ({"traffic": "typical", "speed_factor": 0.5}, 3.06),
        ({"traffic": "city"}, 1.53),
    ],
)
def test_an_import_contracts_once_and_opening_it_again_changes_nothing(dense, monkeypatch, settings, times):
    calls, contract = [], street_arrays.contract
    monkeypatch.setattr(street_arrays, "contract", lambda *graph: calls.append(1) or contract(*graph))
    network = load_network(dense, **settings)
    assert factor(network) == pytest.approx(times, rel=0.01)
    assert load_network(network, **settings) is network and load_network(network) is network
    assert len(calls) == 1


def error(name, traffic):
    network, _, held = city_trips(name)
    return accuracy(expected_seconds(load_network(network, traffic=traffic), held), held.real_s).error


@needs_shared
@pytest.mark.parametrize("name", ["manhattan", "manhattan, 2016", "porto"])
def test_in_real_cities_it_is_as_near_as_the_city(name):
    # Rounding the streets' times in another way moves a median by up to a tenth of a point.
    assert error(name, "typical") < error(name, "city") + 0.001


@needs_shared
def test_in_a_small_town_that_no_fit_has_seen_drives_and_rides_are_near_the_real_ones():
    assert error("kelheim", "typical") <= 0.15
    [day] = kelheim_day()
    assert 0.9 * 8.5 <= day["ride, min"] <= 1.1 * 8.1
