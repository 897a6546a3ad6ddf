"""The error of travel times on real trips that no fit has seen, and the time that calibration takes.

python -m benchmarks.traffic [error] [speed]
"""

import sys
import time
from collections import defaultdict

import numpy as np

from benchmarks.common import print_table
from benchmarks.timed_trips import city_trips, free_flow, made_up, table_of
from streetroute import calibrate, load_network
from streetroute.network.calibration import Timed, drive_seconds, expected_seconds
from streetroute.network.geometry import distance_m
from streetroute.network.traffic import hour_of_week
from streetroute.results.accuracy import accuracy

MANY, FEW = 5_000, 300
# One draw of so few trips can be a point better or worse than the next.
DRAWS_OF_FEW = 30


def boosted(network, seen, held, *, routed):
    """Gradient boosting on the ends and the time; if `routed`, on the free-flow drive too."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    def features(trips):
        ends, hour = network.kerb_points[trips.kerbs], hour_of_week(trips.local_s)
        plain = [
            ends.reshape(-1, 4),
            ends[:, 1] - ends[:, 0],
            distance_m(ends[:, 0], ends[:, 1]),
            hour % 24,
            hour // 24,
        ]
        return np.column_stack(plain + [drive_seconds(network, trips.kerbs)] * routed)

    model = HistGradientBoostingRegressor(
        loss="absolute_error",
        learning_rate=0.05,
        max_iter=500,
        early_stopping=True,
        n_iter_no_change=30,
        random_state=0,
    )
    return np.exp(model.fit(features(seen), np.log(seen.real_s)).predict(features(held)))


def cell(draws):
    """The mean error and bias, and the range of the error if there are several draws."""
    errors = [each.error for each in draws]
    spread = f", {min(errors):.1%} to {max(errors):.1%}" if len(draws) > 1 else ""
    return f"{np.mean(errors):.1%} ({np.mean([each.bias for each in draws]):+z.0%}){spread}"


def networks(network, seen):
    """Each with its label; one at a time, as they are large."""
    city, rng = load_network(network, traffic="city"), np.random.default_rng(0)
    yield from (("free flow", network), ("city", city))
    for _ in range(DRAWS_OF_FEW):
        few = seen.some(rng.permutation(len(seen.real_s))[:FEW])
        yield f"calibrated on {FEW}", calibrate(city, table_of(network, few)).network
    yield "calibrated", calibrate(city, table_of(network, seen.some(slice(MANY)))).network


def errors():
    for name, others in (("manhattan", ["manhattan, 2016"]), ("porto", [])):
        network, seen, held = city_trips(name)
        # No fit uses the trips of another year, so all of them count.
        tests = {name: held} | {
            other: Timed(*map(np.concatenate, zip(*city_trips(other)[1:], strict=True))) for other in others
        }
        many, expected = seen.some(slice(MANY)), {tested: defaultdict(list) for tested in tests}
        for label, each in networks(network, seen):
            for tested, trips in tests.items():
                expected[tested][label].append(expected_seconds(each, trips))
        for tested, trips in tests.items():
            found = expected[tested]
            found["boosting"] = [boosted(network, many, trips, routed=False)]
            found["boosting with the drive"] = [boosted(network, many, trips, routed=True)]
            cells = {label: cell([accuracy(each, trips.real_s) for each in some]) for label, some in found.items()}
            yield {"trips": tested, "fitted on": len(many.real_s), "tested on": len(trips.real_s), **cells}


def speed():
    network = free_flow("porto")
    trips = made_up(network, 50_000)
    began = time.process_time()
    network.at_speed(0.5)
    contracted = time.process_time()
    found = calibrate(network, trips)
    seconds = time.process_time() - contracted
    yield {
        "trips": len(trips),
        "usable": found.trips,
        "CPU s": seconds,
        "in hierarchies built": seconds / (contracted - began),
    }


if __name__ == "__main__":
    for part in sys.argv[1:] or ("error", "speed"):
        print_table({"error": errors, "speed": speed}[part]())
