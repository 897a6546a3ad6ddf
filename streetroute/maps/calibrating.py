"""Put timed trips on a map, and give the network the traffic that fits them."""

import dataclasses
from typing import Any

import numpy as np

from streetroute.io.timed_trips import TimedTrips
from streetroute.io.times.local_time import to_local
from streetroute.io.times.time_cells import DAY_S
from streetroute.maps.choose_traffic import with_traffic
from streetroute.maps.network import Network
from streetroute.maps.off_map_errors import near_map, require_on_map
from streetroute.streets.geometry import distance_m
from streetroute.streets.traffic.calibration import Paths, Timed, fit_traffic, short_cut_gain
from streetroute.streets.traffic.week import MONDAY_S

MOST_TRIPS = 100_000
_LONGEST_GAP_M, _SHORTEST_M, _SHORTEST_S = 200, 250, 60
# Of the straight line between the ends.
_SLOWEST_KMH, _FASTEST_KMH = 1.5, 130
_LONGEST_S = 4 * 3_600
_TRIPS_FOR_GAIN = 2_000


def place_trips(network: Network, table: TimedTrips, rng: np.random.Generator) -> tuple[Timed, dict[str, int]]:
    """The usable trips in a random order, and how many are left out for each cause. No cause rests on a drive time."""
    require_on_map(network, table.ends, table.source)
    metres = distance_m(table.ends[:, 0], table.ends[:, 1])
    seconds = table.duration_s
    kmh = 3.6 * metres / np.maximum(seconds, 1)
    causes = {
        "with an end at 0,0": (table.ends == 0).all(axis=2).any(axis=1),
        "with an end off the map": ~near_map(network, table.ends).all(axis=1),
        f"under {_SHORTEST_S} seconds": seconds < _SHORTEST_S,
        f"over {_LONGEST_S // 3_600} hours": seconds > _LONGEST_S,
        f"with ends under {_SHORTEST_M} m apart": metres < _SHORTEST_M,
        "too quick or slow for a drive": (kmh < _SLOWEST_KMH) | (kmh > _FASTEST_KMH),
    }
    left_out = {"faulty": table.faulty}
    kept = np.ones(len(seconds), bool)
    for cause, marked in causes.items():
        left_out[cause] = int((marked & kept).sum())
        kept &= ~marked
    rows, spare = np.split(rng.permutation(np.flatnonzero(kept)), [MOST_TRIPS])
    kerbs = network.nearest_kerbs(table.ends[rows].reshape(-1, 2)).reshape(-1, 2)
    near = ((kerbs >= 0) & (distance_m(table.ends[rows], network.kerb_points[kerbs]) <= _LONGEST_GAP_M)).all(axis=1)
    apart = kerbs[:, 0] != kerbs[:, 1]
    left_out["with an end off the map"] += int((~near).sum())
    left_out[f"with ends under {_SHORTEST_M} m apart"] += int((near & ~apart).sum())
    left_out["not drawn from so many"] = table.undrawn + len(spare)
    rows = rows[near & apart]
    kerbs = kerbs[near & apart]
    trips = Timed(kerbs, _local_seconds(network, table, rows), seconds[rows])
    return trips, {cause: count for cause, count in left_out.items() if count}


def _local_seconds(network: Network, table: TimedTrips, rows: np.ndarray) -> np.ndarray:
    """Trips without a date are dealt out over Monday to Friday."""
    if table.clock.kind == "date":
        return to_local(table.start_s[rows], table.clock.offset_s, network.centre)
    return MONDAY_S + np.arange(len(rows)) % 5 * DAY_S + table.start_s[rows] % DAY_S


def fitted(network: Network, features: Any, trips: Timed, paths: Paths) -> Network:
    """The network with the traffic that fits these trips on these paths."""
    traffic = fit_traffic(network, features, trips, paths)
    network = with_traffic(network, traffic, "calibrated", 1.0)
    few = np.arange(min(len(trips.kerbs), _TRIPS_FOR_GAIN))
    gain = short_cut_gain(network, trips.kerbs[few], paths.some(few))
    return dataclasses.replace(network, traffic=traffic._replace(hours=gain * traffic.hours))
