"""Hand the short routes of a solution to the exact solver."""

import itertools

import numpy as np

from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.solution import Solution, absent_from, riders_of, solution_of
from streetroute.solvers.exact.one_route import best_route, improve_route

_MOST_VISITS = 12
_MOST_TRIES = 100


def polished(instance: Instance, budget: Budget, best: Solution, ends_s: float) -> Solution:
    routes = dict(best.routes)

    def is_due(vehicle: int) -> bool:
        return len(routes[vehicle]) <= _MOST_VISITS and budget.remaining > 0 and budget.elapsed < ends_s

    # Insertion keeps the order and the stops of the others, and new ones may make room.
    short = sorted(filter(is_due, routes), key=lambda vehicle: (len(routes[vehicle]), vehicle))
    taken = set()
    for vehicle, rider in itertools.islice(itertools.product(short, absent_from(instance, best)), _MOST_TRIES):
        if rider not in taken and is_due(vehicle) and not _is_tied_elsewhere(instance, routes, rider, vehicle):
            riders = np.append(riders_of(instance, routes[vehicle]), rider)
            if (visits := best_route(instance, vehicle, riders, budget).visits) is not None:
                routes[vehicle] = visits
                taken.add(rider)
    for vehicle in filter(is_due, best.routes):
        routes[vehicle] = improve_route(instance, vehicle, routes[vehicle], budget)
    return solution_of(instance, routes)


def _is_tied_elsewhere(instance: Instance, routes: dict[int, np.ndarray], rider: int, vehicle: int) -> bool:
    """Whether another vehicle serves one of the rider's given clusters."""
    clusters = instance.events["cluster"].reshape(-1, 2)
    others = (clusters[riders_of(instance, visits)] for other, visits in routes.items() if other != vehicle)
    return clusters[rider, 1] >= 0 and any(np.isin(clusters[rider], served).any() for served in others)
