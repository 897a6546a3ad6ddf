"""What each shuttle has done and has still to do, over all its shifts, in the terms of its users."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streetroute.live.fleet.leg_log import leg_entry
from streetroute.live.fleet.shift_state import ShuttleStop
from streetroute.live.state import Event, LiveState
from streetroute.model.plan import Stop
from streetroute.model.trips import Point


@dataclass(frozen=True, kw_only=True)
class ShuttleStatus:
    """A shuttle at present.

    Attributes:
        id: The shuttle's id.
        position: The last node that it has reached, as (lon, lat).
        in_service: False from `out_of_service` until `back_in_service`.
        reporting: Whether it makes its stops when its driver says so, and not by the map.
        aboard: The ids of the riders whom it carries.
        seats: How many seats it has.
        wheelchairs: How many wheelchair spaces it has.
    """

    id: str
    position: Point
    in_service: bool
    reporting: bool
    aboard: tuple[str, ...]
    seats: int
    wheelchairs: int


class Way(NamedTuple):
    """What a shuttle is to drive next.

    Attributes:
        points: The nodes from the last one that it has reached to where it next halts, as rows of (lon, lat).
        times: The time expected at each. If the shuttle stands, the first is when it sets out.
        stop: The stop that it makes there, if any. Its riders may all have cancelled.
    """

    points: np.ndarray
    times: np.ndarray
    stop: Stop | None


def status_of(live: LiveState, shuttle: str) -> ShuttleStatus:
    vehicle = live.vehicles_from_now(shuttle)[0]
    shift = live.fleet.shifts[vehicle]
    return ShuttleStatus(
        id=shuttle,
        position=live.streets.point(live.fleet.last_place(vehicle, live.now)),
        in_service=shift.in_service,
        reporting=shift.reporting,
        aboard=tuple(booking.id for booking in live.fleet.riders(vehicle) if booking.state == "aboard"),
        seats=shift.vehicle.capacity,
        wheelchairs=shift.vehicle.wheelchairs,
    )


def way_of(live: LiveState, shuttle: str) -> Way:
    fleet = live.fleet
    vehicles = live.vehicles_from_now(shuttle)
    busy = (each for each in vehicles if fleet.has_stops(each) or fleet.paths.last[each] > fleet.shifts[each].seen)
    vehicle = next(busy, vehicles[0])
    places, times = fleet.first_path(vehicle)
    at = fleet.passed(vehicle, live.now)
    stops = fleet.stops(vehicle)
    return Way(live.streets.points[places[at:]], times[at:].copy(), public_stop(live, stops[0]) if stops else None)


def public_stop(live: LiveState, stop: ShuttleStop) -> Stop:
    pickups, dropoffs = (tuple(booking.id for booking in bookings) for bookings in stop.riders)
    return Stop(
        place=stop.place,
        arrive_s=stop.arrive_s,
        depart_s=stop.depart_s,
        pickups=pickups,
        dropoffs=dropoffs,
        name=live.streets.network.stop_name(stop.place),
        **live.streets.lon_lat(stop.place),
    )


def leg_entries(live: LiveState, shuttle: str) -> list[Event]:
    """The drives that are over, and those that are under way to their ends."""
    fleet = live.fleet
    legs = list[Event]()
    for vehicle in live.vehicles_of(shuttle):
        shift = fleet.shifts[vehicle]
        legs += fleet.legs.get(vehicle, [])
        legs += [leg_entry(live.streets, shift, stop.path, stop) for stop in shift.committed]
        if fleet.paths.last[vehicle]:
            legs.append(leg_entry(live.streets, shift, fleet.path(vehicle), None))
    return legs
