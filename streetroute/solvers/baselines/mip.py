"""The whole problem for one shuttle and given clusters as one integer programme: the paper's baseline.

The paper's model is quadratically constrained, since its drives are distances in the plane. With a table
of drive times it is linear.
"""

import dataclasses
import itertools
import math
from typing import Any

import numpy as np

from streetroute.model.errors import SolverError, warn
from streetroute.solvers.baselines.altmin.routing_points import add_limits
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import NO_SHIFT_LIMIT, Instance
from streetroute.solvers.core.milp import MilpResult, solve_in_subprocess, solve_with, solve_with_highs
from streetroute.solvers.core.solution import Solution, solution_of
from streetroute.solvers.exact.one_route import RouteSolver, visits_at
from streetroute.solvers.exact.task import Task, area_of, new_task, units_of
from streetroute.solvers.search.solver import search

MOST_COEFFICIENTS = 8_000_000
_MOST_CLUSTERS = 100
# A model of more coefficients is solved in a process of its own.
_SMALL = 2_000


def solve_by_mip(instance: Instance, budget: Budget, solver: Any = None) -> Solution:
    """Solve with HiGHS, or with the caller's PuLP `solver`."""
    if len(instance.vehicles) > 1:
        raise SolverError("the MIP plans one vehicle; use the solver auto or search for a fleet")
    count = len(instance.requests)
    clusters = units_of(instance, np.arange(count))
    areas = [area_of(instance, events) for events in clusters]
    coefficients = sum(map(len, areas)) ** 2
    if coefficients > MOST_COEFFICIENTS or len(clusters) > _MOST_CLUSTERS:
        raise SolverError(
            f"the MIP is too large to build: {len(clusters)} clusters and about {coefficients:,} coefficients, "
            f"against limits of {_MOST_CLUSTERS} and {MOST_COEFFICIENTS:,}; shorten the walks or use the solver auto"
        )
    impossible = "the MIP must serve every rider, and no order does; use the solver auto to serve the most"
    if not all(map(len, areas)):
        raise SolverError(impossible)
    places = np.unique(np.concatenate(areas))
    task = new_task(instance, 0, clusters, places, may_join=False)
    if len(task.pace):
        raise SolverError("the MIP cannot take a pace that changes while the shuttle may be out; use the solver auto")
    given = instance.events["cluster"].max() >= 0
    if not given:
        warn("the MIP does not form clusters, and none are given: each event gets a stop of its own")
    model = _Model(task, instance.vehicles[0], budget)
    result = MilpResult(False, -math.inf)
    if budget.remaining and solver is not None:
        result = solve_with(model.programme, solver)
    elif budget.remaining and coefficients <= _SMALL:
        result = solve_with_highs(model.programme, budget)
    elif budget.remaining:
        result = solve_in_subprocess(model.programme, budget, lambda cost: budget.found(count, cost + model.constant))
    if result.bound == math.inf:
        raise SolverError(impossible)
    if result.solved:
        stops = [(clusters[cluster], int(places[place])) for cluster, place in model.route()]
        found = solution_of(instance, {0: visits_at(instance, stops)})
    else:
        warn("the MIP found no plan within the time limit; this one is from a short search")
        found = _short_search(instance)
    whole = found.served == count
    bound = max(0.0, result.bound + model.constant) if given and whole else None
    return dataclasses.replace(found, bound=bound, serves_most=whole)


def _short_search(instance: Instance) -> Solution:
    """A narrow beam, which is good at tight orders; failing that, the search, which may leave riders out."""
    visits = RouteSolver(instance, 0, np.arange(len(instance.requests)), Budget()).solve((8,)).visits
    if visits is None:
        return search(instance, Budget(iterations=100), polish=False)
    return solution_of(instance, {0: visits})


class _Model:
    """The integer programme, over clusters c and d. The cluster -1 is the route's start or its end.

    Attributes:
        follows: The binary `follows[c, d]` says that d comes straight after c.
        ahead: The binary `ahead[c, d]` says that c comes anywhere before d.
        at: The binary `at[c][p]` says that c stops at the place p.
        leg_to: The length of the drive to each cluster.
        start, depart, end: The times of the route, which count from the start of the shuttle's shift.
        constant: The cost that is no part of the objective.
    """

    def __init__(self, task: Task, shuttle: np.void, budget: Budget) -> None:
        pulp = budget.load("pulp")
        self.task = task
        self.total = pulp.lpSum
        self.terms = pulp.LpAffineExpression
        self.programme = programme = pulp.LpProblem("route")
        self.clusters = clusters = range(len(task.units))
        self.areas = [np.flatnonzero(np.isfinite(row)) for row in task.spots["walk_cost"]]
        self.dwell = (task.terms.stop_s + task.units["boarding"]).tolist()
        self.zero = float(shuttle["start_s"])
        self.constant = float(task.start["cost"][0])
        longest = float(task.drive.max())
        self.horizon = (
            max(0.0, float(task.units["horizon"].max()) - self.zero) + sum(self.dwell) + longest * (len(clusters) + 1)
        )

        def binary(name: str) -> Any:
            return programme.add_variable(name.replace("-", "m"), cat="Binary")

        self.at = [{p: binary(f"at_{c}_{p}") for p in self.areas[c].tolist()} for c in clusters]
        pairs = itertools.permutations([-1, *clusters], 2)
        self.follows = {(c, d): binary(f"follows_{c}_{d}") for c, d in pairs if not self._must_precede(d, c)}
        self.ahead = {(c, d): binary(f"ahead_{c}_{d}") for c, d in itertools.permutations(clusters, 2)}
        self.depart = [programme.add_variable(f"depart_{c}", 0, self.horizon) for c in clusters]
        self.leg_to = {c: programme.add_variable(f"leg_to_{c + 1}", 0) for c in (-1, *clusters)}
        self.start = programme.add_variable("start", 0, self.horizon)
        self.end = programme.add_variable("end", 0)
        self._add_order()
        self._add_counts()
        self._add_legs(budget)
        self._add_times(longest)
        add_limits(programme, task, shuttle, self.start, self.depart, self.end)
        costs = [task.terms.vehicle * self.end, task.terms.driving * self.total(self.leg_to.values())]
        costs.append(task.terms.duty * (self.end - self.start))
        for c in clusters:
            costs += [-float(task.units["rate"][c]) * self.depart[c], self._at_stop(c, task.spots["walk_cost"][c])]
        programme += self.total(costs)

    def route(self) -> list[tuple[int, int]]:
        """(cluster, place) for each stop."""
        after = {c: d for (c, d), variable in self.follows.items() if variable.value() > 0.5}
        stops = []
        cluster = after[-1]
        while cluster >= 0:
            stops.append((cluster, max(self.at[cluster], key=lambda place: self.at[cluster][place].value())))
            cluster = after[cluster]
        return stops

    def _must_precede(self, c: int, d: int) -> bool:
        return c >= 0 and d >= 0 and bool(self.task.before[d, c >> 6] >> (c & 63) & 1)

    def _at_stop(self, cluster: int, by_place: np.ndarray) -> Any:
        """The value at the cluster's chosen place."""
        return self.terms(dict(zip(self.at[cluster].values(), by_place[self.areas[cluster]].tolist(), strict=True)))

    def _before(self, cluster: int, values: Any) -> Any:
        """The sum over the clusters that come before this one."""
        return self.total(float(values[c]) * self.ahead[c, cluster] for c in self.clusters if c != cluster)

    def _add_order(self) -> None:
        """One tour through all clusters, with Miller, Tucker and Zemlin's constraints against subtours."""
        programme = self.programme
        count = len(self.clusters)
        for cluster in (-1, *self.clusters):
            programme += self.total(v for (c, _), v in self.follows.items() if c == cluster) == 1
            programme += self.total(v for (_, d), v in self.follows.items() if d == cluster) == 1
        position = [self._before(c, np.ones(count)) for c in self.clusters]
        for (c, d), ahead in self.ahead.items():
            programme += ahead + self.ahead[d, c] == 1
            if self._must_precede(c, d):
                programme += ahead == 1
            if (c, d) in self.follows:
                programme += ahead >= self.follows[c, d]
                programme += position[d] >= position[c] + 1 - count * (1 - self.follows[c, d])

    def _add_counts(self) -> None:
        """Seats, wheelchair spaces and position shifts."""
        programme = self.programme
        units = self.task.units
        start = self.task.start[0]
        for c in self.clusters:
            programme += self.total(self.at[c].values()) == 1
            programme += self._before(c, units["seats"]) <= int(start["capacity"] - start["load"] - units["seats"][c])
            if units["wheelchairs"].any():
                spaces = int(start["spaces"] - start["wheelchairs"] - units["wheelchairs"][c])
                programme += self._before(c, units["wheelchairs"]) <= spaces
            for side, already in (("pickups", int(start["pickups"])), ("dropoffs", 0)):
                if units[f"{side}_to"][c] < NO_SHIFT_LIMIT // 2:
                    programme += self._before(c, units[side]) + already >= int(units[f"{side}_from"][c])
                    programme += self._before(c, units[side]) + already <= int(units[f"{side}_to"][c])

    def _add_legs(self, budget: Budget) -> None:
        """If d follows c, and c stops at p, the leg to d is at least the drive from p to d's stop."""
        programme = self.programme
        drive = self.task.drive.astype(float)
        areas = [*self.areas, np.array([-1])]
        least: dict[int, list[Any]] = {c: [] for c in self.leg_to}
        for (c, d), follows in self.follows.items():
            if not budget.remaining:
                return
            block = drive[np.ix_(areas[c], areas[d])]
            least[d].append(float(block.min()) * follows)
            if c < 0 or d < 0:
                leg = self._at_stop(d, drive[-1]) if c < 0 else self._at_stop(c, drive[:, -1])
                programme += self.leg_to[d] >= leg - float(block.max()) * (1 - follows)
                continue
            # Two rows that need only one of the stops to be known, and so bite sooner.
            for cluster, nearest in ((c, drive[:, self.areas[d]].min(axis=1)), (d, drive[self.areas[c]].min(axis=0))):
                big = float(nearest[self.areas[cluster]].max())
                programme += self.leg_to[d] >= self._at_stop(cluster, nearest) - big * (1 - follows)
            stops = list(self.at[d].values())
            for here, row in zip(self.at[c].values(), block, strict=True):
                big = float(row.max())
                others = [(here, big), (follows, big), (self.leg_to[d], -1.0)]
                programme += self.terms(dict([*zip(stops, row.tolist(), strict=True), *others])) <= 2 * big
        for d, terms in least.items():
            programme += self.leg_to[d] >= self.total(terms)

    def _add_times(self, longest: float) -> None:
        """Departures, linked by big-M constraints, within the time windows of the chosen stops."""
        programme = self.programme
        spots = self.task.spots
        big = self.horizon + longest + max(self.dwell)
        for (c, d), follows in self.follows.items():
            left = self.depart[c] if c >= 0 else self.start
            done = self.depart[d] - self.dwell[d] if d >= 0 else self.end
            programme += done >= left + self.leg_to[d] - big * (1 - follows)
        # The next two are implied, but give the relaxation some strength.
        least_step = self.task.units["least_leg"] + self.dwell
        programme += self.end >= self.start + self.total(self.leg_to.values()) + sum(self.dwell)
        for c in self.clusters:
            programme += self.depart[c] >= self.start + self._before(c, least_step) + self.leg_to[c] + self.dwell[c]
            programme += self.depart[c] >= self._at_stop(c, np.maximum(spots["release"][c] - self.zero, 0))
            if math.isfinite(self.task.units["deadline"][c]):
                programme += self.depart[c] <= self._at_stop(c, spots["deadline"][c] - self.zero)
        for trip in self.task.trips[self.task.trips["pickup"] >= 0]:
            programme += self.depart[trip["dropoff"]] >= self.depart[trip["pickup"]] + float(trip["least_ride"])
