"""The best route for one vehicle and a given set of riders.

The programme leaves out ride and route limits, and prices idle time at its lowest. So its optimum is a
lower bound, and its route is optimal whenever the true timetable keeps every rule at that cost.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from streetroute.solvers.core.budget import NEVER_HALT, Budget
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.route_arrays import cost_of, visits_of
from streetroute.solvers.core.solution import margin, riders_of
from streetroute.solvers.exact.branching import no_narrowing, split
from streetroute.solvers.exact.dp import Pass, Programme
from streetroute.solvers.exact.task import area_of, new_task, units_of

MOST_PLACES = 12_000
MOST_BRANCHES = 2_000
_PLAIN_UNITS = 8


def most_branches(budget: Budget, riders: int) -> int:
    """With no clock to stop them, few branches where each is slow."""
    return MOST_BRANCHES if math.isfinite(budget.seconds) or riders <= 6 else MOST_BRANCHES // 20


@dataclass
class BestRoute:
    """The best route found, if one beat the cost given, and a lower bound on any route for these riders."""

    visits: np.ndarray | None
    cost: float
    bound: float = -math.inf

    @property
    def proven(self) -> bool:
        return self.bound >= self.cost - 3 * margin(self.cost)


class RouteSolver:
    """One task, and the best that is known about it so far."""

    def __init__(
        self, instance: Instance, vehicle: int, riders: np.ndarray, budget: Budget, upper: float = math.inf
    ) -> None:
        self._instance, self._vehicle, self._budget = instance, vehicle, budget
        self._units = units_of(instance, riders)
        self.best = BestRoute(None, upper)
        # The cheapest path seen, even if its true timetable breaks a limit or costs more.
        self._relaxed = math.inf
        areas = [area_of(instance, events) for events in self._units]
        self._places = np.unique(np.concatenate(areas))
        self._programme = None
        if not all(map(len, areas)):
            self.best.bound = math.inf
        elif len(self._places) <= MOST_PLACES:
            may_join = instance.events["cluster"][self._units[0][0]] < 0
            self._task = new_task(instance, vehicle, self._units, self._places, may_join=may_join)
            self._programme = Programme(self._task, budget)

    def find_first_route(self) -> None:
        """A first route from a narrow beam, whatever the clock says."""
        if self._programme is not None:
            self._note(self._programme.run(2, self.best.cost, halt=NEVER_HALT))

    def add_completion_bounds(self, seconds: float) -> bool:
        """True if a proof is within reach."""
        if self._programme is None or len(self._units) <= _PLAIN_UNITS:
            return self._programme is not None
        return self._programme.add_completion_bounds(seconds)

    def solve(self, widths: tuple[int, ...]) -> BestRoute:
        """Run passes of these widths, until one is complete. A width of 0 keeps every state."""
        if self._programme is None:
            return self.best
        for width in widths:
            upper = min(self.best.cost, self._relaxed)
            if self.best.bound >= upper - 2 * margin(upper) or not self._budget.remaining:
                break
            if self._note(self._programme.run(width, upper - margin(upper))).out_of_room:
                break
        if not self.best.proven and self._relaxed < self.best.cost and self._budget.remaining:
            self._note(self._programme.run(200, self.best.cost, keeps_limits=True))
        return self.best

    def solve_at_once(self) -> BestRoute:
        self.add_completion_bounds(self._budget.remaining)
        return self.solve((0,) if self.best.cost < math.inf else (4, 0))

    def branch(self, most_passes: int) -> int:
        """Go on with the proof where ride or route limits bind, lowest bound first. Returns the passes made."""
        best, max_duration = self.best, float(self._instance.vehicles["max_duration"][self._vehicle])
        if self._programme is None or best.proven:
            return 0
        waiting, passes, settled = [(best.bound, 0, no_narrowing(self._task))], 0, math.inf
        while waiting and passes < most_passes and self._budget.remaining:
            if waiting[0][0] >= best.cost - 2 * margin(best.cost):
                break
            (bound, _, bounds), passes = heapq.heappop(waiting), passes + 1
            result = self._programme.run_within(bounds, best.cost - margin(best.cost))
            bound, halves = max(bound, result.bound), []
            if result.stops is not None:
                halves = split(self._task, max_duration, bounds, result.times, self._try_path(result.stops) < math.inf)
            for number, half in enumerate(halves):
                heapq.heappush(waiting, (bound, 2 * passes + number, half))
            settled = settled if halves else min(settled, bound)
        best.bound = min([settled, *(bound for bound, _, _ in waiting)])
        return passes

    def _note(self, result: Pass) -> Pass:
        self.best.bound = max(self.best.bound, result.bound)
        if result.stops is not None:
            self._relaxed = min(self._relaxed, result.cost)
            self._try_path(result.stops)
        return result

    def _try_path(self, path: list[tuple[int, list[int]]]) -> float:
        """The cost of a path under every rule. It is kept if it is the best so far."""
        stops = [([e for unit in units for e in self._units[unit]], int(self._places[place])) for place, units in path]
        visits = visits_at(self._instance, stops)
        cost = cost_of(self._instance, self._vehicle, visits)
        if cost < self.best.cost:
            self.best.visits, self.best.cost = visits, cost
            if len(self._instance.vehicles) == 1:
                self._budget.found(len(self._task.trips), cost)
        return cost


def visits_at(instance: Instance, stops: list[tuple[list[int], int]]) -> np.ndarray:
    """The visits of a route given as the events and the place of each stop."""

    def option(event: int, place: int) -> int:
        first, last = instance.events["first"][event], instance.events["last"][event]
        return int(first + np.searchsorted(instance.options["place"][first:last], place))

    return visits_of(
        [[option(event, place) for event in sorted(events, key=lambda e: -(e & 1))] for events, place in stops]
    )


def best_route(
    instance: Instance, vehicle: int, riders: np.ndarray, budget: Budget, upper: float = math.inf
) -> BestRoute:
    """For few riders: the best route that costs less than `upper`."""
    return RouteSolver(instance, vehicle, riders, budget, upper).solve_at_once()


def improve_route(instance: Instance, vehicle: int, visits: np.ndarray, budget: Budget) -> np.ndarray:
    """The best route for the same riders."""
    cost = cost_of(instance, vehicle, visits)
    better = best_route(instance, vehicle, riders_of(instance, visits), budget, cost).visits
    return visits if better is None else better
