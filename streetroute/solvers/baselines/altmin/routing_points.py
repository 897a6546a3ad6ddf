"""Phase 2: the best routing point for each cluster in a fixed order, as an integer programme."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from streetroute.solvers.baselines.altmin.stop_labels import arcs_within, cheapest_path, label_stops
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.milp import solve_with_highs
from streetroute.solvers.core.route_arrays import cost_of, empty_routes, set_visits
from streetroute.solvers.core.solution import margin
from streetroute.solvers.core.traffic_factor import driven
from streetroute.solvers.exact.one_route import visits_at
from streetroute.solvers.exact.task import Task, area_of, new_task

# A drive to the cluster at a position in the order, from one place to another.
Arc = tuple[int, int, int]
_MOST_ARCS = 1_500


class FixedOrder:
    """Clusters in the order of their visits, and the stops that each could use."""

    def __init__(self, instance: Instance, vehicle: int, clusters: list[list[int]]) -> None:
        self._instance = instance
        self._vehicle = vehicle
        self.clusters = clusters
        self._places = np.unique(np.concatenate([area_of(instance, events) for events in clusters]))
        self._task = new_task(instance, vehicle, clusters, self._places, may_join=False)
        self._labels = label_stops(self._task)

    def visits(self, points: list[int]) -> np.ndarray:
        return visits_at(self._instance, list(zip(self.clusters, points, strict=True)))

    def cost(self, points: list[int]) -> float:
        return cost_of(self._instance, self._vehicle, self.visits(points)) if points else math.inf

    def labelled_points(self) -> list[int]:
        """The choice that the forward labels point to; empty if none meets the deadlines."""
        return self._places[cheapest_path(self._labels)].tolist()

    def best_points(self, known: list[int], budget: Budget) -> list[int]:
        """The cheapest points, or `known` ones if the programme finds nothing in time."""
        known = min(self.labelled_points(), known, key=self.cost)
        if not budget.remaining:
            return known
        shuttle = self._instance.vehicles[self._vehicle]
        found = _solve_flow_model(self._task, self.arcs(known), shuttle, self._departures(known), budget)
        return min(self._places[found].tolist(), known, key=self.cost)

    def _departures(self, points: list[int]) -> list[float]:
        """When each leg begins with these points; or the shuttle's start, if they break a rule."""
        work = empty_routes(0, len(self._instance.requests), sum(map(len, self.clusters)))
        if not points or set_visits(self._instance, work, 0, self._vehicle, self.visits(points)) == math.inf:
            return [float(self._task.start["time"][0])] * (len(self.clusters) + 1)
        return [float(work.heads["set_out_s"][0]), *work.stops["leave"][0, : len(points)].tolist()]

    def arcs(self, known: list[int]) -> list[Arc]:
        """The arcs that bounds cannot rule out against the `known` points. Of very many, the most promising."""
        upper = self.cost(known)
        ranked = sorted(arcs_within(self._task, self._labels, upper + margin(upper)))
        path = [len(self._places), *np.searchsorted(self._places, known).tolist()]
        arcs = list(dict.fromkeys(arc[1:] for arc in ranked))[:_MOST_ARCS]
        return sorted({*arcs, *((k, path[k], path[k + 1]) for k in range(len(known)))})


def _solve_flow_model(task: Task, arcs: list[Arc], shuttle: np.void, left_s: list[float], budget: Budget) -> list[int]:
    """The places that the integer programme picks: one unit of flow along the arcs, with a departure for each stop.

    Under a changing pace, each leg takes as long as it would if it began at its time in `left_s`.
    """
    pulp = budget.load("pulp")
    terms = task.terms
    count = len(task.units)
    if len({arc[0] for arc in arcs}) < count:
        return []
    programme = pulp.LpProblem("routing_points")
    used = {arc: programme.add_variable("arc_{}_{}_{}".format(*arc), cat="Binary") for arc in arcs}
    start = programme.add_variable("start", 0)
    depart = [programme.add_variable(f"depart_{k}", 0) for k in range(count)]
    layers: list[list[tuple[Any, int, int]]] = [[] for _ in range(count)]
    balance = defaultdict(list)
    for (k, p, q), variable in used.items():
        layers[k].append((variable, p, q))
        balance[k, p].append(-variable)
        balance[k + 1, q].append(variable)
    for (k, _), flows in balance.items():
        if k < count:
            programme += pulp.lpSum(flows) == (0 if k else -1)

    def drive(leg: int, origin: int, destination: int) -> float:
        seconds = float(task.drive[origin, destination])
        return driven(task.pace, left_s[leg], seconds) if len(task.pace) else seconds

    # Times count from the shuttle's start.
    zero = float(shuttle["start_s"])
    costs = []
    for k, layer in enumerate(layers):
        spots = task.spots[k]
        unit = task.units[k]
        leg = pulp.lpSum(drive(k, p, q) * variable for variable, p, q in layer)
        programme += depart[k] >= (depart[k - 1] if k else start) + leg + terms.stop_s + float(unit["boarding"])
        programme += depart[k] >= pulp.lpSum(max(0.0, spots["release"][q].item() - zero) * v for v, _, q in layer)
        if math.isfinite(unit["deadline"]):
            programme += depart[k] <= pulp.lpSum((spots["deadline"][q].item() - zero) * v for v, _, q in layer)
        walks = pulp.lpSum(spots["walk_cost"][q].item() * variable for variable, _, q in layer)
        costs += [terms.driving * leg, walks, -float(unit["rate"]) * depart[k]]
    home = pulp.lpSum(drive(count, q, -1) * variable for variable, _, q in layers[-1])
    add_limits(programme, task, shuttle, start, depart, depart[-1] + home)
    programme += pulp.lpSum(
        [*costs, (terms.vehicle + terms.duty) * (depart[-1] + home), -terms.duty * start, terms.driving * home]
    )
    if not solve_with_highs(programme, budget).solved:
        return []
    return [q for (_, _, q), variable in used.items() if variable.value() > 0.5]


def add_limits(programme: Any, task: Task, shuttle: np.void, start: Any, depart: list[Any], end: Any) -> None:
    """Limit the rides and the route, in times that count from the shuttle's start."""
    for trip in task.trips:
        if trip["pickup"] >= 0 and math.isfinite(trip["max_ride"]):
            programme += depart[trip["dropoff"]] - depart[trip["pickup"]] <= float(trip["max_ride"])
    if math.isfinite(shuttle["end_s"]):
        programme += end <= float(shuttle["end_s"] - shuttle["start_s"])
    if math.isfinite(shuttle["max_duration"]):
        programme += end - start <= float(shuttle["max_duration"])
