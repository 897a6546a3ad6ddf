"""The live service's state as plain JSON, in parts that change apart: the service, the clock, shifts and bookings.

Places are the network's vertices and then the service's bases. A limit that is not set is null.
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from streetroute.live.booking.bookings import NO_ROW, Booking, Bookings
from streetroute.live.booking.offers import Offer
from streetroute.live.fleet.fleet import Drive, Fleet, Halt, Track
from streetroute.live.fleet.live_riders import ON_TIME, Slip
from streetroute.model.problem import Request, Vehicle, Window
from streetroute.model.trips import Trip

FORMAT = 1
_OF_A_TRIP = [field.name for field in dataclasses.fields(Trip)]
Part = dict[str, Any]
Parts = Mapping[str, Part]

_BOOKING = ("number", "entered_s", "state", "vehicle", "pickup", "dropoff", "pickup_s", "dropoff_s")
_REQUEST = ("id", "request_s", "seats", "wheelchairs", "boarding_s")
_VEHICLE = ("id", "start", "end", "capacity", "wheelchairs", "start_s")
_TRACK = ("target", "errand", "has_moved", "in_service", "reporting", "seen", "seen_s", "turned")


def of_kind(parts: Parts, kind: str) -> list[Part]:
    """In the order of their numbers."""
    numbers = sorted(int(key.partition("/")[2]) for key in parts if key.startswith(f"{kind}/"))
    return [parts[f"{kind}/{number}"] for number in numbers]


def trip_part(trip: Trip) -> Part:
    return {name: _plain(value) for name in _OF_A_TRIP if (value := getattr(trip, name)) is not None}


def trip_from(part: Part) -> Trip:
    ends: Part = {end: tuple(part[end]) for end in ("origin", "destination")}
    return Trip(**part | ends)


def booking_part(booking: Booking) -> Part:
    request, offer = booking.request, booking.offer
    windows = {"pickup": _window_part(request.pickup), "dropoff": _window_part(request.dropoff)}
    return _fields(booking, _BOOKING) | {
        "request": _fields(request, (*_REQUEST, "max_ride_s")) | windows,
        "offer": offer and {name: _plain(value) for name, value in vars(offer).items()},
        "has_row": booking.row != NO_ROW,
        "told": booking.told and list(booking.told),
    }


def restore_booking(part: Part, fleet: Fleet, bookings: Bookings) -> Booking:
    saved, offer, riders = part["request"], part["offer"], fleet.plan.riders
    request = Request(
        **{name: saved[name] for name in _REQUEST},
        max_ride_s=_limit(saved["max_ride_s"]),
        pickup=_window_from(saved["pickup"]),
        dropoff=_window_from(saved["dropoff"]),
    )
    booking = Booking(request=request, told=part["told"] and tuple(part["told"]), **{n: part[n] for n in _BOOKING})
    if offer is not None:
        points = {"pickup": tuple(offer["pickup"]), "dropoff": tuple(offer["dropoff"])}
        booking.offer = Offer(**offer | points | {"latest_arrival_s": _limit(offer["latest_arrival_s"])})
    if not part["has_row"]:
        bookings.retire(bookings.add(booking))
        return booking
    assert booking.offer is not None
    booking.row = riders.add(request, booking.entered_s)
    riders.bind(booking.row, booking.vehicle)
    riders.promise(booking.row, request, booking.pickup, booking.offer.latest_arrival_s)
    return bookings.add(booking)


def shift_part(fleet: Fleet, bookings: Bookings, vehicle: int) -> Part:
    track, plan, shuttle = fleet.tracks[vehicle], fleet.plan, fleet.plan.instance.vehicles[vehicle]
    riders = []
    for booking in (booking for halt in fleet.halts(vehicle) for booking in halt.dropoffs):
        rider, slip = plan.instance.requests[booking.row], plan.riders.slips.get(booking.row, ON_TIME)
        counts = {name: _plain(rider[name]) for name in ("picked_up", "queue", "overtaken")}
        riders.append({"booking": booking.number, "slip": list(slip), **counts})
    stops = [
        {"place": stop.place, "events": [[bookings.by_row[event >> 1].number, event & 1] for event in stop.events]}
        for stop in plan.stops(vehicle)
    ]
    return _fields(track, ("shuttle", "shift", "free_s", "fixes_s", *_TRACK)) | {
        "vehicle": _fields(track.vehicle, (*_VEHICLE, "end_s")),
        "route": {"stops": stops} | {name: _plain(shuttle[name]) for name in ("start", "start_s", "end", "end_s")},
        "riders": riders,
        "fixed": [_drive_part(drive) for drive in track.fixed],
        "course": _drive_part(fleet.course(vehicle)) | {"at": int(fleet.courses.at[vehicle])},
        "open": bool(fleet.courses.open[vehicle]),
    }


def track_from(part: Part) -> Track:
    saved = part["vehicle"]
    vehicle = Vehicle(**{name: saved[name] for name in _VEHICLE}, end_s=_limit(saved["end_s"]))
    return Track(part["shuttle"], part["shift"], vehicle, part["free_s"], fixes_s=_limit(part["fixes_s"]))


def restore_shift(part: Part, fleet: Fleet, bookings: Bookings, vehicle: int) -> None:
    track, plan, by_number = fleet.tracks[vehicle], fleet.plan, bookings.by_number
    for saved in part["riders"]:
        row = by_number[saved["booking"]].row
        rider = plan.instance.requests[row]
        rider["picked_up"] = math.nan if saved["picked_up"] is None else saved["picked_up"]
        rider["queue"], rider["overtaken"] = saved["queue"], saved["overtaken"]
        plan.riders.let_slip(row, Slip(*saved["slip"]))
    shuttle, route, course = plan.instance.vehicles[vehicle], part["route"], part["course"]
    for name in ("start", "start_s", "end", "end_s"):
        shuttle[name] = _limit(route[name])
    stops = [(stop["place"], [2 * by_number[n].row + side for n, side in stop["events"]]) for stop in route["stops"]]
    plan.set_route(vehicle, plan.visits_at(stops))
    fleet.set_course(vehicle, course["places"], course["times"], course["at"])
    fleet.courses.open[vehicle] = part["open"]
    track.fixed = [_drive_from(drive, by_number) for drive in part["fixed"]]
    for name in _TRACK:
        setattr(track, name, part[name])
    fleet.schedule(vehicle)


def _drive_part(drive: Drive) -> Part:
    part: Part = {"places": drive.places.tolist(), "times": drive.times.tolist()}
    if (halt := drive.halt) is not None:
        part["stop"] = _fields(halt, ("place", "arrive_s", "depart_s"))
        for side, riders in (("pickups", halt.pickups), ("dropoffs", halt.dropoffs)):
            part["stop"][side] = [booking.number for booking in riders if booking.row != NO_ROW]
    return part


def _drive_from(part: Part, bookings: Mapping[int, Booking]) -> Drive:
    stop = part["stop"]
    pickups, dropoffs = ([bookings[number] for number in stop[side]] for side in ("pickups", "dropoffs"))
    halt = Halt(stop["place"], stop["arrive_s"], stop["depart_s"], pickups, dropoffs)
    return Drive(np.array(part["places"], np.int32), np.array(part["times"], float), halt)


def _window_part(window: Window) -> Part:
    lists = {"places": np.asarray(window.places).tolist(), "walk_s": np.asarray(window.walk_s).tolist()}
    return lists | _fields(window, ("earliest_s", "latest_s"))


def _window_from(part: Part) -> Window:
    earliest_s = -math.inf if part["earliest_s"] is None else part["earliest_s"]
    places, walk_s = np.array(part["places"], int), np.array(part["walk_s"], float)
    return Window(places=places, walk_s=walk_s, earliest_s=earliest_s, latest_s=_limit(part["latest_s"]))


def _fields(record: Any, names: tuple[str, ...]) -> Part:
    return {name: _plain(getattr(record, name)) for name in names}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, (tuple, list, np.ndarray)):
        return list(map(_plain, value))
    return _plain(value.item()) if isinstance(value, np.generic) else value


def _limit(value: float | None) -> float:
    return math.inf if value is None else value
