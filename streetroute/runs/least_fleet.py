"""`--vehicles auto`: offer more shuttles than are needed, each at a cost that outweighs all else."""

import dataclasses
import math
import warnings
from collections import Counter
from typing import Any

from streetroute.demand.shifts import Shifts
from streetroute.demand.trips.demand import Demand
from streetroute.model.constraints import MAX_VEHICLES
from streetroute.model.drive_times import MAX_NUMBER
from streetroute.model.errors import StreetrouteWarning, warn
from streetroute.model.plan import Plan
from streetroute.model.problem import Problem
from streetroute.model.rules import evaluate
from streetroute.model.settings import Settings
from streetroute.solvers.core.solution import margin
from streetroute.solvers.exact.solver import fits
from streetroute.solvers.fleet_bound import fewest_vehicles
from streetroute.solvers.solve import default_time_limit, solve

# More than any one rider adds to a route in a city, with the drive to fetch them.
_A_RIDE_S = 3_600


def with_spare_shuttles(demand: Demand) -> Demand:
    """The demand with a shuttle for each rider, unless a table lists the shuttles."""
    if demand.settings.fleet is not None:
        return demand
    numbers = range(1, min(len(demand.riders), MAX_VEHICLES) + 1)
    return dataclasses.replace(demand, fleet=[dataclasses.replace(demand.fleet[0], id=f"v{n}") for n in numbers])


def solve_for_least_fleet(
    problem: Problem, shifts: Shifts, settings: Settings, options: dict[str, Any]
) -> tuple[Problem, Plan, int]:
    """The problem with the fleet that was found, its plan, and a number of shuttles that no plan can do without."""
    costed = _with_fixed_costs(problem, settings.weights["duty"])
    plan = solve(costed, **options)
    fewest = _fleet_bound(costed, plan, shifts)
    if settings.fleet is None:
        problem, plan = _only_those_used(problem, plan)
    else:
        _warn_of_scattered_shifts(plan, shifts)
    cost = evaluate(problem, plan).cost
    plan = dataclasses.replace(plan, cost=cost, bound=cost if plan.status == "optimal" else None)
    if settings.solver == "auto" and plan.status != "optimal" and fits(len(problem.vehicles), len(problem.requests)):
        plan = _proven_if_possible(problem, plan, options)
    return problem, plan, fewest


def _proven_if_possible(problem: Problem, plan: Plan, options: dict[str, Any]) -> Plan:
    """One shuttle will do, so the exact solver gets the time that is left. A proof says nothing of larger fleets."""
    if plan.unserved:
        return plan
    if options["time_limit"] is not None or options["iterations"] is None:
        time_limit = options["time_limit"] or default_time_limit(len(problem.requests))
        options = options | {"time_limit": max(0.0, time_limit - plan.solve_s)}
    with warnings.catch_warnings(action="ignore", category=StreetrouteWarning):
        alone = solve(problem, **options)
    if alone.unserved or alone.cost > plan.cost + margin(plan.cost):
        return plan
    return dataclasses.replace(alone, solve_s=plan.solve_s + alone.solve_s)


def _with_fixed_costs(problem: Problem, duty: float) -> Problem:
    """The problem with a fixed cost on each vehicle: a power of ten above what any sensible plan costs.

    Where shifts are paid in full, the problem does not weigh duty, and each one's paid time is added to its fixed cost.
    """
    requests = problem.requests
    vehicles = problem.vehicles
    weights = problem.service.weights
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
    paid = [0.0 if weights.duty or not duty else duty * (vehicle.end_s - vehicle.start_s) for vehicle in vehicles]
    vehicles = [dataclasses.replace(v, fixed_cost=fixed_cost + own) for v, own in zip(vehicles, paid, strict=True)]
    return dataclasses.replace(problem, vehicles=vehicles)


def _only_those_used(problem: Problem, plan: Plan) -> tuple[Problem, Plan]:
    """The problem and plan without the spare shuttles. The others are numbered in the order in which they set out."""
    routes = sorted((route for route in plan.routes if route.stops), key=lambda route: route.start_s)
    vehicles = problem.vehicles[: max(len(routes), 1)]
    named = (dataclasses.replace(route, vehicle=vehicle.id) for route, vehicle in zip(routes, vehicles, strict=False))
    return dataclasses.replace(problem, vehicles=vehicles), dataclasses.replace(plan, routes=tuple(named))


def _fleet_bound(problem: Problem, plan: Plan, shifts: Shifts) -> int:
    """A number of shuttles below which no plan serves these riders. One shuttle may drive several shifts."""
    served = [rider for route in plan.routes for stop in route.stops for rider in stop.dropoffs]
    routes = len(plan.routes) if plan.status == "optimal" else fewest_vehicles(problem, served)
    return math.ceil(routes / max(Counter(shuttle for shuttle, _ in shifts.values()).values()))


def _warn_of_scattered_shifts(plan: Plan, shifts: Shifts) -> None:
    """The solver makes the shifts fewest. It cannot see that two of one shuttle would spare another shuttle."""
    used = {shifts[route.vehicle][0] for route in plan.routes}
    at_once = max((sum(r.start_s <= route.start_s <= r.end_s for r in plan.routes) for route in plan.routes), default=0)
    if len(used) > at_once and any(number for _, number in shifts.values()):
        warn(
            f"it is the shifts that are fewest: these {len(plan.routes):,} take {len(used):,} shuttles, with at most "
            f"{at_once:,} out at once; to see whether fewer shuttles do, leave some out of the fleet table"
        )
