"""The page of generated demand: where and when its trips are, to be checked by eye."""

from typing import Any

import numpy as np
import shapely

from streetroute.demand.generate.day import HOUR_S
from streetroute.demand.generate.generator import Generated, GeneratorFiles
from streetroute.demand.generate.generator_settings import GeneratorSettings
from streetroute.results.pages.base_map import base_map
from streetroute.results.pages.packing import rings_of
from streetroute.results.pages.page import chart, number, page, tag
from streetroute.streets.geometry import distance_m, project
from streetroute.streets.road_network import RoadNetwork

_TITLE = "Generated demand for"
_MOST_ON_THE_MAP = 30_000
_PERIODS = {
    "Morning, 5 to 10": (5, 10),
    "Midday, 10 to 15": (10, 15),
    "Afternoon, 15 to 19": (15, 19),
    "Evening and night": (19, 5),
}


def is_demand_page(head: bytes) -> bool:
    return head.startswith(b"<!DOCTYPE html>") and f"<title>{_TITLE} ".encode() in head


def demand_page(network: RoadNetwork, pattern: GeneratorSettings, files: GeneratorFiles, trips: Generated) -> bytes:
    count, metres = len(trips.ends), distance_m(trips.ends[:, 0], trips.ends[:, 1])
    shown = slice(None, None, -(-count // _MOST_ON_THE_MAP))
    hours = trips.start_s // HOUR_S
    cards = {"requests": number(count), "mean trip, by air": number(metres.mean(), 1, " km", 1000)}
    if pattern.over_a_day:
        busiest = int(np.bincount(hours).argmax())
        cards[f"in the busiest hour, from {busiest % 24:02}:00"] = number(int((hours == busiest).sum()))
    periods = [("The whole day", (0, 0)), *_PERIODS.items()] if pattern.over_a_day else []
    choice = tag("select", *(tag("option", name, value=f"{a},{b}") for name, (a, b) in periods), id="period")
    maps = (
        tag("figure", tag("figcaption", f"Where trips {verb}"), tag("div", id=name, class_="map"))
        for name, verb in (("origins", "start"), ("destinations", "end"))
    )
    thinned = f" The maps show one trip in {shown.step}." if shown.step > 1 else ""
    body = [
        tag("p", f"Made up from {trips.generated_from}. The number of requests is no forecast.", class_="verdict"),
        tag("div", *(tag("div", tag("b", value), tag("span", name)) for name, value in cards.items()), class_="cards"),
        *([tag("div", tag("label", "On the maps: ", choice), class_="bar")] if periods else []),
        tag("div", *maps, class_="pair wide"),
        tag("p", f"A circle's area follows its number of trips. Zoom in to part them.{thinned}", class_="note"),
        tag("div", chart("times", "When trips start"), chart("lengths", "How long they are"), class_="charts wide"),
    ]
    data = {
        "base": base_map(network, trips.ends.reshape(-1, 2)),
        "aspect": _aspect(trips.ends.reshape(-1, 2)),
        "ends": trips.ends[shown].round(5).reshape(-1, 4).tolist(),
        "hours": (hours[shown] % 24).tolist(),
        "oneIn": shown.step,
        "hub": pattern.hub,
        "area": rings_of([files.area]),
        "zones": rings_of(_zones_near(files, trips.ends), tolerance_m=5),
        "times": _times(pattern, trips),
        "lengths": _bars(metres / 1000, _round_width(metres.max() / 1000, (0.05, 0.1, 0.25, 0.5, 1, 2, 5))),
    }
    return page(f"{_TITLE} {network.info.source}", body, data, ["demand.js"], f"Map data {network.info.credit}")


def _aspect(points: np.ndarray) -> float:
    """A map's width over its height, so that the trips fill it."""
    width, height = np.ptp(project(points, points[0]), axis=0) + 1
    return round(float(np.clip(width / height, 0.75, 1.4)), 2)


def _times(pattern: GeneratorSettings, trips: Generated) -> dict[str, Any]:
    in_hours = pattern.over_a_day or pattern.duration > 3 * HOUR_S
    times = trips.start_s / (HOUR_S if in_hours else 60)
    width = 1 if pattern.over_a_day else _round_width(times.max(), (1, 2, 5, 10, 24))
    names = ("To the hub", "From the hub") if pattern.hub else ("From home", "To home")
    parts = (
        {"": times} if trips.away is None else dict(zip(names, (times[trips.away], times[~trips.away]), strict=True))
    )
    return {
        "title": "hour of the day" if pattern.over_a_day else f"{'hours' if in_hours else 'minutes'} from the start",
        "series": [{"name": name, **_bars(part, width)} for name, part in parts.items() if len(part)],
    }


def _round_width(most: float, widths: tuple[float, ...]) -> float:
    """The narrowest that gives at most 24 bars."""
    return next((width for width in widths if most < 24 * width), float(np.ceil(most / 24)))


def _bars(values: np.ndarray, width: float) -> dict[str, Any]:
    bars, counts = np.unique(values // width, return_counts=True)
    return {"x": ((bars + 0.5) * width).round(4).tolist(), "y": counts.tolist(), "width": width}


def _zones_near(files: GeneratorFiles, ends: np.ndarray) -> np.ndarray:
    """Those that meet the box round the trips."""
    zones = np.array([] if files.zones is None else files.zones.geometry, object)
    return zones[shapely.intersects(zones, shapely.box(*ends.min(axis=(0, 1)), *ends.max(axis=(0, 1))))]
