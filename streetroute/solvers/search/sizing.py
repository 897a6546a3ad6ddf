"""Choose the vehicles to use, where they have fixed costs."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from streetroute.solvers.core.route_arrays import cost_of, empty_routes, set_visits
from streetroute.solvers.core.solution import Solution, riders_of, served_by, solution_of
from streetroute.solvers.search.packing import Packer, PackingStart
from streetroute.solvers.search.parallel_annealing import ParallelAnnealing, cost_per_rider
from streetroute.solvers.search.phase_budget import PhaseBudget

# Shares of the effort that is left: for the last try at a smaller fleet, for each other try, and to judge a fleet.
_LONG, _SHORT, _TRIAL = 0.35, 0.02, 0.04
# The share of the whole effort that is kept for the routes of the chosen fleet.
_KEPT = 0.15
# With unlike vehicles, so many trades are tried, each of up to so many vehicles.
_TRADES = 15
_MOST_TRADED = 3
# The most pairs of a route and a kind of vehicle that are costed for a reassignment.
_MOST_PAIRS = 10_000


class FleetSizer:
    """A local search over the set of vehicles in use. `fewest` is a lower bound on the vehicles for some riders."""

    def __init__(
        self, annealer: ParallelAnnealing, effort: PhaseBudget, packer: Packer, fewest: Callable[[np.ndarray], int]
    ) -> None:
        self._annealer = annealer
        self._effort = effort
        self._packer = packer
        self._instance = annealer.instance
        self._fewest = cache(lambda riders: fewest(np.array(riders)))
        self._fixed = annealer.instance.vehicles["fixed_cost"]
        self._unlike = len(np.unique(annealer.instance.vehicles["kind"])) > 1

    def resize(self, best: Solution) -> Solution:
        """A solution that serves as many and costs no more, often with other vehicles."""
        while self._effort.left > _KEPT and (found := self._with_more(best)).beats(best):
            best = found
        while self._effort.left > _KEPT and (found := self._with_less(best)).beats(best):
            best = found
            self._annealer.budget.found(best.served, best.cost)
        return best

    def _with_more(self, best: Solution) -> Solution:
        """Try a few more vehicles. No one insertion repays a fixed cost, so they are charged only after a cooling."""
        count = 1 + len(best.routes) // 10
        route_cost = cost_per_rider(self._instance, best) * best.served / len(best.routes)
        spare = self._annealer.spare(best.routes, count)
        spare = spare[(self._fixed[spare] > 0) & (self._fixed[spare] < route_cost)]
        if not len(spare):
            return best
        kinds = self._instance.vehicles["kind"][spare]
        lent = spare[kinds == self._annealer.random.choice(kinds)]
        for worker in self._annealer.workers:
            worker.instance.vehicles["fixed_cost"][lent] = 0
        found = self._trial(best)
        for worker in self._annealer.workers:
            worker.instance.vehicles["fixed_cost"] = self._fixed
        return solution_of(self._instance, found.routes)

    def _with_less(self, best: Solution) -> Solution:
        """Drop a vehicle, or trade some for others that cost less."""
        if (found := self.reassigned(best)).beats(best):
            return found
        tries = [(self._drop, _SHORT), *[(self._trade, _SHORT)] * (_TRADES if self._unlike else 0), (self._drop, _LONG)]
        for propose, share in tries:
            if self._effort.left <= _KEPT or (share == _LONG and self._is_least(best)):
                break
            starts = [start for _ in self._annealer.workers if (start := propose(best)) is not None]
            if starts and (found := self._packer.pack(starts, share)).served == best.served:
                if not found.beats(best):
                    found = self._trial(found)
                    if not self._unlike:
                        return found
                if found.beats(best):
                    return found
        return best

    def _trial(self, solution: Solution) -> Solution:
        return self._annealer.cool(solution, self._effort.take(_TRIAL))

    def _is_least(self, best: Solution) -> bool:
        """Whether the fleet meets its lower bound."""
        riders = served_by(self._instance, best)
        return all(self._fixed[list(best.routes)]) and len(best.routes) <= self._fewest(tuple(riders.tolist()))

    def _droppable(self, best: Solution, noise: float) -> list[int]:
        """The used vehicles that could go, with those first that cost most for each visit, under some random noise."""
        carriers = set(self._instance.requests["vehicle"].tolist())
        vehicles = [vehicle for vehicle in sorted(best.routes) if vehicle not in carriers and self._fixed[vehicle]]
        promise = [self._fixed[vehicle] / len(best.routes[vehicle]) for vehicle in vehicles]
        order = np.argsort(-np.array(promise) * np.exp(self._annealer.random.normal(0, noise, len(vehicles))))
        return [vehicles[index] for index in order]

    def _drop(self, best: Solution) -> PackingStart | None:
        # Vehicles that cost nothing may as well take the riders.
        spare = self._annealer.spare(best.routes, len(best.routes))
        return self._start(best, self._droppable(best, 0.2)[:1], spare[self._fixed[spare] == 0].tolist())

    def _trade(self, best: Solution) -> PackingStart | None:
        """Give up some vehicles, and spend less than they cost on others, the roomier more often."""
        random = self._annealer.random
        dropped = self._droppable(best, 1.0)[: random.integers(1, _MOST_TRADED + 1)]
        spare = self._annealer.spare(best.routes, _MOST_TRADED + 1)
        vehicles = self._instance.vehicles[spare]
        room = (
            np.log1p(vehicles["capacity"] + vehicles["wheelchairs"])
            + random.gumbel(size=len(self._fixed))[vehicles["kind"]]
        )
        saved = self._fixed[dropped].sum() * (1 - 1e-9)
        added = []
        for vehicle in spare[np.argsort(-room, kind="stable")].tolist():
            if self._fixed[vehicle] < saved:
                saved -= self._fixed[vehicle]
                added.append(vehicle)
        return self._start(best, dropped, added) if added else None

    def _start(self, best: Solution, dropped: Sequence[int], added: Sequence[int]) -> PackingStart | None:
        """An added vehicle takes over a dropped one's route if it can. The other routes' riders are absent."""
        routes = {v: visits for v, visits in best.routes.items() if v not in dropped}
        absent = [np.zeros(0, int)]
        for visits in sorted((best.routes[vehicle] for vehicle in dropped), key=len, reverse=True):
            able = (v for v in added if v not in routes and cost_of(self._instance, v, visits) < np.inf)
            if (successor := next(able, None)) is None:
                absent.append(riders_of(self._instance, visits))
            else:
                routes[successor] = visits
        vehicles = sorted({*routes, *added})
        return PackingStart(routes, vehicles, np.concatenate(absent)) if dropped and vehicles else None

    def reassigned(self, best: Solution) -> Solution:
        """The same routes, on the vehicles that drive them for the least in all."""
        instance = self._instance
        carriers = self._instance.requests["vehicle"]
        movable = np.setdiff1d(list(best.routes), carriers).astype(int)
        if not self._unlike or not len(movable):
            return best
        vehicles = np.append(movable, self._annealer.spare(best.routes, len(movable)))
        kinds, kind_of = np.unique(instance.vehicles["kind"][vehicles].astype(int), return_inverse=True)
        if len(kinds) * len(movable) > _MOST_PAIRS:
            return best
        trial = empty_routes(0, len(instance.requests), max(map(len, best.routes.values())))
        routes = [best.routes[vehicle] for vehicle in movable.tolist()]
        costs = np.array(
            [[set_visits(instance, trial, 0, kind, visits) for kind in kinds.tolist()] for visits in routes]
        )
        _, chosen = self._annealer.budget.load("scipy.optimize").linear_sum_assignment(costs[:, kind_of])
        successors = dict(zip(movable.tolist(), vehicles[chosen].tolist(), strict=True))
        moved = {successors.get(vehicle, vehicle): visits for vehicle, visits in best.routes.items()}
        return best.or_better(solution_of(instance, moved))
