"""What happens to each rider and shuttle under a plan."""

from collections.abc import Iterator, Mapping

import numpy as np

from streetroute.demand.shifts import Shifts
from streetroute.model.pace import arrival
from streetroute.model.plan import Leg, Plan, Route, Unserved
from streetroute.model.problem import Problem, Request, Vehicle, Window
from streetroute.model.rules import dwell_time
from streetroute.results.record import Ride, RunOutcome
from streetroute.streets.street_times import StreetTimes


def outcome_of_plan(
    problem: Problem, plan: Plan, shifts: Shifts, direct_s: Mapping[str, float], walk_speed: float
) -> RunOutcome:
    """`direct_s` has each rider's direct drive."""
    requests = {request.id: request for request in problem.requests}
    routes = {route.vehicle: route for route in plan.routes}
    # On streets the stops are the first places, with one vertex each.
    vertex = problem.drive_s.places.vertex if isinstance(problem.drive_s, StreetTimes) else range(len(problem.drive_s))
    outcomes: dict[str, Ride | Unserved] = {entry.id: entry for entry in plan.unserved}
    for route in plan.routes:
        boarded = {rider: stop for stop in route.stops for rider in stop.pickups}
        for off in route.stops:
            for rider in off.dropoffs:
                request, on = requests[rider], boarded[rider]
                walk_s = (request.pickup.walk_to(on.place) or 0.0, request.dropoff.walk_to(off.place) or 0.0)
                outcomes[rider] = Ride(
                    vehicle=shifts[route.vehicle][0],
                    request_s=request.request_s,
                    ready_s=request.ready_s,
                    pickup_s=on.depart_s,
                    dropoff_s=off.depart_s,
                    direct_s=direct_s[rider],
                    walk_s=walk_s,
                    walk_m=(walk_s[0] * walk_speed, walk_s[1] * walk_speed),
                    stops=(vertex[on.place], vertex[off.place]),
                )
    legs = list[Leg]()
    depots = {}
    for vehicle in problem.vehicles:
        shuttle, shift = shifts[vehicle.id]
        if not shift:
            depots[shuttle] = None if problem.places is None else tuple(problem.places[vehicle.start].round(7).tolist())
        if vehicle.id in routes:
            legs += _legs(problem, requests, vehicle, routes[vehicle.id], shuttle, shift)
    return RunOutcome({rider: outcomes[rider] for rider in requests}, legs, depots)


def _legs(
    problem: Problem, requests: Mapping[str, Request], vehicle: Vehicle, route: Route, shuttle: str, shift: int
) -> Iterator[Leg]:
    times, origin, depart_s = problem.drive_s, vehicle.start, route.start_s
    for stop in [*route.stops, None]:
        if (destination := stop.place if stop else vehicle.end) is None:
            return
        line = None if problem.places is None else problem.places[[origin, destination]]
        length_m = None
        if isinstance(times, StreetTimes):
            vertices = times.leg(origin, destination).vertices
            line = times.network.lines([vertices])[0]
            length_m = times.network.length_m(vertices)
        leg = Leg(
            vehicle=shuttle,
            shift=shift,
            depart_s=depart_s,
            arrive_s=stop.arrive_s if stop else route.end_s,
            stop=stop,
            service_s=dwell_time(problem.service, requests, stop) if stop else 0.0,
            line=line,
            length_m=length_m,
        )
        yield leg
        origin, depart_s = destination, leg.end_s


def direct_drive(problem: Problem, request: Request) -> float:
    """Between the nearest places of a request's windows, when the rider is ready."""

    def nearest(window: Window) -> np.ndarray:
        return np.asarray(window.places, int)[np.asarray(window.walk_s) == min(window.walk_s, default=0)]

    drives = problem.drive_s.table(nearest(request.pickup), nearest(request.dropoff))
    drive_s = float(drives.astype(float).min(initial=np.inf))
    return arrival(problem.pace, request.ready_s, drive_s) - request.ready_s if problem.pace else drive_s
