"""The error of travel times on real trips that no fit has seen, and the time that calibration takes.

python -m benchmarks.traffic [error] [speed]
"""

import sys
import time

import numpy as np

from benchmarks.common import print_table
from benchmarks.timed_trips import city_trips, free_flow, made_up, table_of
from streetroute import calibrate, load_network
from streetroute.network.calibration import drive_seconds, expected_seconds
from streetroute.network.geometry import distance_m
from streetroute.network.traffic import hour_of_week
from streetroute.results.accuracy import accuracy

MANY, FEW = 5_000, 300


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


def errors():
    for name, others in (("manhattan", ["manhattan, 2016"]), ("porto", [])):
        network, seen, _ = city_trips(name)
        many, few = (seen.some(slice(count)) for count in (MANY, FEW))
        city = load_network(network, traffic="city")
        networks = {"free flow": network, "city": city}
        for label, trips in ((f"calibrated on {FEW}", few), ("calibrated", many)):
            networks[label] = calibrate(city, table_of(network, trips)).network
        for tested in (name, *others):
            # No fit uses the trips of another year, so all of them count.
            _, rest, held = city_trips(tested)
            held = held if tested == name else type(held)(*map(np.concatenate, zip(rest, held, strict=True)))
            expected = {label: expected_seconds(each, held) for label, each in networks.items()}
            expected["boosting"] = boosted(network, many, held, routed=False)
            expected["boosting with the drive"] = boosted(network, many, held, routed=True)
            found = {label: accuracy(seconds, held.real_s) for label, seconds in expected.items()}
            cells = {label: f"{each.error:.1%} ({each.bias:+z.0%})" for label, each in found.items()}
            yield {"trips": tested, "fitted on": len(many.real_s), "tested on": len(held.real_s), **cells}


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
