"""The exact solver as a whole: prove the best plan for one shuttle, or come as close as the budget allows."""

import dataclasses
import math

import numpy as np

from streetroute.model.errors import SolverError
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.solution import Solution
from streetroute.solvers.exact.one_route import RouteSolver, most_branches
from streetroute.solvers.exact.subsets import serve_most
from streetroute.solvers.search.solver import search

MOST_RIDERS = 31
_FEW_RIDERS = 11
# The widths of the beam searches that try to improve a plan for which no proof is within reach.
_BEAMS = (8, 32, 128, 512, 2_048, 8_192, 32_768)


def fits(vehicles: int, riders: int) -> bool:
    """Whether the exact solver takes a problem of this size."""
    return vehicles == 1 and riders <= MOST_RIDERS


def solve_exactly(instance: Instance, budget: Budget) -> Solution:
    """The best solution found, with a lower bound that meets its cost if the proof was completed."""
    if not fits(len(instance.vehicles), len(instance.requests)):
        raise SolverError(
            f"the exact solver plans one vehicle and up to {MOST_RIDERS} riders, not "
            f"{len(instance.vehicles)} and {len(instance.requests)}; use the solver auto or search"
        )
    best, bound = _serve_all(instance, budget)
    if best.served == len(instance.requests):
        return dataclasses.replace(best, bound=min(max(0.0, bound), best.cost), serves_most=True)
    return serve_most(instance, budget, best, bound)


def _serve_all(instance: Instance, budget: Budget) -> tuple[Solution, float]:
    """The best solution found, which may leave riders out, and a lower bound on those that leave nobody out."""
    count = len(instance.requests)
    solver = RouteSolver(instance, 0, np.arange(count), budget)
    solver.find_first_route()
    best = solver.best

    def so_far() -> Solution | None:
        return None if best.visits is None else Solution({0: best.visits}, count, best.cost)

    within_reach = best.proven or solver.add_completion_bounds(0.5 * budget.remaining)
    if within_reach:
        solver.solve((8, 64, 0) if count <= _FEW_RIDERS else (8, 64, 512, 0))
    if best.visits is None or (budget.remaining and not best.proven):
        share = 0.1 if count <= _FEW_RIDERS else 0.6
        searched = search(instance, budget, share * budget.remaining, start=so_far())
        if searched.served == count and searched.cost < best.cost:
            best.visits = searched.routes[0]
            best.cost = searched.cost
    if within_reach:
        solver.branch(most_branches(budget, count))
    else:
        solver.solve(_BEAMS if math.isfinite(budget.seconds) else _BEAMS[:3])
    return so_far() or searched, best.bound
