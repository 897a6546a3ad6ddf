"""A solved problem as it will be run: with the riders' appointed times, and with long pauses as breaks.

The plan then passes against the problem by the plain rules, at a cost that counts only paid time.
"""

from collections.abc import Container, Iterator, Mapping
from dataclasses import replace

import numpy as np

from streetroute.demand.shifts import Shifts, shift_id
from streetroute.model.pace import arrival, latest_departure
from streetroute.model.plan import Plan, Route, Stop
from streetroute.model.problem import Problem, Request, Vehicle
from streetroute.model.rules import dwell_time, evaluate

# A shuttle that can stand at its start for longer than this goes back there, and is not paid meanwhile.
UNPAID_PAUSE_S = 2 * 3_600.0


def with_appointed_pickups(problem: Problem, plan: Plan) -> Problem:
    """A rider with an appointment is ready at the time that they are told."""
    told = {rider: stop.depart_s for route in plan.routes for stop in route.stops for rider in stop.pickups}
    requests = [
        replace(request, pickup=replace(request.pickup, earliest_s=told[request.id]))
        if request.appointment and request.id in told
        else request
        for request in problem.requests
    ]
    return replace(problem, requests=requests)


def with_breaks(problem: Problem, plan: Plan, shifts: Shifts, rostered: Container[str]) -> tuple[Problem, Plan, Shifts]:
    """Each stretch of work between long pauses becomes a shift of its own, but in the `rostered` vehicles."""
    requests = {request.id: request for request in problem.requests}
    routes = {route.vehicle: route for route in plan.routes}
    # How many shifts each shuttle has so far.
    counts = dict.fromkeys((shuttle for shuttle, _ in shifts.values()), 0)
    new_vehicles, new_routes, new_shifts = [], [], {}
    for whole in problem.vehicles:
        shuttle = shifts[whole.id][0]
        route = routes.get(whole.id)
        parts = _stretches(problem, requests, whole, route) if route and whole.id not in rostered else [(whole, route)]
        for vehicle, part in parts:
            name = shift_id(shuttle, counts[shuttle], counts)
            new_shifts[name] = shuttle, counts[shuttle]
            counts[shuttle] += 1
            new_vehicles.append(replace(vehicle, id=name))
            if part:
                new_routes.append(replace(part, vehicle=name))
    if len(new_vehicles) == len(problem.vehicles):
        return problem, plan, shifts
    problem = replace(problem, vehicles=new_vehicles)
    plan = replace(plan, routes=tuple(new_routes), status="feasible", bound=None)
    return problem, replace(plan, cost=evaluate(problem, plan).cost), new_shifts


def _stretches(
    problem: Problem, requests: Mapping[str, Request], vehicle: Vehicle, route: Route
) -> Iterator[tuple[Vehicle, Route]]:
    """Cut a route at each pause for which the solvers, in `_saved_by_pauses`, have taken off the pay."""
    base = vehicle.start
    stops = list[Stop]()
    aboard = 0
    for stop in route.stops:
        if stops and not aboard and stop.depart_s - stops[-1].depart_s > UNPAID_PAUSE_S:
            home, out = problem.drive_s.pairs(np.array([stops[-1].place, base]), np.array([base, stop.place])).tolist()
            arrive_s = stop.depart_s - dwell_time(problem.service, requests, stop)
            home_s = arrival(problem.pace, stops[-1].depart_s, home)
            out_s = latest_departure(problem.pace, arrive_s, out)
            if out_s - home_s > UNPAID_PAUSE_S:
                middle_s = (home_s + out_s) / 2
                yield replace(vehicle, end=base, end_s=middle_s), replace(route, end_s=home_s, stops=tuple(stops))
                vehicle = replace(vehicle, start_s=middle_s)
                route = replace(route, start_s=out_s)
                stop = replace(stop, arrive_s=arrive_s)
                stops = []
        stops.append(stop)
        aboard += len(stop.pickups) - len(stop.dropoffs)
    yield vehicle, replace(route, stops=tuple(stops))
