"""A run as the data from which the scripts in static/run draw its page. Times are the run's seconds."""

import math
from collections.abc import Mapping
from statistics import fmean
from typing import Any

import numpy as np
import shapely

from streetroute.model.plan import Leg, Stop
from streetroute.model.trips import ready_time
from streetroute.results.indicators import NOT_ELIGIBLE
from streetroute.results.pages.base_map import base_map
from streetroute.results.pages.packing import corners_of, pack, rings_of
from streetroute.results.pages.stretches import stretches_of
from streetroute.results.pages.wording import REASONS
from streetroute.results.paid_time import paid_spans
from streetroute.results.record import Record, Ride
from streetroute.results.rows import asked
from streetroute.streets.geometry import rounded

# A table may hold a whole country's trips. Only so many of those that count in no figure are listed.
_MOST_UNCOUNTED = 1_000
# With no doors on the page, a rider who is not served is shown in the middle of a cell of about 500 m.
_CELL_DEGREES = 0.005
_DECIMALS = 6
_ENDS = ("origin", "destination")

Rider = dict[str, Any]


def shows_riders(record: Record) -> bool:
    """Whether the page may hold ids, doors and wheelchairs. Made-up riders have nothing to hide."""
    return record.settings.report_riders or bool(record.generated_from)


def run_data(record: Record) -> dict[str, Any]:
    # This takes much memory for a while, so it comes first.
    stretches = stretches_of([leg.line for leg in record.legs if leg.line is not None], record.network)
    riders = _riders(record)
    if shows_riders(record):
        _add_walks(record, riders)
    else:
        riders = _anonymous(riders)
    extent = _extent(record, riders, stretches.points)
    numbers = {rider: number for number, rider in enumerate(riders)}
    paths = iter(stretches.paths)
    paid = paid_spans(record)
    # A long stop would give a wheelchair away, so a page without riders shows every stop as long as the mean.
    stop_s = None if shows_riders(record) else fmean([leg.service_s for leg in record.legs if leg.stop] or [0])
    shuttles: list[dict[str, Any]] = [
        {
            "id": str(vehicle),
            "start": _point_of(legs[0][1], 0),
            "paid": paid.pop(vehicle, []),
            "legs": [_leg(record, leg, next(paths, []), numbers, stop_s) for _, leg, _ in legs],
        }
        for vehicle, legs in record.routes
    ]
    return {
        "clock": {"kind": record.clock.kind, "zero": record.clock.zero},
        "base": record.network and base_map(record.network, extent),
        "extent": extent,
        "area": rings_of([record.area]),
        "stretches": {"lines": stretches.lines, "names": stretches.names, "metres": stretches.metres},
        "shuttles": shuttles,
        "standingBy": [span for spans in paid.values() for span in spans],
        "riders": list(riders.values()),
        "reasons": REASONS,
    }


def _extent(record: Record, riders: Mapping[str, Rider], driven: np.ndarray) -> np.ndarray | None:
    """The corners of the box round the doors, the routes and the service area, or None with no coordinates."""
    doors = [rider[end] for name, rider in riders.items() if name in record.riders for end in _ENDS if end in rider]
    shown = [np.reshape(doors, (-1, 2)), driven]
    if record.area is not None and record.network is not None:
        # A service area may reach far beyond the streets.
        on_the_map = shapely.clip_by_rect(record.area, *corners_of(record.network.kerb_points).flat)
        shown.append(shapely.get_coordinates(on_the_map))
    points = np.vstack(shown)
    return corners_of(points) if len(points) else None


def _point_of(leg: Leg, index: int) -> list[float] | None:
    return None if leg.line is None else rounded(leg.line[index], _DECIMALS)


def _leg(record: Record, leg: Leg, path: Any, numbers: Mapping[str, int], stop_s: float | None) -> dict[str, Any]:
    """With `stop_s` the stop is shown to take that long, and the drive makes up the difference."""
    drive = {
        "depart": round(leg.depart_s, 2),
        "arrive": round(leg.arrive_s, 2),
        "shift": leg.shift,
        "at": _point_of(leg, -1),
        "path": path,
    }
    if (stop := leg.stop) is None:
        return drive
    stop_s = leg.service_s if stop_s is None else stop_s
    arrive_s = max(leg.depart_s, leg.arrive_s + leg.service_s - stop_s)
    return drive | {
        "arrive": round(arrive_s, 2),
        "serves": round(min(stop_s, stop.depart_s - arrive_s), 2),
        "leave": round(stop.depart_s, 2),
        "place": record.name_of(stop) or _where(record, stop),
        "on": [numbers[rider] for rider in stop.pickups],
        "off": [numbers[rider] for rider in stop.dropoffs],
    }


def _where(record: Record, stop: Stop) -> str:
    return f"Place {stop.place}" if record.network is None else f"Stop at {stop.lat:.5f}, {stop.lon:.5f}"


def _add_walks(record: Record, riders: Mapping[str, Rider]) -> None:
    # A walk that goes nowhere has one point, and a line needs two.
    lines = [shapely.linestrings(line if len(line) > 1 else line[[0, 0]]) for line in record.walk_lines.values()]
    for (rider, side), walk in zip(record.walk_lines, pack(lines), strict=True):
        riders[rider]["walks"][side] = walk


def _riders(record: Record) -> dict[str, Rider]:
    """The rows of the table by their ids, with all that is known of each."""
    riders = {}
    uncounted = 0
    for name, outcome in record.outcomes.items():
        reason = None if isinstance(outcome, Ride) else outcome.reason
        uncounted += reason in NOT_ELIGIBLE
        if reason == "not_selected" or (reason in NOT_ELIGIBLE and uncounted > _MOST_UNCOUNTED):
            continue
        rider: Rider = {
            "id": str(name),
            "seats": record.seats.get(name),
            "wheelchairs": record.wheelchairs.get(name),
            "ready": _ready_s(record, name),
        }
        if trip := record.trips.get(name):
            rider |= {end: rounded(getattr(trip, end), _DECIMALS) for end in _ENDS}
        if isinstance(outcome, Ride):
            rider |= _ride(outcome) | {"early": record.early_s(name), "walks": [None, None]}
        else:
            rider |= {"reason": reason, "detail": outcome.detail, "counted": reason not in NOT_ELIGIBLE}
        riders[name] = rider
    return riders


def _anonymous(riders: Mapping[str, Rider]) -> dict[str, Rider]:
    """The riders who count in a figure, numbered in order of time, with nothing that names or finds them."""
    counted = [name for name, rider in riders.items() if rider.get("counted", True)]
    counted.sort(key=lambda name: riders[name]["ready"] or 0.0)
    anonymous = {}
    for number, name in enumerate(counted, 1):
        rider = riders[name]
        shown = {key: value for key, value in rider.items() if key not in (*_ENDS, "detail")}
        shown |= {"id": f"#{number}", "seats": rider["seats"] + rider["wheelchairs"], "wheelchairs": 0}
        if rider.get("reason") == "no_wheelchair_space":
            shown["reason"] = "too_many_seats"
        if "reason" in rider and "origin" in rider:
            cell = np.floor(np.divide(rider["origin"], _CELL_DEGREES))
            shown["origin"] = rounded((cell + 0.5) * _CELL_DEGREES, _DECIMALS)
        anonymous[name] = shown
    return anonymous


def _ready_s(record: Record, rider: str) -> float | None:
    """A trip with no time is ready from the start. A problem's unserved requests have left no time in the record."""
    if rider in record.rides:
        return round(float(record.rides[rider].ready_s), 3)
    if "ready_s" in (row := asked(record, rider)) or (trip := record.trips.get(rider)) is None:
        return row.get("ready_s")
    ready_s = ready_time(trip.request_s, trip.earliest_pickup_s)
    return ready_s - record.clock.zero if math.isfinite(ready_s) else 0.0


def _ride(ride: Ride) -> dict[str, Any]:
    at_stop_s = ride.pickup_s - ride.kerb_wait_s
    times = {"setsOut": at_stop_s - ride.walk_s[0], "atStop": at_stop_s, "arrival": ride.arrival_s}
    if ride.latest_pickup_s is not None:
        times["late"] = max(0.0, round(ride.pickup_s - ride.latest_pickup_s, 1))
    return {name: round(seconds, 2) for name, seconds in times.items()} | {"walked": [round(m) for m in ride.walk_m]}
