import numpy as np
import pytest

from streetroute import InputError, generate_requests
from tests.drawn_maps import grid, lonlat, metres


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return grid(11, 11).network(tmp_path_factory.mktemp("town"))


def ends(trips):
    return [metres(trips[[f"{end}_lon", f"{end}_lat"]].to_numpy()) for end in ("origin", "destination")]


def test_trips_keep_their_lengths_and_times_and_spread_over_the_streets(town):
    trips = generate_requests(town, 2000, duration=600, min_distance=700, max_distance=1200)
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
    ],
)
def test_a_pattern_that_cannot_be_met_is_refused(town, pattern, message):
    with pytest.raises(InputError, match=message):
        generate_requests(town, 5, **pattern)
