"""The built-in traffic of a city."""
# ruff: noqa: E501

import numpy as np

from streetroute.network.streets import Streets
from streetroute.network.traffic import Traffic, week_of

WEEKDAY = (1.5, 1.4, 1.3, 1.3, 1.25, 1.25, 1.4, 1.8, 2.2, 2.3, 2.3, 2.3, 2.3, 2.2, 2.2, 2.2, 2.1, 2.1, 2.2, 2.0, 1.8, 1.7, 1.7, 1.6)  # fmt: skip
WEEKEND = (1.7, 1.6, 1.5, 1.4, 1.3, 1.25, 1.25, 1.3, 1.3, 1.4, 1.5, 1.7, 1.8, 1.8, 1.8, 1.8, 1.8, 1.8, 1.9, 1.9, 1.7, 1.7, 1.7, 1.7)  # fmt: skip
ROADS = {"motorway": 0.8, "trunk": 0.8}


def city_traffic(streets: Streets, highways: tuple[str, ...]) -> Traffic:
    return Traffic(np.array([ROADS.get(kind, 1.0) for kind in highways])[streets.highway], week_of(WEEKDAY, WEEKEND))
