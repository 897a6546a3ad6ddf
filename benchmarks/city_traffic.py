"""Fit the figures of the built-in traffic, and print them as streetroute/network/congestion.py holds them.

python -m benchmarks.city_traffic
"""

import numpy as np
from scipy.optimize import minimize

from benchmarks.common import print_table
from benchmarks.timed_trips import city_trips
from streetroute.maps.choose_traffic import with_traffic
from streetroute.results.accuracy import accuracy
from streetroute.streets.traffic.calibration import expected_seconds, quickest_paths
from streetroute.streets.traffic.congestion import City, city_terms, congestion, typical_congestion
from streetroute.streets.traffic.fitting import hours_alike, misfit

FIRST_GUESS = City(1, 2, 10, 3, (1,) * 24, (1,) * 24)
# The paths depend on the figures, so the two are found in turn.
ROUNDS = 3
# Porto has a fifth of Manhattan's trips, but is nearer to most cities.
COUNTS = {"manhattan": 1.0, "porto": 2.0}
DENSITIES = (11, 12, 13, 14, 15, 16, 17)
FRIDAY_AND_SATURDAY = slice(4 * 24, 6 * 24)
WEEKEND_APART = (0, 0, 0, 0, 0, 1, 1)
HOURS_COVARIANCE = 1 + 0.2**2 * hours_alike(2.5, (0,) * 7) + 0.15**2 * hours_alike(2, WEEKEND_APART)
HOURS_COVARIANCE += 0.03**2 * hours_alike(0.1, WEEKEND_APART)


def in_city(network, city):
    return with_traffic(network, congestion(network.streets, network.info.highways, city=city).traffic, "city", 1.0)


def terms(network, trips):
    """For each trip: its seconds on streets, and what the first four figures of a City multiply."""
    paths = quickest_paths(network, trips.kerbs)
    fast, street, larger, equal = (paths.passes @ term for term in city_terms(network.streets, network.info.highways))
    return np.column_stack([street, fast, paths.turn_s.sum(axis=1), larger, equal])


def fit_city(names):
    networks, trips = zip(*(city_trips(name)[:2] for name in names), strict=True)
    real_s = np.concatenate([each.real_s for each in trips])
    hour = np.concatenate([each.hour % 24 + 24 * (each.hour >= 5 * 24) for each in trips])
    counts = np.repeat([COUNTS[name] for name in names], [len(each.hour) for each in trips])
    precision = np.linalg.inv(HOURS_COVARIANCE[FRIDAY_AND_SATURDAY, FRIDAY_AND_SATURDAY])

    def loss(logs, table):
        figures, hours = np.exp(logs[:4]), logs[4:]
        miss = np.log(real_s / (table @ [1, *figures])) - hours[hour]
        return counts @ misfit(miss) + hours @ precision @ hours / 2

    city = FIRST_GUESS
    for _ in range(ROUNDS):
        table = np.vstack([terms(in_city(n, city), t) for n, t in zip(networks, trips, strict=True)])
        # In no hour is a street quicker than in free flow.
        bounds = [(-3, 4)] * 4 + [(0, None)] * 48
        logs = minimize(loss, np.log([*city[:4], *city.weekday, *city.weekend]), (table,), bounds=bounds).x
        found = np.exp(logs).round(2).tolist()
        city = City(*found[:4], tuple(found[4:28]), tuple(found[28:]))
    return city


def dense_misfits():
    """How badly the trips fit for each density from which a street may count as a city's.

    Few of them leave the dense streets, so the misfit is level at first. DENSE is the last density before it climbs.
    """
    for dense in DENSITIES:
        misfits = {}
        for name, count in COUNTS.items():
            network, seen, _ = city_trips(name)
            found = typical_congestion(network.streets, network.info.highways, network.footways.points, dense)
            expected_s = expected_seconds(with_traffic(network, found.traffic, "typical", 1.0), seen)
            misfits[name] = count * misfit(np.log(seen.real_s / expected_s)).sum()
        yield {"dense from": dense, **misfits, "misfit": sum(misfits.values())}


def rows(fits):
    for fitted_on, city in fits.items():
        for name in COUNTS:
            network, _, held = city_trips(name)
            found = accuracy(expected_seconds(in_city(network, city), held), held.real_s)
            yield {
                "fitted on": fitted_on,
                "held back in": name,
                "error, %": 100 * found.error,
                "bias, %": 100 * found.bias,
            }


if __name__ == "__main__":
    fits = {"both": fit_city(list(COUNTS)), "manhattan": fit_city(["manhattan"])}
    print(fits["both"], end="\n\n")
    print_table(rows(fits))
    print_table(dense_misfits())
