"""The rides and legs of a plan."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from streetroute.model.pace import arrival
from streetroute.model.plan import Leg, Plan, Route, Unserved
from streetroute.model.problem import Problem, Request, Vehicle, Window
from streetroute.results.record import Ride
from streetroute.streets.street_times import StreetTimes

# For each Vehicle's id, the shuttle and which of its shifts it is.
Shifts = Mapping[str, tuple[str, int]]


def direct_drive(problem: Problem, request: Request) -> float:
    def nearest(window: Window) -> np.ndarray:
        return np.asarray(window.places, int)[np.asarray(window.walk_s) == min(window.walk_s, default=0)]

    drives = problem.drive_s.table(nearest(request.pickup), nearest(request.dropoff))
    if np.isinf(drive_s := float(drives.astype(float).min(initial=np.inf))) or not problem.pace:
        return drive_s
    return arrival(problem.pace, request.ready_s, drive_s) - request.ready_s


def outcomes_of_plan(
    problem: Problem, plan: Plan, shifts: Shifts, direct_s: dict[str, float], walk_speed: float
) -> dict[str, Ride | Unserved]:
    found: dict[str, Ride | Unserved] = {entry.id: entry for entry in plan.unserved}
    requests = {request.id: request for request in problem.requests}
    # On streets the stops are the first places, one vertex each.
    vertex = problem.drive_s.places.vertex if isinstance(problem.drive_s, StreetTimes) else None
    for route in plan.routes:
        boarded = {rider: stop for stop in route.stops for rider in stop.pickups}
        for rider, off in ((rider, stop) for stop in route.stops for rider in stop.dropoffs):
            request, on = requests[rider], boarded[rider]
            walk_s = (request.pickup.walk_to(on.place) or 0.0, request.dropoff.walk_to(off.place) or 0.0)
            found[rider] = Ride(
                vehicle=shifts[route.vehicle][0],
                request_s=request.request_s,
                ready_s=request.ready_s,
                pickup_s=on.depart_s,
                dropoff_s=off.depart_s,
                direct_s=direct_s[rider],
                walk_s=walk_s,
                walk_m=(walk_s[0] * walk_speed, walk_s[1] * walk_speed),
                stops=(on.place, off.place) if vertex is None else (vertex[on.place], vertex[off.place]),
            )
    return {rider: found[rider] for rider in requests}


def depots_of(problem: Problem, shifts: Shifts) -> dict[str, Any]:
    places, firsts = problem.places, (v for v in problem.vehicles if v.id in shifts and not shifts[v.id][1])
    return {v.id: None if places is None else tuple(places[v.start].round(7).tolist()) for v in firsts}


def legs_of(problem: Problem, plan: Plan, shifts: Shifts) -> list[Leg]:
    """Shuttle by shuttle, and shift by shift."""
    vehicles, routes = {v.id: v for v in problem.vehicles}, {route.vehicle: route for route in plan.routes}
    boarding_s = {request.id: request.boarding_s for request in problem.requests}
    driven = (name for name in shifts if name in routes)
    return [leg for name in driven for leg in _route_legs(problem, vehicles[name], routes[name], shifts, boarding_s)]


def _route_legs(
    problem: Problem, vehicle: Vehicle, route: Route, shifts: Shifts, boarding_s: dict[str, float]
) -> Iterator[Leg]:
    places = [vehicle.start, *(stop.place for stop in route.stops), *([] if vehicle.end is None else [vehicle.end])]
    depart_s, times = route.start_s, problem.drive_s
    for (origin, destination), stop in itertools.zip_longest(itertools.pairwise(places), route.stops):
        line, length_m = None if problem.places is None else problem.places[[origin, destination]], None
        if isinstance(times, StreetTimes):
            vertices = times.leg(origin, destination).vertices
            line, length_m = times.network.lines([vertices])[0], times.network.length_m(vertices)
        riders = (*stop.pickups, *stop.dropoffs) if stop else ()
        yield Leg(
            vehicle=shifts[vehicle.id][0],
            shift=shifts[vehicle.id][1],
            depart_s=depart_s,
            arrive_s=stop.arrive_s if stop else route.end_s,
            stop=stop,
            service_s=problem.service.stop_s + sum(boarding_s[rider] for rider in riders) if stop else 0.0,
            line=line,
            length_m=length_m,
        )
        depart_s = stop.depart_s if stop else depart_s
