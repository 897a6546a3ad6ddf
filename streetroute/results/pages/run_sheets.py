"""run-sheets.html: for each shuttle, a page that a driver can work from."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from streetroute.model.plan import Leg, Stop
from streetroute.results.pages.page import Html, plain_page, table, tag
from streetroute.results.pages.wording import clock_text, counted
from streetroute.results.record import Record

_HEADERS = ("Stop", "Arrive", "Leave", "Place", "Off", "On", "Aboard")


def run_sheets(record: Record, summary: Mapping[str, Any]) -> bytes:
    notes = (tag("p", note, class_="note") for note in summary["notes"])
    sheets = (_sheet(record, vehicle, legs) for vehicle, legs in record.routes)
    credit = "" if record.network is None else f"Map data {record.network.info.credit}"
    return plain_page("Run sheets", [*notes, *sheets], credit)


def _sheet(record: Record, vehicle: str, legs: Sequence[tuple[int, Leg, set[str]]]) -> Html:
    stops = [leg.stop for _, leg, _ in legs if leg.stop is not None]
    day = _moment(record, legs[0][1].depart_s)[0]
    work = f"{counted(sum(len(stop.pickups) for stop in stops), 'ride')} and {counted(len(stops), 'stop')}"
    title = tag("h2", f"Shuttle {vehicle}"), tag("p", f"{day}: {work}" if day else work, class_="note")
    return tag("section", *title, table(_HEADERS, _rows(record, legs, day)), class_="sheet")


def _rows(record: Record, legs: Sequence[tuple[int, Leg, set[str]]], day: str) -> Iterator[tuple[object, ...]]:
    def time(run_s: float) -> str:
        date, clock = _moment(record, run_s)
        return clock if date == day else f"{date} {clock}"

    count, shift, free_s = 0, None, 0.0
    for _, leg, aboard in legs:
        if leg.shift != shift:
            start = "Set out" if shift is None else f"Set out after a break of {(leg.depart_s - free_s) / 60:,.0f} min"
            yield "", "", time(leg.depart_s), _place(start, None if leg.line is None else leg.line[0]), "", "", ""
            shift = leg.shift
        free_s = leg.end_s
        if (stop := leg.stop) is None:
            end = _place("Drive here and park", None if leg.line is None else leg.line[-1])
            yield "", time(leg.arrive_s), "", end, "", "", ""
            continue
        count += 1
        left = aboard.difference(stop.dropoffs).union(stop.pickups)
        people = record.load(left) + sum(record.wheelchairs[rider] for rider in left)
        off, on = _riders(record, stop.dropoffs), _riders(record, stop.pickups)
        yield count, time(stop.arrive_s), time(stop.depart_s), _stop(record, stop), off, on, people


def _moment(record: Record, run_s: float) -> tuple[str, str]:
    """The date, if there is one, and the time without its offset."""
    date, _, clock = clock_text(record.clock, run_s).rpartition(" ")
    return date, clock[:8] if date else clock


def _stop(record: Record, stop: Stop) -> Html:
    return _place(record.name_of(stop) or f"Place {stop.place}", None if stop.lon is None else (stop.lon, stop.lat))


def _place(name: str, point: Any) -> Html:
    """Latitude comes first, as a phone's map takes it."""
    return tag("span", name, "" if point is None else Html(f"<small>{point[1]:.5f}, {point[0]:.5f}</small>"))


def _riders(record: Record, riders: Sequence[str]) -> str:
    def party(rider: str) -> str:
        seats, wheelchairs = record.seats[rider], record.wheelchairs[rider]
        needs = [counted(n, noun) for n, noun in ((seats, "seat"), (wheelchairs, "wheelchair")) if n]
        return f"{rider} ({', '.join(needs)})" if seats > 1 or wheelchairs else str(rider)

    return ", ".join(map(party, riders))
