"""The page of generated demand: where and when its trips are, to be checked by eye."""

import math
from typing import Any

import numpy as np
import shapely

from streetroute.demand.generate.day import HOUR_S
from streetroute.demand.generate.generator import Generated, GeneratorFiles
from streetroute.demand.generate.generator_settings import GeneratorSettings
from streetroute.results.pages.base_map import base_map
from streetroute.results.pages.packing import rings_of
from streetroute.results.pages.page import page
from streetroute.streets.geometry import distance_m, project
from streetroute.streets.road_network import RoadNetwork

_TITLE = "Generated demand for"
_MOST_ON_THE_MAP = 30_000


def is_demand_page(head: bytes) -> bool:
    return head.startswith(b"<!DOCTYPE html>") and f"<title>{_TITLE} ".encode() in head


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
        "lengths": _bars(metres / 1000, _round_width(metres.max() / 1000, (0.05, 0.1, 0.25, 0.5, 1, 2, 5))),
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
    return round(float(np.clip(width / height, 0.75, 1.4)), 2)


def _times(settings: GeneratorSettings, trips: Generated) -> dict[str, Any]:
    """The chart of when trips start, with a series for each direction."""
    in_hours = settings.day or settings.duration > 3 * HOUR_S
    times = trips.start_s / (HOUR_S if in_hours else 60)
    width = 1 if settings.day else _round_width(times.max(), (1, 2, 5, 10, 24))
    names = ("To the hub", "From the hub") if settings.hub else ("From home", "To home")
    parts = (
        {"": times} if trips.away is None else dict(zip(names, (times[trips.away], times[~trips.away]), strict=True))
    )
    return {
        "title": "hour of the day" if settings.day else f"{'hours' if in_hours else 'minutes'} from the start",
        "series": [{"name": name, **_bars(part, width)} for name, part in parts.items() if len(part)],
    }


def _round_width(most: float, widths: tuple[float, ...]) -> float:
    """The narrowest of some widths that gives at most 24 bars."""
    return next((width for width in widths if most < 24 * width), math.ceil(most / 24))


def _bars(values: np.ndarray, width: float) -> dict[str, Any]:
    bars, counts = np.unique(values // width, return_counts=True)
    return {"x": ((bars + 0.5) * width).round(4), "y": counts, "width": width}


def _zones_near(shapes: Any, points: np.ndarray) -> list[list[Any]]:
    """The outlines of the zones that meet the box round the trips."""
    zones = np.array(shapes, object)
    box = shapely.box(*points.min(axis=0), *points.max(axis=0))
    return rings_of(zones[shapely.intersects(zones, box)], tolerance_m=5)
