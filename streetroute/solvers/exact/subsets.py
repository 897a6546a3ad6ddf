"""When not all riders fit: prove the most that do, by solving for one set of riders after another."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import NO_SHIFT_LIMIT, Instance
from streetroute.solvers.core.screening import has_no_shortcut
from streetroute.solvers.core.solution import Solution
from streetroute.solvers.exact.one_route import BestRoute, RouteSolver, most_branches

_UNTIMED_SETS = 2_000


class _OutOfBudget(Exception):
    """The time ran out, or without a time limit, the number of sets allowed."""


def serve_most(instance: Instance, budget: Budget, best: Solution, bound_on_all: float) -> Solution:
    """Improve on a solution that leaves riders out. `bound_on_all` holds for those that leave nobody out."""
    sets = _RiderSets(instance, budget, best)
    count = len(instance.requests)
    bounds = {count: bound_on_all, 0: 0.0}
    # Without shortcuts and position shifts, a plan stays valid when a rider is taken out. So no set fits
    # that holds one which does not, and it is enough to rule out one rider more.
    is_hereditary = min(instance.terms.pickup_shift, instance.terms.dropoff_shift) == NO_SHIFT_LIMIT
    is_hereditary = is_hereditary and bool(has_no_shortcut(instance, budget.remaining / 4))

    def sizes() -> range:
        return range(sets.best.served + 1 if is_hereditary else count, sets.best.served - 1, -1)

    try:
        for size in (2, 3):
            if is_hereditary and size < sets.free_served < len(sets.free) - size + 1:
                sets.find_conflicts(size)
        while left := [size for size in sizes() if size not in bounds]:
            bounds[left[0]] = sets.try_all(left[0])
    except _OutOfBudget:
        return sets.best
    *more, served = sizes()
    bound = min(max(0.0, bounds[served]), sets.best.cost)
    return dataclasses.replace(sets.best, bound=bound, serves_most=all(bounds[size] == math.inf for size in more))


class _RiderSets:
    """Sets of riders, each with all who are aboard, and the best solution among them so far."""

    def __init__(self, instance: Instance, budget: Budget, best: Solution) -> None:
        self.instance = instance
        self.budget = budget
        self.best = best
        self.aboard = np.flatnonzero(instance.requests["vehicle"] >= 0).tolist()
        self.free = np.flatnonzero(instance.requests["vehicle"] < 0).tolist()
        self.free_served = best.served - len(self.aboard)
        # Sets that do not fit, under their last rider.
        self._conflicts: dict[int, list[set[int]]] = {rider: [] for rider in self.free}
        self._tries_left = math.inf if math.isfinite(budget.seconds) else _UNTIMED_SETS
        self._branches_left = most_branches(budget, len(self.free))

    def find_conflicts(self, size: int) -> None:
        """Note the sets of this size that do not fit, so that no set which holds one is tried."""
        for chosen in self._choose(size, [], self.free):
            if self._solve(chosen, math.inf, 0).bound == math.inf:
                self._conflicts[chosen[-1]].append(set(chosen[:-1]))

    def try_all(self, served: int) -> float:
        """Solve for every set of this size, and return a lower bound on them all."""
        bound = math.inf
        for chosen in self._choose(served - len(self.aboard), [], self.free):
            upper = self.best.cost if self.best.served == served else math.inf
            route = self._solve(chosen, upper, self._branches_left // 2)
            bound = min(bound, route.bound)
            if route.visits is not None:
                self.best = Solution({0: route.visits}, served, route.cost)
        return bound

    def _choose(self, size: int, chosen: list[int], others: list[int]) -> Iterator[list[int]]:
        """Every way to fill `chosen` up to a size from `others`, without a known conflict."""
        if not self.budget.remaining or self._tries_left <= 0:
            raise _OutOfBudget
        if len(chosen) == size:
            yield chosen
            return
        for position, rider in enumerate(others[: len(others) + len(chosen) + 1 - size]):
            if not any(conflict.issubset(chosen) for conflict in self._conflicts[rider]):
                yield from self._choose(size, [*chosen, rider], others[position + 1 :])

    def _solve(self, chosen: list[int], upper: float, branches: int) -> BestRoute:
        solver = RouteSolver(self.instance, 0, np.array(self.aboard + chosen), self.budget, upper)
        # Where deadlines shut a set out, a beam is often complete, and spares the backward bound.
        if upper < math.inf or not solver.solve((32,)).proven:
            solver.solve_at_once()
        self._tries_left -= 1
        self._branches_left -= solver.branch(branches)
        return solver.best
