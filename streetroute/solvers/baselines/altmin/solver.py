"""AltMin as a whole: the starting points, the alternation, and forming clusters where none are given."""

import math
from dataclasses import dataclass

import numpy as np

from streetroute.model.errors import SolverError
from streetroute.solvers.baselines.altmin.order import best_order
from streetroute.solvers.baselines.altmin.routing_points import FixedOrder
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.drives import drive_table
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.solution import Solution, margin, riders_of, stops_of
from streetroute.solvers.exact.task import area_of, units_of
from streetroute.solvers.search.solver import search

MOST_RIDERS = 100
_MOST_ROUNDS = 50


@dataclass(frozen=True)
class _Tour:
    """Clusters in order, with their routing points."""

    order: FixedOrder
    points: list[int]
    cost: float


def solve_by_altmin(instance: Instance, budget: Budget, lon_lat: np.ndarray | None) -> Solution:
    """`lon_lat` has the position of each of the instance's places, if those are known."""
    if len(instance.vehicles) > 1 or len(instance.requests) > MOST_RIDERS:
        raise SolverError(
            f"AltMin plans one vehicle and up to {MOST_RIDERS} riders, not "
            f"{len(instance.vehicles)} and {len(instance.requests)}; use the solver auto or search"
        )
    run = _AltMin(instance, 0, budget, lon_lat)
    clusters = units_of(instance, np.arange(len(instance.requests)))
    areas = [area_of(instance, events) for events in clusters]
    tour = run.alternate(clusters, [run.centre(area) for area in areas]) if all(map(len, areas)) else None
    if tour is None:
        # The centres miss a deadline, or not everyone fits: start from a plan that keeps the rules.
        start = search(instance, budget, budget.remaining / 4, polish=False)
        if not start.routes:
            return start
        tour = run.restart(start.routes[0])
    tour = run.form_clusters(tour)
    visits = tour.order.visits(tour.points)
    return Solution({0: visits}, len(riders_of(instance, visits)), tour.cost, round_costs=run.round_costs)


def improve_by_altmin(instance: Instance, vehicle: int, visits: np.ndarray, budget: Budget) -> np.ndarray:
    """Alternate from a route's present stops."""
    run = _AltMin(instance, vehicle, budget, None)
    tour = run.form_clusters(run.restart(visits))
    return tour.order.visits(tour.points)


class _AltMin:
    def __init__(self, instance: Instance, vehicle: int, budget: Budget, lon_lat: np.ndarray | None) -> None:
        self.instance = instance
        self.vehicle = vehicle
        self.budget = budget
        self.lon_lat = lon_lat
        self.round_costs: list[float] = []

    def centre(self, area: np.ndarray) -> int:
        """The stop nearest an area's centre of mass."""
        if self.lon_lat is None:
            drives = drive_table(self.instance.drives, area, area)
            return int(area[np.argmin((drives + drives.T).sum(axis=1))])
        points = self.lon_lat[area]
        offsets = (points - points.mean(axis=0)) * (math.cos(math.radians(points[0, 1])), 1)
        return int(area[np.argmin((offsets**2).sum(axis=1))])

    def alternate(self, clusters: list[list[int]], points: list[int], best: _Tour | None = None) -> _Tour | None:
        """Phase 1 and Phase 2 in turn, until an order repeats. A round can be worse than the last."""
        seen = set()
        for _ in range(_MOST_ROUNDS):
            order = best_order(self.instance, self.vehicle, clusters, points, self.budget)
            if order is None or tuple(order) in seen:
                break
            seen.add(tuple(order))
            fixed = FixedOrder(self.instance, self.vehicle, [clusters[number] for number in order])
            chosen = fixed.best_points([points[number] for number in order], self.budget)
            cost = fixed.cost(chosen)
            if cost == math.inf:
                break
            self.round_costs.append(cost)
            if best is None or cost < best.cost:
                best = _Tour(fixed, chosen, cost)
                self.budget.found(sum(event & 1 for events in clusters for event in events), cost)
            points = [point for _, point in sorted(zip(order, chosen, strict=True))]
            if not self.budget.remaining:
                break
        return best

    def restart(self, visits: np.ndarray) -> _Tour:
        """Alternate from the stops of a route."""
        stops = [self.instance.options[options] for options in stops_of(visits)]
        fixed = FixedOrder(self.instance, self.vehicle, [stop["event"].tolist() for stop in stops])
        points = [int(stop["place"][0]) for stop in stops]
        tour = _Tour(fixed, points, fixed.cost(points))
        return self.alternate(fixed.clusters, points, tour) or tour

    def form_clusters(self, tour: _Tour) -> _Tour:
        """Join neighbours while that lowers the cost, alternate again, and repeat. Given clusters stay."""
        while self.instance.events["cluster"][tour.order.clusters[0][0]] < 0:
            joined = tour
            position = 0
            while position + 1 < len(joined.points) and self.budget.remaining:
                if better := self._join(joined, position):
                    joined = better
                else:
                    position += 1
            if joined is tour:
                break
            self.round_costs.append(joined.cost)
            tour = self.alternate(joined.order.clusters, joined.points, joined) or joined
        return tour

    def _join(self, tour: _Tour, position: int) -> _Tour | None:
        """The tour with a cluster and the next at one stop, if that is possible and cheaper."""
        clusters = tour.order.clusters
        events = clusters[position] + clusters[position + 1]
        if len({event >> 1 for event in events}) < len(events) or not len(area_of(self.instance, events)):
            return None
        fixed = FixedOrder(self.instance, self.vehicle, [*clusters[:position], events, *clusters[position + 2 :]])
        points = fixed.labelled_points()
        cost = fixed.cost(points)
        return _Tour(fixed, points, cost) if cost < tour.cost - margin(tour.cost) else None
