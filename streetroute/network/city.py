"""The built-in traffic of a city. `python -m benchmarks.city_traffic` fits these figures, and prints them.

They rest on taxi trips in midtown Manhattan (New York City Taxi and Limousine Commission, January 2015) and in Porto
(the ECML/PKDD 2015 challenge, one Monday morning).
"""

from typing import NamedTuple

import numpy as np

from streetroute.network.streets import Streets
from streetroute.network.traffic import Traffic, week_of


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

_FAST, _MINOR = 0, 4
_RANKS = {"motorway": _FAST, "trunk": _FAST, "primary": 1, "secondary": 2, "tertiary": 3}


def city_traffic(streets: Streets, highways: tuple[str, ...], city: City = CITY) -> Traffic:
    fast_s, street_s, larger, equal = city_terms(streets, highways)
    seconds = city.fast_road * fast_s + street_s + city.larger_road_s * larger + city.equal_road_s * equal
    return Traffic(seconds, np.full(len(seconds), city.turn), week_of(city.weekday, city.weekend))


def city_terms(streets: Streets, highways: tuple[str, ...]) -> tuple[np.ndarray, ...]:
    """For each piece: its free-flow seconds if it is a fast road, the same if not, whether it ends at a larger road,
    and whether at a junction of main roads with none larger."""
    rank = np.array([_RANKS.get(kind.removesuffix("_link"), _MINOR) for kind in highways])[streets.highway]
    link = np.array([kind.endswith("_link") for kind in highways])[streets.highway]
    ends = np.column_stack([streets.shape[streets.first[:-1]], streets.shape[streets.first[1:] - 1]])
    largest = np.full(ends.max() + 1, _MINOR)
    np.minimum.at(largest, ends[~link], rank[~link, None])
    stretches = np.unique(np.sort(ends[rank < _MINOR], axis=1), axis=0)
    main_roads, head = np.bincount(stretches.ravel(), minlength=len(largest)), ends[:, 1]
    equal = (largest[head] == rank) & (main_roads[head] > 2) & (rank != _FAST)
    return streets.seconds * (rank == _FAST), streets.seconds * (rank != _FAST), largest[head] < rank, equal
