"""A run as the data from which the scripts in static/run draw its page. Times are the run's seconds."""

import math
from collections.abc import Iterator, Mapping
from statistics import fmean
from typing import Any

import numpy as np
import shapely

from streetroute.model.plan import Leg
from streetroute.model.trips import ready_time
from streetroute.results.indicators import NOT_ELIGIBLE
from streetroute.results.pages.base_map import base_map
from streetroute.results.pages.packing import Packed, pack, rings_of, shapes_of
from streetroute.results.pages.stretches import stretches_of
from streetroute.results.pages.wording import REASONS, stop_label
from streetroute.results.paid_time import paid_spans
from streetroute.results.record import Record, Ride
from streetroute.results.rows import asked
from streetroute.streets.arrays import blocks_of, offsets
from streetroute.streets.geometry import rounded

# A table may hold a whole country's trips. Only so many of those that count in no figure are listed.
_MOST_UNCOUNTED = 1_000
# With no doors on the page, a rider who is not served is shown in the middle of a cell of about 500 m.
_CELL_DEGREES = 0.005
_ENDS = ("origin", "destination")

Rider = dict[str, Any]


def shows_riders(record: Record) -> bool:
    """Whether the page may hold ids, doors and wheelchairs. Made-up riders have nothing to hide."""
    return record.settings.report_riders or bool(record.generated_from)


def run_data(record: Record) -> dict[str, Any]:
    lines = [leg.line for leg in record.legs if leg.line is not None]
    riders = dict(_riders(record))
    if not shows_riders(record):
        riders = _anonymous(riders)
    placed = [rider for rider in riders.values() if rider["placed"]]
    doors = np.array([rider[end] for rider in placed for end in _ENDS if end in rider]).reshape(-1, 2)
    corners = (corner for some in blocks_of(lines) for corner in _corners(np.concatenate(some)))
    shown = np.vstack([doors, *corners, _area_on_the_map(record)])
    extent = np.array([shown.min(axis=0), shown.max(axis=0)]) if len(shown) else None
    # These two come first, since each takes much memory for a while.
    base = None if record.network is None else base_map(record.network, extent)
    stretches = stretches_of(lines, record.network)
    for (rider, side), walk in _walks(record).items():
        riders[rider]["walks"][side] = walk
    numbers = {rider: number for number, rider in enumerate(riders)}
    paths, paid = iter(stretches.paths), paid_spans(record)
    # A long stop would give a wheelchair away, so all are shown alike.
    alike_s = None if shows_riders(record) else fmean([leg.service_s for leg in record.legs if leg.stop] or [0])
    shuttles = [
        {
            "id": str(vehicle),
            "start": _position(None if legs[0][1].line is None else legs[0][1].line[0]),
            "paid": paid.pop(vehicle, []),
            "legs": [_leg(record, leg, numbers, next(paths, np.zeros(0)), alike_s) for _, leg, _ in legs],
        }
        for vehicle, legs in record.routes
    ]
    return {
        "clock": {"kind": record.clock.kind, "zero": record.clock.zero},
        "base": base,
        "extent": None if extent is None else extent.tolist(),
        "area": rings_of([record.area]),
        "stretches": {name: getattr(stretches, name) for name in ("lines", "names", "metres")},
        "shuttles": shuttles,
        "standingBy": [span for spans in paid.values() for span in spans],
        "riders": list(riders.values()),
        "reasons": REASONS,
    }


def _corners(points: np.ndarray) -> list[list[float]]:
    """Column by column, which is many times as quick as along an axis."""
    return [[extreme(points[:, axis]) for axis in range(2)] for extreme in (np.min, np.max)]


def _area_on_the_map(record: Record) -> np.ndarray:
    """The corners of the service area, which may reach far beyond the streets."""
    if record.area is None or record.network is None:
        return np.zeros((0, 2))
    kerbs = record.network.kerb_points
    return shapely.get_coordinates(shapely.clip_by_rect(record.area, *kerbs.min(axis=0), *kerbs.max(axis=0)))


def _position(point: Any) -> list[float] | None:
    return None if point is None else rounded(point, 6)


def _leg(
    record: Record, leg: Leg, numbers: Mapping[str, int], path: np.ndarray, serves_s: float | None
) -> dict[str, Any]:
    """With `serves_s` the stop takes that long, and the drive makes up the difference."""
    found = {
        "depart": round(leg.depart_s, 2),
        "arrive": round(leg.arrive_s, 2),
        "shift": leg.shift,
        "at": _position(None if leg.line is None else leg.line[-1]),
        "path": path,
    }
    if (stop := leg.stop) is None:
        return found
    serves_s = leg.service_s if serves_s is None else serves_s
    arrive_s = max(leg.depart_s, leg.arrive_s + leg.service_s - serves_s)
    return found | {
        "arrive": round(arrive_s, 2),
        "serves": round(min(serves_s, stop.depart_s - arrive_s), 2),
        "leave": round(stop.depart_s, 2),
        "place": stop_label(record, stop),
        "on": [numbers[rider] for rider in stop.pickups],
        "off": [numbers[rider] for rider in stop.dropoffs],
    }


def _walks(record: Record) -> dict[tuple[str, int], Packed]:
    if not shows_riders(record):
        return {}
    lines = [line if len(line) > 1 else line[[0, 0]] for line in record.walk_lines.values()]
    points, first = np.vstack([np.zeros((0, 2)), *lines]), offsets(np.array([len(line) for line in lines], int))
    return dict(zip(record.walk_lines, pack(shapes_of(points, first)), strict=True))


def _riders(record: Record) -> Iterator[tuple[str, Rider]]:
    uncounted = 0
    for rider, outcome in record.outcomes.items():
        reason = None if isinstance(outcome, Ride) else outcome.reason
        uncounted += reason in NOT_ELIGIBLE
        if reason == "not_selected" or (reason in NOT_ELIGIBLE and uncounted > _MOST_UNCOUNTED):
            continue
        found: dict[str, Any] = {
            "id": str(rider),
            "seats": record.seats.get(rider),
            "wheelchairs": record.wheelchairs.get(rider),
        }
        found |= {"ready": _ready_s(record, rider), "placed": rider in record.riders}
        if (trip := record.trips.get(rider)) is not None:
            found |= {"origin": _position(trip.origin), "destination": _position(trip.destination)}
        if isinstance(outcome, Ride):
            yield rider, found | _ride(outcome) | {"early": record.early_s(rider), "walks": [None, None]}
        else:
            yield rider, found | {"reason": reason, "detail": outcome.detail, "counted": reason not in NOT_ELIGIBLE}


def _anonymous(riders: Mapping[str, Rider]) -> dict[str, Rider]:
    """The riders who count in a figure, numbered in order of time, with nothing that names or finds them."""
    counted = [(name, rider) for name, rider in riders.items() if rider.get("counted", True)]
    anonymous = {}
    for number, (name, rider) in enumerate(sorted(counted, key=lambda entry: entry[1]["ready"] or 0.0), 1):
        shown = {key: value for key, value in rider.items() if key not in (*_ENDS, "detail")}
        shown |= {"id": f"#{number}", "seats": rider["seats"] + rider["wheelchairs"], "wheelchairs": 0}
        if rider.get("reason") == "no_wheelchair_space":
            shown["reason"] = "too_many_seats"
        if "reason" in rider and "origin" in rider:
            shown["origin"] = _position((np.floor(np.divide(rider["origin"], _CELL_DEGREES)) + 0.5) * _CELL_DEGREES)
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
