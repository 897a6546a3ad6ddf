from pathlib import Path

import numpy as np
import pytest

from streetroute import InputError, generate_requests
from tests.demand.town import ends
from tests.drawn_maps import grid, lonlat

OLD_NETWORK = Path(__file__).parents[1] / "samples" / "network-1.streets"


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return grid(11, 11).network(tmp_path_factory.mktemp("town"))


def test_trips_keep_their_lengths_and_times_and_spread_over_the_streets(town):
    trips = generate_requests(town, 2000, ends="streets", duration=600, min_distance=700, max_distance=1200)
    origins, destinations = ends(trips)
    lengths = np.hypot(*(origins - destinations).T)
    assert 698 < lengths.min() < lengths.max() < 1202
    assert trips.request_time.is_monotonic_increasing
    assert trips.request_time.between(0, 600).all()
    quarters = np.histogram2d(*origins.T, bins=[[-50, 1000, 2050]] * 2)[0]
    assert quarters.ravel() == pytest.approx([500] * 4, rel=0.15)


def test_a_hub_is_one_end_of_every_trip(town):
    origins, destinations = ends(generate_requests(town, 1000, hub=lonlat(1000, 1000), to_hub=0.8))
    leaving, arriving = (np.hypot(*(points - 1000).T) < 1 for points in (origins, destinations))
    assert (leaving != arriving).all()
    assert arriving.mean() == pytest.approx(0.8, abs=0.05)


def test_the_seed_decides_the_trips(town):
    first, again, other = (generate_requests(town, 5, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ({"min_distance": 9000}, "too few trips"),
        ({"hub": (3, 3)}, "outside the map"),
        ({"huh": 1}, "'hub'"),
        ({"hub": lonlat(-300, 0)}, "over 200 m"),
        ({"flows": "flows.csv"}, "give --zones"),
        ({"hours": "6-9", "duration": 60}, "give either --duration"),
        ({"day": "weekday", "duration": 60}, "give either --duration"),
        ({"day": "monday"}, "not one of the days weekday, saturday, sunday"),
        ({"day": "sunday", "hours": "3-4"}, "no trips in the hours 3-4"),
        ({"day": "sunday", "hours": "morning"}, "FROM-TO"),
        ({"mean_distance": 400}, "between the shortest and the longest"),
        ({"mean_distance": 5000}, r"the mean is at most 1,\d+ m"),
        ({"column": "population=pop"}, "--column"),
    ],
)
def test_a_pattern_that_cannot_be_met_is_refused(town, pattern, message):
    with pytest.raises(InputError, match=message):
        generate_requests(town, 5, **pattern)


@pytest.mark.filterwarnings("error")
def test_a_network_saved_without_land_use_needs_no_option():
    (made,) = set(generate_requests(OLD_NETWORK, 20, min_distance=100).generated_from)
    assert "as the network was saved without buildings, 100% of the homes follow residential streets" in made


def test_an_even_spread_says_what_it_is(town):
    trips = generate_requests(town, 3, ends="streets", duration=60)
    assert set(trips.generated_from) == {"an even spread along the streets"}
