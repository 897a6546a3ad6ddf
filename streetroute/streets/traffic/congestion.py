"""The built-in traffic. Each street has a weight by the density round it: 0 is free flow, and 1 the middle of a city.
`typical` reads the weights from the map, and `city` sets them all to 1.

`python -m benchmarks.city_traffic` fits CITY and DENSE, and prints them. They rest on taxi trips in midtown Manhattan
(New York City Taxi and Limousine Commission, January 2015) and in Porto (the ECML/PKDD 2015 challenge, one Monday
morning).
"""

from typing import NamedTuple

import numpy as np

from streetroute.streets.build.density import street_density, street_km
from streetroute.streets.street_arrays import Streets
from streetroute.streets.traffic.week import Traffic, daytime_of, week_of


class City(NamedTuple):
    """What holds in an hour whose factor is 1. A street takes its time of free flow; `fast_road` and `turn` multiply
    theirs. A junction adds `larger_road_s` where a larger road is met, and `equal_road_s` among main roads of one rank.
    """

    fast_road: float
    turn: float
    larger_road_s: float
    equal_road_s: float
    weekday: tuple[float, ...]
    weekend: tuple[float, ...]


# fmt: off
CITY = City(
    fast_road=0.81, turn=1.42, larger_road_s=18.37, equal_road_s=5.55,
    weekday=(
        1.01, 1.00, 1.07, 1.07, 1.02, 1.01, 1.02, 1.19, 1.45, 1.59, 1.53, 1.70,
        1.71, 1.61, 1.62, 1.52, 1.44, 1.52, 1.45, 1.34, 1.24, 1.19, 1.15, 1.06,
    ),
    weekend=(
        1.07, 1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1.02, 1.09, 1.18,
        1.27, 1.30, 1.30, 1.27, 1.30, 1.32, 1.25, 1.29, 1.27, 1.25, 1.21, 1.14,
    ),
)
# fmt: on

# In km of street to the km². The sparse end is a round figure, not a fit: there drives take about 1.1 times free flow.
SPARSE, DENSE = 8.0, 14.0
_SPARSE_WEIGHT = 0.1

_FAST, _MINOR = 0, 4
_RANKS = {"motorway": _FAST, "trunk": _FAST, "primary": 1, "secondary": 2, "tertiary": 3}


class Congestion(NamedTuple):
    """A Traffic whose seconds are still in two parts: running along a piece, and waiting at its end."""

    run_s: np.ndarray
    wait_s: np.ndarray
    turn: np.ndarray
    hours: np.ndarray

    @property
    def traffic(self) -> Traffic:
        return Traffic(self.run_s + self.wait_s, self.turn, self.hours)


def built_in_traffic(name: str, streets: Streets, highways: tuple[str, ...], points: np.ndarray) -> Traffic | None:
    if name == "typical":
        return typical_congestion(streets, highways, points).traffic
    return congestion(streets, highways).traffic if name == "city" else None


def typical_congestion(
    streets: Streets, highways: tuple[str, ...], points: np.ndarray, dense: float = DENSE
) -> Congestion:
    """Its streets' times are those of a weekday's daytime, so that a run with no clock needs no pace."""
    weight = np.interp(street_density(streets, highways, points), (SPARSE, dense), (_SPARSE_WEIGHT, 1))
    # All streets share one curve of the day. It is that of the dense parts, where most drives and most delays are.
    say = street_km(streets, highways) * weight**2
    swing = np.average(weight, weights=say) if say.any() else _SPARSE_WEIGHT
    run_s, wait_s, turn, hours = congestion(streets, highways, weight, swing)
    daytime = daytime_of(hours)
    return Congestion(daytime * run_s, daytime * wait_s, daytime * turn, hours / daytime)


def congestion(
    streets: Streets, highways: tuple[str, ...], weight: np.ndarray | float = 1.0, swing: float = 1.0, city: City = CITY
) -> Congestion:
    """In a weekday's daytime, each piece has its `weight` of the city's delay. The hours have `swing` of its peaks."""
    city_hours = week_of(city.weekday, city.weekend)
    hours = 1 - swing + swing * city_hours
    of_free = (1 - weight) / daytime_of(hours)
    of_city = weight * daytime_of(city_hours) / daytime_of(hours)
    fast_s, street_s, larger, equal = city_terms(streets, highways)
    run_s = of_free * streets.seconds + of_city * (city.fast_road * fast_s + street_s)
    return Congestion(
        # Else the night of a dense map would take its country roads above their speed limits.
        np.maximum(run_s, min(city.fast_road, 1) * streets.seconds),
        of_city * (city.larger_road_s * larger + city.equal_road_s * equal),
        np.full(len(run_s), of_free + of_city * city.turn),
        hours,
    )


def city_terms(streets: Streets, highways: tuple[str, ...]) -> tuple[np.ndarray, ...]:
    """For each piece: its free-flow seconds if it is a fast road, the same if not, whether it ends at a larger road,
    and whether at a junction of main roads with none larger."""
    rank = np.array([_RANKS.get(kind.removesuffix("_link"), _MINOR) for kind in highways])[streets.highway]
    link = np.array([kind.endswith("_link") for kind in highways])[streets.highway]
    ends = streets.ends
    largest = np.full(ends.max() + 1, _MINOR)
    np.minimum.at(largest, ends[~link], rank[~link, None])
    stretches = np.unique(np.sort(ends[rank < _MINOR], axis=1), axis=0)
    main_roads = np.bincount(stretches.ravel(), minlength=len(largest))
    head = ends[:, 1]
    equal = (largest[head] == rank) & (main_roads[head] > 2) & (rank != _FAST)
    return streets.seconds * (rank == _FAST), streets.seconds * (rank != _FAST), largest[head] < rank, equal
