"""The live service's state as plain JSON, in parts that change apart: the service, the clock, shifts and bookings.

Places are the network's vertices and then the service's bases. A limit that is not set is null.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson

from streetroute.io.json_out import json_bytes
from streetroute.live.booking.answers import put_on_map
from streetroute.live.booking.bookings import NO_ROW, NO_VEHICLE, Booking, Offer
from streetroute.live.booking.offers import hold_to_offer
from streetroute.live.fleet.live_map import LiveMap
from streetroute.live.fleet.live_riders import ON_TIME, AllowedDelay
from streetroute.live.fleet.shift_state import CommittedStop, ShiftState, TimedPath
from streetroute.live.state import LiveState
from streetroute.model.errors import InputError
from streetroute.model.problem import Request, Vehicle, Window
from streetroute.model.trips import Trip

FORMAT = 1
Part = dict[str, Any]
Parts = Mapping[str, Part]

# The fields that are saved under their own names.
_BOOKING = ("number", "entered_s", "state", "vehicle", "pickup", "dropoff", "pickup_s", "dropoff_s", "told")
_SHIFT = ("shuttle", "shift", "free_s", "errand", "has_moved", "in_service", "reporting", "seen", "seen_s", "turned")
_STOP = ("place", "arrive_s", "depart_s")
_ROUTE = ("start", "start_s", "end", "end_s")
_RIDER = ("picked_up", "queue", "overtaken")
_SIDES = ("pickups", "dropoffs")


def changed_parts(live: LiveState) -> dict[str, Part | None]:
    """The parts that have changed since the last call, or all at the first. One that is gone is None."""
    bookings = live.bookings
    parts = dict[str, Part | None]()
    if not live.is_saved:
        parts["service"] = {"format": FORMAT, **live.streets.description()}
        bookings.changed = set(bookings.by_number)
    parts["clock"] = {
        "now": live.now,
        "queued": [{"trip": trip, "heard_s": heard_s} for trip, _, heard_s in bookings.queued.values()],
        "bookings": bookings.count,
        "queue_length": live.plan.riders.queue_length,
    }
    for vehicle in sorted(live.fleet.changed):
        parts[f"shift/{vehicle}"] = _shift_part(live, vehicle)
    for number in sorted(bookings.changed):
        booking = bookings.by_number.get(number)
        parts[f"booking/{number}"] = _booking_part(booking) if booking else None
    _mark_saved(live)
    return orjson.loads(json_bytes(parts))


def _booking_part(booking: Booking) -> Part:
    return _fields(booking, *_BOOKING, "request", "offer") | {"has_row": booking.row != NO_ROW}


def _shift_part(live: LiveState, vehicle: int) -> Part:
    fleet, plan, shift = live.fleet, live.plan, live.fleet.shifts[vehicle]
    riders = [
        {"booking": booking.number, "slip": list(plan.riders.delays.get(booking.row, ON_TIME))}
        | {name: plan.instance.requests[name][booking.row] for name in _RIDER}
        for booking in fleet.riders(vehicle)
    ]
    stops = [
        {"place": stop.place, "events": [(live.bookings.by_row[event >> 1].number, event & 1) for event in stop.events]}
        for stop in plan.stops(vehicle)
    ]
    return _fields(shift, *_SHIFT, "vehicle", "target") | {
        "fixes_s": shift.commit_s,
        "route": {"stops": stops} | {name: plan.instance.vehicles[name][vehicle] for name in _ROUTE},
        "riders": riders,
        "fixed": list(map(_stop_part, shift.committed)),
        "course": fleet.path(vehicle)._asdict() | {"at": fleet.paths.at[vehicle]},
        "open": fleet.paths.open[vehicle],
    }


def _stop_part(stop: CommittedStop) -> Part:
    riders = {side: [each.number for each in getattr(stop, side) if each.row != NO_ROW] for side in _SIDES}
    return stop.path._asdict() | {"stop": _fields(stop, *_STOP) | riders}


def _fields(record: Any, *names: str) -> Part:
    return {name: getattr(record, name) for name in names}


def _mark_saved(live: LiveState) -> None:
    live.fleet.changed.clear()
    live.bookings.changed.clear()
    live.is_saved = True


def restored(streets: LiveMap, parts: Parts) -> LiveState:
    """The state of which these are the latest parts."""
    if parts.get("service", {}).get("format") != FORMAT:
        raise InputError("the saved state is not whole, or is of a later release")
    clock = parts["clock"]
    shift_parts = _of_kind(parts, "shift")
    shifts = [
        ShiftState(**{name: part[name] for name in _SHIFT}, vehicle=Vehicle(**_without_nulls(part["vehicle"])))
        for part in shift_parts
    ]
    live = LiveState(streets.as_described(parts["service"]), shifts, float(clock["now"]))
    for part in _of_kind(parts, "booking"):
        _restore_booking(live, part)
    for vehicle, part in enumerate(shift_parts):
        _restore_shift(live, vehicle, part)
    for entry in clock["queued"]:
        trip = Trip(**entry["trip"])
        live.bookings.queued[trip.id] = put_on_map(live, trip, entry["heard_s"])
    live.bookings.count = clock["bookings"]
    live.plan.riders.queue_length = max(live.plan.riders.queue_length, clock["queue_length"])
    _mark_saved(live)
    return live


def _restore_booking(live: LiveState, part: Part) -> None:
    asked = _without_nulls(part["request"])
    offer = part["offer"]
    for side in ("pickup", "dropoff"):
        asked[side] = Window(**_without_nulls(asked[side]))
    booking = Booking(request=Request(**asked), **{name: part[name] for name in _BOOKING})
    if offer:
        points = {"pickup": tuple(offer["pickup"]), "dropoff": tuple(offer["dropoff"])}
        booking.offer = Offer(**offer | points | {"latest_arrival_s": _limit(offer["latest_arrival_s"])})
    live.bookings.add(booking)
    if not part["has_row"]:
        live.bookings.retire(booking)
        return
    live.bookings.enter(booking, booking.request, booking.entered_s)
    hold_to_offer(live, booking)
    live.keep_pace(booking.request.pickup.latest_s)
    if booking.vehicle == NO_VEHICLE:
        live.bookings.unplaced[booking.number] = booking


def _restore_shift(live: LiveState, vehicle: int, part: Part) -> None:
    fleet, plan, by_number = live.fleet, live.plan, live.bookings.by_number
    shift, route = fleet.shifts[vehicle], part["route"]
    for rider in part["riders"]:
        row = by_number[rider["booking"]].row
        for name in _RIDER:
            # NumPy reads the null of a rider who is not aboard as NaN.
            plan.instance.requests[name][row] = rider[name]
        plan.riders.allow_delay(row, AllowedDelay(*rider["slip"]))
    for name in _ROUTE:
        plan.instance.vehicles[name][vehicle] = _limit(route[name])
    stops = [(stop["place"], [2 * by_number[n].row + side for n, side in stop["events"]]) for stop in route["stops"]]
    plan.set_route(vehicle, plan.visits_at(stops))
    fleet.set_path(vehicle, **part["course"])
    fleet.paths.open[vehicle] = part["open"]
    for drive in part["fixed"]:
        riders = {side: [by_number[number] for number in drive["stop"][side]] for side in _SIDES}
        path = TimedPath(np.array(drive["places"], np.int32), np.array(drive["times"], float))
        shift.committed.append(CommittedStop(**drive["stop"] | riders, path=path))
    shift.target = part["target"]
    shift.commit_s = _limit(part["fixes_s"])
    fleet.schedule(vehicle)


def _of_kind(parts: Parts, kind: str) -> list[Part]:
    """The shifts or the bookings, in the order of their numbers."""
    numbers = sorted(int(key.partition("/")[2]) for key in parts if key.startswith(f"{kind}/"))
    return [parts[f"{kind}/{number}"] for number in numbers]


def _without_nulls(part: Part) -> Part:
    """So that a limit that is not set gets its field's default."""
    return {name: value for name, value in part.items() if value is not None}


def _limit(value: float | None) -> float:
    return math.inf if value is None else value
