"""The best route for one vehicle and a given set of riders.

The programme leaves out ride and route limits, and prices idle time at its lowest. So its optimum is a
lower bound, and its route is optimal whenever the true timetable keeps every rule at that cost.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from streetroute.solvers.core.budget import NEVER_HALT, Budget
from streetroute.solvers.core.instance import Instance, option_at
from streetroute.solvers.core.route_arrays import cost_of, visits_of
from streetroute.solvers.core.solution import margin
from streetroute.solvers.exact.branching import no_time_bounds, split
from streetroute.solvers.exact.dp import DynamicProgramme, PassResult
from streetroute.solvers.exact.task import area_of, new_task, units_of

MOST_PLACES = 12_000
MOST_BRANCHES = 2_000
# Up to so many units, the backward pass takes longer than it saves.
_PLAIN_UNITS = 8


def most_branches(budget: Budget, riders: int) -> int:
    """The limit on branches. It is lower where each is slow and there is no clock to stop them."""
    return MOST_BRANCHES if math.isfinite(budget.seconds) or riders <= 6 else MOST_BRANCHES // 20


@dataclass
class BestRoute:
    """The best route found and its cost, and a lower bound on any route for the same riders.

    `visits` is None until a route beats the cost that was given.
    """

    visits: np.ndarray | None
    cost: float
    bound: float = -math.inf

    @property
    def proven(self) -> bool:
        return self.bound >= self.cost - 3 * margin(self.cost)


class RouteSolver:
    """Looks for the best route for a vehicle and some riders that costs less than `upper`, and keeps it in `best`."""

    def __init__(
        self, instance: Instance, vehicle: int, riders: np.ndarray, budget: Budget, upper: float = math.inf
    ) -> None:
        self._instance = instance
        self._vehicle = vehicle
        self._budget = budget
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
            self._programme = DynamicProgramme(self._task, budget)

    def find_first_route(self) -> None:
        """A first route from a narrow beam, whatever the clock says."""
        if self._programme is not None:
            self._note(self._programme.run(2, self.best.cost, halt=NEVER_HALT))

    def add_completion_bounds(self, seconds: float) -> bool:
        """Run the backward pass, if the task is large enough to need it. Returns whether a proof is within reach."""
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
        """All the passes of a proof, for few riders."""
        self.add_completion_bounds(self._budget.remaining)
        return self.solve((0,) if self.best.cost < math.inf else (4, 0))

    def branch(self, most_passes: int) -> int:
        """Go on with the proof where ride or route limits bind, lowest bound first. Returns the passes made."""
        best = self.best
        max_duration = float(self._instance.vehicles["max_duration"][self._vehicle])
        if self._programme is None or best.proven:
            return 0
        waiting = [(best.bound, 0, no_time_bounds(self._task))]
        passes = 0
        settled = math.inf
        while waiting and passes < most_passes and self._budget.remaining:
            if waiting[0][0] >= best.cost - 2 * margin(best.cost):
                break
            bound, _, bounds = heapq.heappop(waiting)
            passes += 1
            result = self._programme.run_within(bounds, best.cost - margin(best.cost))
            bound = max(bound, result.bound)
            halves = []
            if result.stops is not None:
                halves = split(self._task, max_duration, bounds, result.times, self._try_path(result.stops) < math.inf)
            for number, half in enumerate(halves):
                heapq.heappush(waiting, (bound, 2 * passes + number, half))
            if not halves:
                settled = min(settled, bound)
        best.bound = min([settled, *(bound for bound, _, _ in waiting)])
        return passes

    def _note(self, result: PassResult) -> PassResult:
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
            self.best.visits = visits
            self.best.cost = cost
            if len(self._instance.vehicles) == 1:
                self._budget.found(len(self._task.trips), cost)
        return cost


def visits_at(instance: Instance, stops: list[tuple[list[int], int]]) -> np.ndarray:
    """The visits of a route given as the events and the place of each stop."""
    # At each stop the drop-offs, which are the odd events, come first.
    ordered = ((sorted(events, key=lambda event: -(event & 1)), place) for events, place in stops)
    return visits_of([[option_at(instance, event, place) for event in events] for events, place in ordered])
