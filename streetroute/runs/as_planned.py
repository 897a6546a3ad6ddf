"""A solved problem as it will be run: with the riders' appointed times, and with long pauses as breaks.

The plan then passes against the problem by the plain rules, at a cost that counts only paid time.
"""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np

from streetroute.demand.shifts import shift_id
from streetroute.model.pace import arrival, latest_departure
from streetroute.model.plan import Plan, Route, Stop
from streetroute.model.problem import Problem, Vehicle
from streetroute.model.rules import evaluate
from streetroute.results.from_plan import Shifts

# A shuttle that can stand at its start for longer than this goes back there, and is not paid meanwhile.
UNPAID_PAUSE_S = 2 * 3_600.0


def with_appointed_pickups(problem: Problem, plan: Plan) -> Problem:
    """A rider with an appointment is ready at the time that they are told."""
    told = {rider: stop.depart_s for route in plan.routes for stop in route.stops for rider in stop.pickups}
    requests = [
        dataclasses.replace(request, pickup=dataclasses.replace(request.pickup, earliest_s=told[request.id]))
        if request.appointment and request.id in told
        else request
        for request in problem.requests
    ]
    return dataclasses.replace(problem, requests=requests)


def with_breaks(problem: Problem, plan: Plan, shifts: Shifts, rostered: set[str]) -> tuple[Problem, Plan, Shifts]:
    """Each stretch of work between long pauses becomes a shift of its own, but in the `rostered` vehicles."""
    vehicles, routes = {v.id: v for v in problem.vehicles}, {route.vehicle: route for route in plan.routes}
    boarding_s = {request.id: request.boarding_s for request in problem.requests}
    shuttles = {shuttle for shuttle, _ in shifts.values()}
    new_vehicles, new_routes, new_shifts = [], [], {}
    for shuttle, names in itertools.groupby(filter(vehicles.__contains__, shifts), lambda name: shifts[name][0]):
        pieces: list[tuple[Vehicle, Route | None]] = []
        for name in names:
            if name in routes and name not in rostered:
                pieces += _pieces(problem, vehicles[name], routes[name], boarding_s)
            else:
                pieces.append((vehicles[name], routes.get(name)))
        for number, (vehicle, route) in enumerate(pieces):
            name = shift_id(shuttle, number, shuttles)
            new_shifts[name] = shuttle, number
            new_vehicles.append(dataclasses.replace(vehicle, id=name))
            new_routes += [] if route is None else [dataclasses.replace(route, vehicle=name)]
    if len(new_vehicles) == len(problem.vehicles):
        return problem, plan, shifts
    problem = dataclasses.replace(problem, vehicles=new_vehicles)
    plan = dataclasses.replace(plan, routes=tuple(new_routes), status="feasible", bound=None)
    return problem, dataclasses.replace(plan, cost=evaluate(problem, plan).cost), new_shifts


def _pieces(
    problem: Problem, vehicle: Vehicle, route: Route, boarding_s: dict[str, float]
) -> Iterator[tuple[Vehicle, Route]]:
    start_s, stops, aboard = route.start_s, list[Stop](), 0
    for stop in route.stops:
        if stops and not aboard and stop.depart_s - stops[-1].depart_s > UNPAID_PAUSE_S:
            last, base = stops[-1], vehicle.start
            home, out = problem.drive_s.pairs(np.array([last.place, base]), np.array([base, stop.place])).tolist()
            arrive_s = stop.depart_s - problem.service.stop_s - sum(boarding_s[rider] for rider in stop.pickups)
            home_s, out_s = arrival(problem.pace, last.depart_s, home), latest_departure(problem.pace, arrive_s, out)
            if out_s - home_s > UNPAID_PAUSE_S:
                middle_s = (home_s + out_s) / 2
                before = dataclasses.replace(route, start_s=start_s, end_s=home_s, stops=tuple(stops))
                yield dataclasses.replace(vehicle, end=base, end_s=middle_s), before
                vehicle = dataclasses.replace(vehicle, start_s=middle_s)
                start_s, stops, stop = out_s, [], dataclasses.replace(stop, arrive_s=arrive_s)
        stops.append(stop)
        aboard += len(stop.pickups) - len(stop.dropoffs)
    yield vehicle, dataclasses.replace(route, start_s=start_s, stops=tuple(stops))
