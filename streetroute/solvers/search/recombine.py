"""Pick the best set of routes among all that the chains have passed through, by set partitioning."""

from collections import defaultdict
from typing import Any

import numpy as np

from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.milp import run_programme
from streetroute.solvers.core.route_arrays import cost_of
from streetroute.solvers.core.solution import Solution, riders_of, solution_of

_MOST_ROUTES = 4_000
_MOST_NODES = 200


class RoutePool:
    """The cheapest known route for each kind of vehicle and set of riders."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._routes: dict[tuple[int, bytes], tuple[tuple[int, float], float, np.ndarray]] = {}

    def add(self, solution: Solution) -> None:
        """Keep a solution's routes, which are as promising as the solution is good."""
        promise = -solution.served, solution.cost
        for vehicle, visits in solution.routes.items():
            key = (int(self._instance.vehicles["kind"][vehicle]), np.sort(riders_of(self._instance, visits)).tobytes())
            known = self._routes.get(key)
            if known is None or promise < known[0]:
                cost = cost_of(self._instance, vehicle, visits)
                self._routes[key] = (promise, *((cost, visits) if known is None or cost < known[1] else known[1:]))

    def recombine(self, best: Solution, budget: Budget, seconds: float) -> Solution:
        """A solution that serves the riders of `best` and costs no more."""
        pulp = budget.load("pulp")
        self.add(best)
        instance = self._instance
        wanted = {rider for visits in best.routes.values() for rider in riders_of(instance, visits).tolist()}
        ranked = sorted(self._routes.items(), key=lambda entry: (entry[1][:2], entry[0]))[:_MOST_ROUTES]
        programme = pulp.LpProblem("recombine", pulp.LpMinimize)
        columns: list[tuple[Any, float, int, np.ndarray]] = []
        by_rider, by_kind = defaultdict(list), defaultdict(list)
        for (kind, members), (_, cost, visits) in ranked:
            riders = np.frombuffer(members, int).tolist()
            if wanted.issuperset(riders):
                taken = programme.add_variable(f"route{len(columns)}", 0, 1, cat="Integer")
                columns.append((taken, cost, kind, visits))
                by_kind[kind].append(taken)
                for rider in riders:
                    by_rider[rider].append(taken)
        programme += pulp.lpSum(cost * taken for taken, cost, _, _ in columns)
        for rider in sorted(wanted):
            programme += pulp.lpSum(by_rider[rider]) == 1
        spare = {kind: np.flatnonzero(instance.vehicles["kind"] == kind).tolist() for kind in by_kind}
        for kind, variables in by_kind.items():
            programme += pulp.lpSum(variables) <= len(spare[kind])
        if not run_programme(programme, budget, seconds, mip_max_nodes=_MOST_NODES, objective_bound=best.cost).solved:
            return best
        chosen = {spare[kind].pop(0): visits for taken, _, kind, visits in columns if taken.value() > 0.5}
        found = solution_of(instance, chosen)
        return found if found.beats(best) else best
