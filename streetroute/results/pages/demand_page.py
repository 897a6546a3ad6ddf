"""The page of generated demand: where and when its trips are, to be checked by eye."""

import math
from typing import Any

import numpy as np
import shapely

from streetroute.demand.generate.day import HOUR_S
from streetroute.demand.generate.generator import Generated, GeneratorFiles
from streetroute.demand.generate.generator_settings import GeneratorSettings
from streetroute.results.pages.base_map import base_map
from streetroute.results.pages.packing import bar_width, corners_of, histogram, rings_of
from streetroute.results.pages.page import has_title, page
from streetroute.streets.geometry import distance_m, project
from streetroute.streets.road_network import RoadNetwork

_TITLE = "Generated demand for"
_MOST_ON_THE_MAP = 30_000


def is_demand_page(head: bytes) -> bool:
    return has_title(head, _TITLE)


def demand_page(network: RoadNetwork, settings: GeneratorSettings, files: GeneratorFiles, trips: Generated) -> bytes:
    points = trips.ends.reshape(-1, 2)
    metres = distance_m(trips.ends[:, 0], trips.ends[:, 1])
    hours = trips.start_s // HOUR_S
    one_in = math.ceil(len(hours) / _MOST_ON_THE_MAP)
    data = {
        "base": base_map(network, points),
        "aspect": _aspect(points),
        "ends": trips.ends[::one_in].round(5).reshape(-1, 4),
        "hours": hours[::one_in] % 24,
        "oneIn": one_in,
        "hub": settings.hub,
        "area": rings_of([files.area]),
        "zones": [] if files.zones is None else _zones_near(files.zones.geometry, points),
        "times": _times(settings, trips),
        "lengths": histogram(metres / 1000, bar_width(metres.max() / 1000, (0.05, 0.1, 0.25, 0.5, 1, 2, 5))),
    }
    return page(
        "demand.html",
        data,
        title=f"{_TITLE} {network.info.source}",
        credit=network.info.credit,
        generated_from=trips.generated_from,
        metres=metres,
        trips_by_hour=np.bincount(hours) if settings.day else None,
        one_in=one_in,
    )


def _aspect(points: np.ndarray) -> float:
    """A map's width over its height, so that the trips fill it."""
    width, height = np.ptp(project(points, points[0]), axis=0) + 1
    return np.clip(width / height, 0.75, 1.4).round(2)


def _times(settings: GeneratorSettings, trips: Generated) -> dict[str, Any]:
    """The chart of when trips start, with a series for each direction."""
    in_hours = settings.day or settings.duration > 3 * HOUR_S
    times = trips.start_s / (HOUR_S if in_hours else 60)
    width = 1 if settings.day else bar_width(times.max(), (1, 2, 5, 10, 24))
    away, back = ("To the hub", "From the hub") if settings.hub else ("From home", "To home")
    parts = {"": times} if trips.away is None else {away: times[trips.away], back: times[~trips.away]}
    return {
        "title": "hour of the day" if settings.day else f"{'hours' if in_hours else 'minutes'} from the start",
        "series": [{"name": name, **histogram(part, width)} for name, part in parts.items() if len(part)],
    }


def _zones_near(zones: np.ndarray, points: np.ndarray) -> list[list[Any]]:
    """The outlines of the zones that meet the box round the trips."""
    box = shapely.box(*corners_of(points).flat)
    return rings_of(zones[shapely.intersects(zones, box)], tolerance_m=5)
