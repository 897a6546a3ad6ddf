"""The exact solver as a whole: prove the best plan for one shuttle, or come as close as the budget allows."""

import dataclasses
import itertools
import math

import numpy as np

from streetroute.model.errors import SolverError
from streetroute.solvers.budget import Budget
from streetroute.solvers.exact.one_route import RouteSolver, best_route
from streetroute.solvers.instance import Instance
from streetroute.solvers.search.solver import search
from streetroute.solvers.solution import Solution

MOST_RIDERS = 31
_BEAMS = (8, 32, 128, 512, 2_048, 8_192, 32_768)
_UNTIMED_SUBSETS = 2_000


def fits(instance: Instance) -> bool:
    return len(instance.vehicles) == 1 and len(instance.riders) <= MOST_RIDERS


def solve_exactly(instance: Instance, budget: Budget) -> Solution:
    if not fits(instance):
        raise SolverError(
            f"the exact solver plans one vehicle and up to {MOST_RIDERS} riders, not "
            f"{len(instance.vehicles)} and {len(instance.riders)}; use the solver auto or search"
        )
    count = len(instance.riders)
    solver = RouteSolver(instance, 0, np.arange(count), budget, math.inf)
    solver.sketch()
    outcome, searched = solver.outcome, None
    if outcome.proven or solver.add_coarse_bound(0.5 * budget.remaining):
        solver.solve((8, 64, 0) if count <= 11 else (8, 64, 1_024, 0))
    else:
        searched = search(instance, budget, 0.6 * budget.remaining)
        if searched.served == count and searched.cost < outcome.cost:
            outcome.visits, outcome.cost = searched.routes[0], searched.cost
        budget.found(searched.served, searched.cost)
        solver.solve(_BEAMS if math.isfinite(budget.seconds) else _BEAMS[:3])
    best = None if outcome.visits is None else Solution({0: outcome.visits}, count, outcome.cost)
    if best is None or not (outcome.proven or searched or not budget.remaining):
        searched = searched or search(instance, budget, 0.5 * budget.remaining)
        best = searched if best is None or searched.beats(best) else best
    if best.served == count:
        return dataclasses.replace(best, bound=min(max(0.0, outcome.bound), best.cost), serves_most=True)
    return _serve_most(instance, budget, best, outcome.bound == math.inf)


def _serve_most(instance: Instance, budget: Budget, best: Solution, serves_most: bool) -> Solution:
    """Try every smaller set of the riders, the largest first. `serves_most` says that all of them cannot fit."""
    aboard = np.flatnonzero(instance.riders["vehicle"] >= 0)
    free = np.flatnonzero(instance.riders["vehicle"] < 0)
    most_tries, tries = math.inf if math.isfinite(budget.seconds) else _UNTIMED_SUBSETS, 0
    for served in range(len(instance.riders) - 1, 0, -1):
        bound = math.inf
        for chosen in itertools.combinations(free, served - len(aboard)):
            tries += 1
            if not budget.remaining or tries > most_tries:
                return best
            upper = best.cost if best.served == served else math.inf
            outcome = best_route(instance, 0, np.concatenate([aboard, np.array(chosen, int)]), budget, upper)
            bound = min(bound, outcome.bound)
            if outcome.visits is not None:
                best = Solution({0: outcome.visits}, served, outcome.cost)
        if best.served == served:
            return dataclasses.replace(best, bound=min(max(0.0, bound), best.cost), serves_most=serves_most)
        serves_most &= bound == math.inf
    return dataclasses.replace(best, bound=0.0, serves_most=serves_most)
