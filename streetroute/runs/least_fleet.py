"""`--vehicles auto`: offer more shuttles than are needed, each at a cost that outweighs all else."""

import dataclasses
import math
from collections import Counter

from streetroute.demand.demand import Demand
from streetroute.model.drive_times import MAX_NUMBER
from streetroute.model.errors import warn
from streetroute.model.plan import Plan
from streetroute.model.problem import Problem
from streetroute.results.from_plan import Shifts
from streetroute.settings import MAX_VEHICLES
from streetroute.solvers.fleet_bound import fewest_vehicles

# More than any one rider adds to a route in a city, with the drive to fetch them.
_A_RIDE_S = 3_600


def with_spare_shuttles(demand: Demand) -> Demand:
    """One for each rider, unless a table lists the shuttles."""
    if demand.settings.fleet is not None:
        return demand
    numbers = range(1, min(len(demand.riders), MAX_VEHICLES) + 1)
    return dataclasses.replace(demand, fleet=[dataclasses.replace(demand.fleet[0], id=f"v{n}") for n in numbers])


def with_fixed_costs(problem: Problem) -> Problem:
    """A power of ten above what any sensible plan costs, so that it is easy to take out of a plan's cost."""
    requests, vehicles, weights = problem.requests, problem.vehicles, problem.service.weights
    ready = [request.ready_s for request in requests]
    span_s = max(ready) - min(*ready, *(vehicle.start_s for vehicle in vehicles))
    work_s = _A_RIDE_S * len(requests)
    on_duty_s = min(len(requests), len(vehicles)) * span_s + work_s
    waits_s = sum(
        min(span_s + work_s, max(0, min(r.pickup.latest_s, r.dropoff.latest_s) - r.ready_s)) for r in requests
    )
    most_aboard = min(len(requests), max(vehicle.capacity + vehicle.wheelchairs for vehicle in vehicles))
    most = max(
        1.0,
        (weights.vehicle + weights.duty + weights.driving + weights.ride * most_aboard) * on_duty_s
        + weights.wait * waits_s
        + (weights.walk_pickup + weights.walk_dropoff) * work_s,
    )
    fixed_cost = min(10.0 ** math.ceil(math.log10(most)), MAX_NUMBER)
    vehicles = [dataclasses.replace(vehicle, fixed_cost=fixed_cost) for vehicle in problem.vehicles]
    return dataclasses.replace(problem, vehicles=vehicles)


def only_those_used(problem: Problem, plan: Plan) -> tuple[Problem, Plan]:
    """Like shuttles, numbered in the order in which they set out."""
    routes = sorted((route for route in plan.routes if route.stops), key=lambda route: route.start_s)
    vehicles = problem.vehicles[: max(len(routes), 1)]
    named = (dataclasses.replace(route, vehicle=vehicle.id) for route, vehicle in zip(routes, vehicles, strict=False))
    return dataclasses.replace(problem, vehicles=vehicles), dataclasses.replace(plan, routes=tuple(named))


def fleet_bound(problem: Problem, plan: Plan, shifts: Shifts) -> int:
    """No plan serves these riders with fewer shuttles."""
    served = [rider for route in plan.routes for stop in route.stops for rider in stop.dropoffs]
    routes = len(plan.routes) if plan.status == "optimal" else fewest_vehicles(problem, served)
    return math.ceil(routes / max(Counter(shuttle for shuttle, _ in shifts.values()).values()))


def warn_of_scattered_shifts(plan: Plan, shifts: Shifts) -> None:
    """The solver makes the shifts fewest. It cannot see that two of one shuttle would spare another shuttle."""
    used = {shifts[route.vehicle][0] for route in plan.routes}
    at_once = max((sum(r.start_s <= route.start_s <= r.end_s for r in plan.routes) for route in plan.routes), default=0)
    if len(used) > at_once and any(number for _, number in shifts.values()):
        warn(
            f"it is the shifts that are fewest: these {len(plan.routes):,} take {len(used):,} shuttles, with at most "
            f"{at_once:,} out at once; to see whether fewer shuttles do, leave some out of the fleet table"
        )
