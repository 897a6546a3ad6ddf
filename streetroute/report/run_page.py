"""report.html for one plan or simulation."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from streetroute.report.page import Html, chart, number, page, section, table, tag
from streetroute.report.route_map import map_data
from streetroute.report.wording import REASONS, clock_text, counted, headlines, money, verdict
from streetroute.results.record import Record
from streetroute.results.tables import Row, stop_rows

_SPREADS = (
    ("wait_s", "Wait, with the walk"),
    ("kerb_wait_s", "Wait at the kerb"),
    ("ride_s", "Ride"),
    ("detour_s", "Ride beyond the direct drive"),
    ("journey_s", "Whole journey"),
    ("pickup_delay_s", "Pickup later than offered"),
    ("walk_m", "Walk, both ends"),
)
_FILE_ENDING = re.compile(r"(\.(osm|pbf|xml|gz|bz2|graphml))+$")
_KEY = (("stop", "stop"), ("origin", "origin"), ("destination", "destination"), ("walk", "walk"), ("depot", "start"))


def run_page(record: Record, summary: Mapping[str, Any], geojson: Mapping[str, Any], *, live: bool) -> bytes:
    data, rides = map_data(record, geojson["features"]), record.rides.values()
    data["waits"] = [round(ride.wait_s / 60, 2) for ride in rides]
    data["walks"] = [round(metres) for ride in rides for metres in ride.walk_m]
    data["start"] = "" if record.clock.kind == "seconds" else clock_text(record.clock, 0)
    credit = "" if record.network is None else f"Map data {record.network.info.credit}"
    cards = (tag("div", tag("b", figure), tag("span", meaning)) for figure, meaning in headlines(summary))
    charts = (chart("load", "Seats taken over time"), chart("waits", "Waits"), chart("walks", "Walks, each end"))
    body = [
        tag("p", verdict(summary), class_="verdict proven" if summary["status"] == "optimal" else "verdict"),
        tag("div", *cards, class_="cards"),
        *(tag("p", sentence, class_="note") for sentence in (money(summary), *summary["notes"]) if sentence),
        _map(data, summary, credit),
        tag("div", *charts, class_="charts"),
        tag("div", section("Riders", _spreads(summary)), section("Fleet", _fleet(summary)), class_="pair"),
        section("Not served", _unserved(summary)),
        section("Timetables", tag("div", *_timetables(record), class_="timetables")),
    ]
    place = "" if record.network is None else f": {_FILE_ENDING.sub('', record.network.info.source)}"
    title = "Simulated shuttle service" if live else "Shuttle plan"
    return page(title + place, body, data, Path(__file__).with_name("run.js"), credit)


def _map(data: Mapping[str, Any], summary: Mapping[str, Any], credit: str) -> Html:
    choices = (tag("option", route["name"], value=index) for index, route in enumerate(data["routes"]))
    choice = tag("label", "Show ", tag("select", tag("option", "all shuttles", value=""), *choices, id="shuttle"))
    if "extent" not in data:
        return section("Routes", tag("p", "The problem has no coordinates, so there is no map."), choice)
    entries = (*_KEY, *([("unserved", "not served")] if data["unserved"]["x"] else []))
    key = tag("div", *(tag("span", tag("i", class_=kind), label) for kind, label in entries), class_="key")
    note = credit if summary["network"] else "Lines are straight: this problem came without streets."
    frame = tag("div", tag("div", id="map"), tag("div", id="scale"), tag("small", note), class_="frame")
    return tag("section", tag("div", choice, key, class_="bar"), frame, tag("p", id="hint", class_="note"))


def _spreads(summary: Mapping[str, Any]) -> Html:
    def cell(name: str, kind: str) -> str:
        value = summary[f"{name}_{kind}"]
        return number(value, 0, " m") if name.endswith("_m") else number(value, 1, " min", 60)

    shown = (spread for spread in _SPREADS if f"{spread[0]}_mean" in summary)
    rows = ([label, *(cell(name, kind) for kind in ("mean", "median", "p95"))] for name, label in shown)
    return table(("", "Mean", "Median", "95th percentile"), rows)


def _fleet(summary: Mapping[str, Any]) -> Html:
    rows = [
        ("Distance driven", number(summary["driving_m"], 1, " km", 1000)),
        ("Of that, empty", number(summary["empty_m"], 1, " km", 1000)),
        ("The same trips driven one by one", number(summary["direct_m"], 1, " km", 1000)),
        ("Seats taken while driving", number(summary["occupancy"], 1)),
        ("Riders per vehicle hour", number(summary["riders_per_vehicle_hour"], 1)),
        ("Service hours", number(summary["service_hours"], 1)),
        ("Riders per service hour", number(summary["riders_per_service_hour"], 1)),
        ("Rides that were shared", number(summary["shared_share"], 0, "%", 0.01)),
        ("Riders who were quicker on foot", number(summary["sooner_on_foot"])),
        *([("Revenue", number(summary["revenue"], 2))] if "revenue" in summary else []),
    ]
    return table(("", "All shuttles"), rows)


def _unserved(summary: Mapping[str, Any]) -> Html:
    if not summary["unserved"]:
        return tag("p", "Every request is served.")
    return table(("Why", "In riders.csv", "Rows"), ((REASONS[r], r, f"{n:,}") for r, n in summary["unserved"].items()))


def _timetables(record: Record) -> Iterator[Html]:
    routes: dict[str, list[Row]] = {vehicle: [] for vehicle, _ in record.routes()}
    for stop in stop_rows(record):
        routes[stop["vehicle"]].append(stop)
    for index, (vehicle, stops) in enumerate(routes.items()):
        rows = (
            (
                count,
                *(clock_text(record.clock, stop[time]) for time in ("arrive_s", "depart_s")),
                stop["name"],
                *(", ".join(map(str, stop[side])) for side in ("pickups", "dropoffs")),
                stop["load"],
            )
            for count, stop in enumerate(stops, 1)
        )
        riders = sum(len(stop["pickups"]) for stop in stops)
        title = tag("summary", tag("b", vehicle), f" {counted(riders, 'rider')}, {counted(len(stops), 'stop')}")
        timetable = table(("Stop", "Arrives", "Leaves", "Place", "On", "Off", "Seats taken"), rows)
        yield tag("details", title, timetable, data_route=index, **({"open": ""} if len(routes) == 1 else {}))
