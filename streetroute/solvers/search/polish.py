"""Hand the short routes of a solution to the exact solver."""

import itertools

import numpy as np

from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.route_arrays import cost_of
from streetroute.solvers.core.solution import Solution, absent_from, riders_of, solution_of
from streetroute.solvers.exact.one_route import RouteSolver

_MOST_VISITS = 12
_MOST_TRIES = 100


def polished(instance: Instance, budget: Budget, best: Solution, ends_s: float) -> Solution:
    """The solution with its short routes solved exactly, and with absent riders added to them where they fit."""
    routes = dict(best.routes)

    def is_due(vehicle: int) -> bool:
        return len(routes[vehicle]) <= _MOST_VISITS and budget.remaining > 0 and budget.elapsed < ends_s

    def solve(vehicle: int, riders: np.ndarray, upper: float) -> bool:
        visits = RouteSolver(instance, vehicle, riders, budget, upper).solve_at_once().visits
        if visits is not None:
            routes[vehicle] = visits
        return visits is not None

    # Insertion keeps the order and the stops of the other riders. A new order or new stops may make room.
    short = sorted(filter(is_due, routes), key=lambda vehicle: (len(routes[vehicle]), vehicle))
    taken = set()
    for vehicle, rider in itertools.islice(itertools.product(short, absent_from(instance, best)), _MOST_TRIES):
        may_add = rider not in taken and is_due(vehicle) and not _is_tied_elsewhere(instance, routes, rider, vehicle)
        if may_add and solve(vehicle, np.append(riders_of(instance, routes[vehicle]), rider), np.inf):
            taken.add(rider)
    for vehicle in filter(is_due, best.routes):
        solve(vehicle, riders_of(instance, routes[vehicle]), cost_of(instance, vehicle, routes[vehicle]))
    return solution_of(instance, routes)


def _is_tied_elsewhere(instance: Instance, routes: dict[int, np.ndarray], rider: int, vehicle: int) -> bool:
    """Whether another vehicle serves one of the rider's given clusters."""
    clusters = instance.events["cluster"].reshape(-1, 2)
    others = (clusters[riders_of(instance, visits)] for other, visits in routes.items() if other != vehicle)
    return clusters[rider, 1] >= 0 and any(np.isin(clusters[rider], served).any() for served in others)
