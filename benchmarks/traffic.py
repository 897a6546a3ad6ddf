"""The error of travel times on real trips that no fit has seen, and the time that calibration takes.

python -m benchmarks.traffic [built-in] [towns] [calibrated] [speed]
"""

import gzip
import json
import sys
import time
from collections import defaultdict
from functools import cache

import numpy as np

from benchmarks.common import DATA, has_input, print_table
from benchmarks.timed_trips import TABLES, city_trips, free_flow, made_up, table_of
from streetroute import calibrate, load_network, simulate
from streetroute.results.accuracy import accuracy
from streetroute.streets.build.density import street_density, street_km
from streetroute.streets.geometry import distance_m
from streetroute.streets.traffic.calibration import Timed, drive_seconds, expected_seconds, quickest_paths
from streetroute.streets.traffic.week import MONDAY_S, hour_of_week

MANY, FEW = 5_000, 300
# One draw of so few trips can be a point better or worse than the next.
DRAWS_OF_FEW = 30
TOWNS = ("addison", "state-college", "bad-hersfeld", "terre-haute", "porto", "porto-alegre", "helsinki", "london")
KINDS = ("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential")
# Our own bounds for the three classes of the measured speeds, in km of street to the km².
CLASSES = {"rural": (0, 4), "suburban": (4, 12), "urban": (12, np.inf)}


def built_in():
    for name in TABLES:
        network, _, held = city_trips(name)
        networks = {traffic: load_network(network, traffic=traffic) for traffic in ("none", "city", "typical")}
        found = {label: accuracy(expected_seconds(each, held), held.real_s) for label, each in networks.items()}
        yield {"trips": name, "tested on": len(held.real_s), **{label: cell([each]) for label, each in found.items()}}


def kelheim_day():
    """Published fits to the real rides give these riders a mean of 8.1 to 8.5 minutes."""
    if has_input("data/kelheim/day.csv", "nothing"):
        files = DATA / "kelheim" / "kelheim.osm.pbf", DATA / "kelheim" / "day.csv"
        summary = simulate(*files, vehicles=3, max_walk=0, max_wait=1_200).summary
        yield {"riders": summary["eligible"], "served": summary["served"], "ride, min": summary["ride_s_mean"] / 60}


@cache
def town_maps():
    """Each with typical traffic, and the density round its pieces."""
    present = [name for name in TOWNS if name == "helsinki" or has_input(f"data/{name}.osm.pbf", "nothing")]
    networks = {name: load_network(name if name == "helsinki" else DATA / f"{name}.osm.pbf") for name in present}
    return {name: (n, street_density(n.streets, n.info.highways, n.footways.points)) for name, n in networks.items()}


def towns():
    """Drives between random stops 1 to 5 km apart, which leave at each full hour of a Monday from 07:00 to 11:00."""
    for name, (network, density) in town_maps().items():
        kerbs = np.random.default_rng(0).choice(np.flatnonzero(network.has_stop), (50_000, 2))
        apart_m = distance_m(*network.kerb_points[kerbs.T])
        kerbs = kerbs[(apart_m > 1_000) & (apart_m < 5_000)][:500]
        trips = Timed(kerbs, MONDAY_S + 3_600.0 * (7 + np.arange(len(kerbs)) % 5), np.zeros(len(kerbs)))
        seconds = expected_seconds(network, trips)
        factors = seconds / drive_seconds(load_network(network, traffic="none"), kerbs)
        metres = quickest_paths(network, kerbs).passes @ network.streets.metres
        km = street_km(network.streets, network.info.highways)
        densities = np.percentile(density, [10, 50, 90], weights=km, method="inverted_cdf")
        yield {
            "map": name,
            "density: a tenth, half, nine tenths": ", ".join(f"{each:.0f}" for each in densities),
            "over free flow": float(np.median(factors)),
            "km/h": 3.6 * metres.sum() / seconds.sum(),
            "noon over night": network.traffic.hours[12] / network.traffic.hours[1],
        }


def speeds_by_kind():
    """Daytime km/h on all those maps together, without turns. In brackets, the world's from mapping drives."""
    if not has_input("data/speeds-by-density.json.gz", "nothing"):
        return
    regions = json.loads(gzip.decompress((DATA / "speeds-by-density.json.gz").read_bytes()))
    world = next(region for region in regions if not region.get("iso3166-1"))
    columns = [
        (np.array(n.info.highways)[n.streets.highway], density, n.streets.metres, n.traffic.seconds)
        for n, density in town_maps().values()
    ]
    kind, density, metres, seconds = map(np.concatenate, zip(*columns, strict=True))
    for name, (least, most) in CLASSES.items():
        row = {"density": name}
        for each, measured in zip(KINDS, world[name]["way"], strict=False):
            chosen = (kind == each) & (density >= least) & (density < most)
            row[each] = f"{3.6 * metres[chosen].sum() / seconds[chosen].sum():.0f} ({measured})"
        yield row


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
    typical, rng = load_network(network, traffic="typical"), np.random.default_rng(0)
    for _ in range(DRAWS_OF_FEW):
        few = seen.some(rng.permutation(len(seen.real_s))[:FEW])
        yield f"calibrated on {FEW}", calibrate(typical, table_of(network, few)).network
    yield "calibrated", calibrate(typical, table_of(network, seen.some(slice(MANY)))).network


def calibrated():
    for name, others in (("manhattan", ["manhattan, 2016"]), ("porto", [])):
        network, seen, held = city_trips(name)
        tests = {name: held} | {other: city_trips(other)[2] for other in others}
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
    load_network(network, speed_factor=0.5)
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
    parts = {
        "built-in": (built_in, kelheim_day),
        "towns": (towns, speeds_by_kind),
        "calibrated": (calibrated,),
        "speed": (speed,),
    }
    for part in sys.argv[1:] or parts:
        for table in parts[part]:
            print_table(table())
