"""report.html for one plan or simulation: the answer, what it assumes, the map, and then the details."""

import re
import string
from collections.abc import Mapping
from typing import Any

from streetroute.results.indicators import NOT_ELIGIBLE
from streetroute.results.pages.assumptions import assumptions
from streetroute.results.pages.page import Html, chart, number, page, section, table, tag, topics
from streetroute.results.pages.run_data import run_data, shows_riders
from streetroute.results.pages.wording import REASONS, answer, headlines, money, runs_late, verdict
from streetroute.results.record import Record

_SCRIPTS = [f"run/{name}.js" for name in ("model", "parts", "views", "choices", "playback", "tables", "charts", "page")]
_SPREADS = (
    ("wait_s", "Wait, with the walk"),
    ("kerb_wait_s", "Wait at the kerb"),
    ("ride_s", "Ride"),
    ("detour_s", "Ride beyond the direct drive"),
    ("journey_s", "Whole journey"),
    ("early_s", "Arrival before the latest time"),
    ("pickup_delay_s", "Pickup later than offered"),
    ("late_s", "Pickup later than promised"),
    ("walk_m", "Walk, both ends"),
)
# An indicator, its words, and how `number` writes it. One that a run cannot give is left out.
_FIGURES = (
    ("service_hours", "Service hours, which are paid", (1,)),
    ("vehicle_hours", "Of those, driving or at a stop", (1,)),
    ("riders_per_service_hour", "Riders per service hour", (1,)),
    ("driving_m", "Distance driven", (1, " km", 1000)),
    ("empty_m", "Of that, empty", (1, " km", 1000)),
    ("direct_m", "The same trips driven one by one", (1, " km", 1000)),
    ("occupancy", "Seats taken while driving", (1,)),
    ("operating_cost", "Operating cost", (2,)),
    ("revenue", "Revenue", (2,)),
    ("shared_share", "Rides that were shared", (0, "%", 0.01)),
    ("sooner_on_foot", "Riders who would be quicker on foot", ()),
    ("on_time_share", "Pickups within the promise", (1, "%", 0.01)),
    ("arrival_on_time_share", "Arrivals within the promise", (1, "%", 0.01)),
    ("late_s_max", "Latest pickup, past its promise", (1, " min", 60)),
)
_CHARTS = {
    "requests": "When riders ask, and are not served",
    "waiting": "When riders wait longest",
    "fleet": "What the shuttles are doing",
    "load": "Passengers aboard",
    "waits": "How long riders wait",
    "walks": "How far they walk, at each end",
}
_LATE_CHARTS = {"late": "When pickups are later than promised", "lateness": "How late those pickups are"}
_PERSONAL = "This page holds personal data: each rider's id, the places that they travel between, and any wheelchair."
_UNNAMED = (
    "Riders are numbered in order of time. Their ids, doors and wheelchairs are left out, so that this page can be "
    "sent on; riders.csv and the run sheets have the ids. --report-riders puts them here."
)
_FILE_ENDING = re.compile(r"(-latest)?(\.(osm|pbf|xml|gz|bz2|graphml))+$")


def run_page(record: Record, summary: Mapping[str, Any]) -> bytes:
    data = run_data(record) | {"runsLate": runs_late(summary)}
    charts = _CHARTS | (_LATE_CHARTS if data["runsLate"] else {})
    if summary["served"] == summary["eligible"]:
        charts["requests"] = "When riders ask"
    cards = (tag("div", tag("b", figure), tag("span", meaning)) for figure, meaning in headlines(summary))
    sheets = tag(
        "p",
        tag("a", "Run sheets", href="run-sheets.html", target="_blank"),
        " hold every timetable, to print.",
        class_="note",
    )
    unnamed = tag("p", _UNNAMED, class_="note")
    is_personal = shows_riders(record) and not record.generated_from
    body = [
        *([tag("p", _PERSONAL, class_="personal")] if is_personal else []),
        tag("p", answer(summary), class_="answer"),
        *([tag("p", cost, class_="money")] if (cost := money(summary)) else []),
        tag("div", *cards, class_="cards"),
        tag("p", verdict(summary), class_="verdict proven" if summary["status"] == "optimal" else "verdict"),
        section("What this assumes", topics(assumptions(record, summary))),
        _stage(data),
        tag("div", *(chart(name, title) for name, title in charts.items()), class_="charts"),
        tag(
            "div",
            tag("div", section("Riders' time", _spreads(summary)), section("Not served", _unserved(summary))),
            section("The service", _figures(summary)),
            class_="pair",
        ),
        section("Shuttles", tag("div", id="shuttles"), sheets),
        tag(
            "div",
            section("Riders", tag("div", id="riders"), *([] if shows_riders(record) else [unnamed])),
            class_="on-screen",
        ),
        tag("p", _provenance(summary), class_="note"),
    ]
    place = "" if record.network is None else f": {_place_name(record.network.info.source)}"
    title = "Simulated shuttle service" if record.is_live else "Shuttle plan"
    credit = "" if record.network is None else f"Map data {record.network.info.credit}"
    return page(title + place, body, data, _SCRIPTS, credit)


def _place_name(source: str) -> str:
    """A file called state-college-latest.osm.pbf shows State College. Capitals are someone's choice, and stay."""
    name = _FILE_ENDING.sub("", source)
    return string.capwords(re.sub("[-_]", " ", name)) if name != source and name.islower() else name


def _stage(data: Mapping[str, Any]) -> Html:
    """The frame that the scripts fill: the choices, the map with its clock, and the panel beside it."""
    if data["base"] or data["extent"]:
        note = "" if data["base"] else "Lines are straight: this problem came without streets."
        shown = [tag("div", tag("div", id="map", class_="map"), tag("div", id="player"))]
    else:
        note, shown = "The problem has no coordinates, so there is no map.", []
    stage = tag("div", *shown, tag("aside", id="panel"), class_="stage" if shown else "")
    no_script = tag("noscript", "The map, the charts and the lists need JavaScript.")
    screen = tag("div", tag("div", id="controls", class_="bar"), stage, id="explorer", class_="on-screen")
    return tag("section", no_script, screen, tag("div", id="paper"), tag("p", note, class_="note"))


def _spreads(summary: Mapping[str, Any]) -> Html:
    def cell(name: str, kind: str) -> str:
        value = summary[f"{name}_{kind}"]
        return number(value, 0, " m") if name.endswith("_m") else number(value, 1, " min", 60)

    shown = (spread for spread in _SPREADS if summary.get(f"{spread[0]}_mean") is not None)
    rows = ([label, *(cell(name, kind) for kind in ("mean", "median", "p95"))] for name, label in shown)
    return tag("div", table(("", "Mean", "Median", "95th percentile"), rows), class_="figures")


def _figures(summary: Mapping[str, Any]) -> Html:
    rows = ((words, number(summary[name], *form)) for name, words, form in _FIGURES if summary.get(name) is not None)
    return tag("div", table(("", "All shuttles"), rows), class_="figures")


def _unserved(summary: Mapping[str, Any]) -> Html:
    def why(reason: str) -> Html:
        apart = ", not counted" if reason in (*NOT_ELIGIBLE, "not_selected") else ""
        return tag("span", REASONS[reason], " ", tag("small", f"({reason}{apart})"))

    if not summary["unserved"]:
        return tag("p", "Every request is served.")
    rows = ((why(reason), f"{count:,}") for reason, count in summary["unserved"].items())
    return tag("div", table(("Why", "Rows"), rows), class_="figures")


def _provenance(summary: Mapping[str, Any]) -> str:
    inputs = f"Inputs: {', '.join(summary['inputs'])}. " if summary["inputs"] else ""
    date = summary["network"] and summary["network"]["date"]
    dated = f"The map is of {date[:10]}. " if date and date != "unknown" else ""
    return f"{inputs}{dated}summary.json has every setting and figure, and riders.csv every row."
