"""The exact solver as a whole: prove the best plan for one shuttle, or come as close as the budget allows."""

import dataclasses
import math

import numpy as np

from streetroute.model.errors import SolverError
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.solution import Solution
from streetroute.solvers.exact.ascent import bound_by_prices
from streetroute.solvers.exact.one_route import RouteSolver, most_branches
from streetroute.solvers.exact.rider_groups import bound_by_groups
from streetroute.solvers.exact.subsets import serve_most
from streetroute.solvers.search.solver import search

MOST_RIDERS = 31
_BEAMS = (8, 32, 128, 512, 2_048, 8_192, 32_768)
_FEW_RIDERS = 11
# Where prices bound less than this share of the cost, groups of riders tend to do better.
_FAIR_BOUND = 0.45


def fits(vehicles: int, riders: int) -> bool:
    return vehicles == 1 and riders <= MOST_RIDERS


def solve_exactly(instance: Instance, budget: Budget) -> Solution:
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
    solver = RouteSolver(instance, 0, np.arange(count), budget, math.inf)
    solver.sketch()
    outcome = solver.outcome

    def so_far() -> Solution | None:
        return None if outcome.visits is None else Solution({0: outcome.visits}, count, outcome.cost)

    within_reach = outcome.proven or solver.add_coarse_bound(0.5 * budget.remaining)
    if within_reach:
        solver.solve((8, 64, 0) if count <= _FEW_RIDERS else (8, 64, 512, 0))
    if outcome.visits is None or (budget.remaining and not outcome.proven):
        share = 0.1 if count <= _FEW_RIDERS else 0.6 if within_reach else 0.4
        searched = search(instance, budget, share * budget.remaining, start=so_far())
        if searched.served == count and searched.cost < outcome.cost:
            outcome.visits, outcome.cost = searched.routes[0], searched.cost
    if within_reach:
        solver.branch(most_branches(budget, count))
    else:
        outcome.bound = max(outcome.bound, _bound_beyond_proof(instance, budget, outcome.cost))
        solver.solve(_BEAMS if math.isfinite(budget.seconds) else _BEAMS[:3])
    return so_far() or searched, outcome.bound


def _bound_beyond_proof(instance: Instance, budget: Budget, cost: float) -> float:
    """Prices see how all riders hold each other up. Groups see the clock, and can show that not all riders fit."""
    fair = _FAIR_BOUND * cost
    bound = bound_by_prices(instance, budget, 0.85 * budget.remaining, fair) if cost < math.inf else -math.inf
    return bound if bound >= fair else max(bound, bound_by_groups(instance, budget, 0.7 * budget.remaining))
