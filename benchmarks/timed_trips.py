"""The timed trips of the traffic benchmarks, with one split for all of them."""

import warnings
from functools import cache

import numpy as np

from benchmarks.common import input_file, map_file
from streetroute import StreetrouteWarning, load_network
from streetroute.io.timed_trips import read_timed_trips
from streetroute.maps.calibrating import place_trips
from streetroute.model.settings import Settings
from streetroute.streets.traffic.calibration import Timed, expected_seconds

TABLES = {
    "manhattan": ("manhattan", "data/nyc-timed-2015-01.csv.gz"),
    "porto": ("porto", "data/porto-timed.csv"),
    "kelheim": ("kelheim/kelheim", "data/kelheim/timed.csv"),
    "manhattan, 2016": ("manhattan", "data/nyc-yellow-2016-03.csv"),
}
HELD_BACK = 0.3
# No fit may use these, so all their trips are held back. Kelheim's licence may forbid commercial use.
NEVER_FITTED = ("manhattan, 2016", "kelheim")


@cache
def free_flow(city):
    return load_network(map_file(city), traffic="none")


def table_of(network, trips):
    import pandas

    ends = network.kerb_points[trips.kerbs].reshape(-1, 4)
    table = pandas.DataFrame(ends, columns=["origin_lon", "origin_lat", "destination_lon", "destination_lat"])
    return table.assign(start_time=pandas.to_datetime(trips.local_s.round(), unit="s"), duration_s=trips.real_s.round())


def made_up(network, count, seed=0):
    """Trips of up to 10 km over a week, a fifth slower than in the built-in city, and with noise."""
    rng, stops = np.random.default_rng(seed), np.flatnonzero(network.has_stop)
    points = network.kerb_points[stops]
    central = stops[np.abs(points - np.median(points, axis=0)).max(axis=1) < 0.04]
    trips = Timed(rng.choice(central, (count, 2)), 1.7e9 + rng.uniform(0, 7 * 86_400, count), np.zeros(count))
    seconds = expected_seconds(load_network(network, traffic="city"), trips)
    return table_of(network, trips._replace(real_s=1.2 * seconds * rng.lognormal(0, 0.25, count)))


@cache
def city_trips(name):
    """The free-flow network, the usable trips that a fit may see, and those held back."""
    city, table = TABLES[name]
    network = free_flow(city)

    def write(path):
        made_up(network, 8_000, seed=len(name)).to_csv(path, index=False)

    path = input_file(table, "made-up trips", write, needs=[f"data/{city}.osm.pbf"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StreetrouteWarning)
        trips, _ = place_trips(network, read_timed_trips(path, Settings()), np.random.default_rng(0))
    share = 1 if name in NEVER_FITTED else HELD_BACK
    held, seen = np.split(np.arange(len(trips.kerbs)), [round(share * len(trips.kerbs))])
    return network, trips.some(seen), trips.some(held)
