"""Shuttles that join the fleet, go out of service, or come back."""

import dataclasses
import math

import numpy as np

from streetroute.demand.shifts import check_fleet, vehicles_of
from streetroute.live.booking.bookings import NO_VEHICLE, Booking
from streetroute.live.booking.offers import hold_to_offer
from streetroute.live.fleet.current_paths import NOWHERE
from streetroute.live.fleet.shift_state import ShiftState, ShuttleStop, TimedPath
from streetroute.live.operations.late_running import mend
from streetroute.live.operations.position_updates import relocate
from streetroute.live.operations.reassigning import find_shuttle, place_unplaced
from streetroute.live.operations.rider_updates import bring_up_to_date
from streetroute.live.state import LiveState
from streetroute.model.constraints import validated
from streetroute.model.errors import InputError
from streetroute.model.problem import Window
from streetroute.model.trips import Point, Shuttle
from streetroute.solvers.core.route_arrays import visits_of


def join(live: LiveState, shuttle: Shuttle) -> None:
    """Add a shuttle's first or next shift."""
    fleet, settings, owner = live.fleet, live.settings, f"shuttle {shuttle.id!r}"
    shuttle = validated(shuttle, owner)
    start_s = max(live.now, shuttle.span[0])
    vehicles = fleet.by_shuttle.get(shuttle.id, [])
    last = fleet.shifts[vehicles[-1]] if vehicles else None
    if shuttle.span[1] < live.now:
        raise InputError(f"{owner}: that shift is over")
    if not last:
        check_fleet([shuttle], settings.depot)
    elif start_s < last.vehicle.end_s:
        raise InputError(f"{owner} is listed twice for one time: its shifts must not overlap")

    def place_at(point: Point | None, what: str) -> int:
        if point:
            return live.streets.place_at(point, what)
        if last:
            return last.vehicle.start if last.vehicle.end is None else last.vehicle.end
        assert settings.depot
        return live.streets.place_at(settings.depot, "the depot")

    [vehicle] = vehicles_of([dataclasses.replace(shuttle, start_s=start_s)], place_at, settings.return_to_depot)
    shift = ShiftState(shuttle.id, 0, vehicle, start_s)
    number = len(fleet.shifts)
    if last:
        shift.shift = last.shift + 1
        shift.reporting = last.reporting
        shift.in_service = last.in_service
        first = vehicles[0]
        # So that memory stays level, it takes the number of a shift that is over and whose legs are handed on.
        if first not in live.vehicles_from_now(shuttle.id) and first not in fleet.legs and not fleet.paths.last[first]:
            number = vehicles.pop(0)
    fleet.put(number, shift)
    _enter_service(live, number)


def withdraw(live: LiveState, shuttle: str, point: Point | None) -> None:
    """Stop a shuttle where it is, and find other shuttles for all its riders."""
    fleet, now = live.fleet, live.now
    vehicles = live.vehicles_from_now(shuttle)
    present = vehicles[0]
    for vehicle in vehicles:
        bring_up_to_date(live, vehicle)
    if point and fleet.shifts[present].vehicle.start_s <= now:
        relocate(live, present, point)
    place = fleet.last_place(present, now)
    where = live.streets.lon_lat(place)
    vertex = live.streets.vertex(place)
    live.log("out_of_service", None, vehicle=shuttle, **where)
    riders = []
    for vehicle in vehicles:
        shift = fleet.shifts[vehicle]
        fleet.uncommit(vehicle)
        riders += fleet.riders(vehicle)
        if vehicle == present:
            _break_off_drive(live, vehicle, vertex, [booking for booking in riders if booking.state == "aboard"])
        shift.in_service = fleet.paths.open[vehicle] = False
        shift.errand = live.plan.instance.vehicles["end"][vehicle] = NOWHERE
        fleet.stand(vehicle, place, max(now, shift.vehicle.start_s))
        live.plan.set_route(vehicle, visits_of([]))
        fleet.steer(vehicle)
    for booking in sorted(riders, key=lambda booking: (booking.state != "aboard", booking.pickup_s)):
        if not booking.rides:
            live.bookings.retire(booking)
            continue
        if booking.state == "aboard":
            _strand(live, booking, vertex)
            live.log_change("stranded", booking, **where, place=vertex)
        booking.vehicle = NO_VEHICLE
        if not find_shuttle(live, booking):
            live.bookings.unplaced[booking.number] = booking
            booking.told = None
            live.log_change("new_time", booking, pickup_s=None, arrival_s=None)


def put_back(live: LiveState, shuttle: str) -> None:
    """Let a shuttle work its shifts again, from where it stands."""
    fleet = live.fleet
    for vehicle in live.vehicles_of(shuttle):
        fleet.shifts[vehicle].in_service = fleet.paths.open[vehicle] = True
    vehicles = live.vehicles_from_now(shuttle)
    for vehicle in vehicles:
        rostered = fleet.shifts[vehicle].vehicle
        place = fleet.paths.places[vehicle, 0] if vehicle == vehicles[0] else rostered.start
        live.plan.instance.vehicles["end"][vehicle] = NOWHERE if rostered.end is None else rostered.end
        fleet.stand(vehicle, place, max(live.now, rostered.start_s))
        fleet.shifts[vehicle].seen_s = live.now
    for vehicle in vehicles:
        mend(live, vehicle)
    _enter_service(live, vehicles[0])


def _enter_service(live: LiveState, vehicle: int) -> None:
    where = live.streets.lon_lat(live.fleet.paths.places[vehicle, 0])
    live.log("in_service", None, vehicle=live.fleet.shifts[vehicle].shuttle, **where)
    place_unplaced(live)


def _break_off_drive(live: LiveState, vehicle: int, vertex: int, aboard: list[Booking]) -> None:
    """End a shuttle's drive at the last node that it has reached, where those aboard get off."""
    places, times = live.fleet.path(vehicle)
    size = live.fleet.passed(vehicle, live.now) + 1
    stop = ShuttleStop(vertex, live.now, live.now, [], aboard) if aboard else None
    if stop or size > 1:
        live.fleet.end_leg(vehicle, TimedPath(places[:size], np.minimum(times[:size], live.now)), stop)


def _strand(live: LiveState, booking: Booking, vertex: int) -> None:
    """A rider aboard waits anew where the shuttle stands, and still has the promise of an arrival."""
    latest_s = live.now + (live.settings.max_wait or 0.0)
    request = dataclasses.replace(
        booking.request,
        request_s=live.now,
        pickup=Window(places=[vertex], walk_s=[0.0], latest_s=latest_s),
        dropoff=dataclasses.replace(booking.request.dropoff, latest_s=math.inf),
        max_ride_s=math.inf,
    )
    booking.offer = dataclasses.replace(
        booking.promised,
        pickup=live.streets.point(vertex),
        pickup_stop=live.streets.network.stop_name(vertex),
        walk_pickup_m=0.0,
        latest_pickup_s=latest_s,
    )
    booking.state = "accepted"
    booking.pickup = vertex
    live.bookings.enter(booking, request, live.now)
    hold_to_offer(live, booking)
