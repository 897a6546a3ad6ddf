"""Choose the vehicles to use, where they have fixed costs."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from streetroute.solvers.core.route_arrays import cost_of, empty_routes, set_visits
from streetroute.solvers.core.solution import Solution, riders_of, solution_of
from streetroute.solvers.search.packing import Packer, Start
from streetroute.solvers.search.parallel_annealing import Crew, cost_per_rider
from streetroute.solvers.search.phase_budget import Effort

# Shares of the effort that is left: for the last try at a smaller fleet, for each other try, and to judge a fleet.
_LONG, _SHORT, _TRIAL = 0.35, 0.02, 0.04
# The share of the whole effort that is kept for the routes of the chosen fleet.
_KEPT = 0.15
_TRADES = 15
_MOST_TRADED = 3
_MOST_PAIRS = 10_000


class Sizer:
    """`fewest` gives a lower bound on the vehicles that some riders need."""

    def __init__(self, crew: Crew, effort: Effort, packer: Packer, fewest: Callable[[np.ndarray], int]) -> None:
        self._crew, self._effort, self._packer, self._instance = crew, effort, packer, crew.instance
        self._fewest = cache(lambda riders: fewest(np.array(riders)))
        self._fixed = crew.instance.vehicles["fixed_cost"]
        self._unlike = len(np.unique(crew.instance.vehicles["kind"])) > 1

    def resize(self, best: Solution) -> Solution:
        """A solution that serves as many and costs no more, often with other vehicles."""
        while self._effort.left > _KEPT and (found := self._with_more(best)).beats(best):
            best = found
        while self._effort.left > _KEPT and (found := self._with_less(best)).beats(best):
            best = found
            self._crew.budget.found(best.served, best.cost)
        return best

    def _with_more(self, best: Solution) -> Solution:
        """No one rider repays a vehicle that many would. So lend a few for nothing, and then count their cost."""
        count, route_cost = (
            1 + len(best.routes) // 10,
            cost_per_rider(self._instance, best) * best.served / len(best.routes),
        )
        spare = self._crew.spare(best.routes, count)
        spare = spare[(self._fixed[spare] > 0) & (self._fixed[spare] < route_cost)]
        if not len(spare):
            return best
        kinds = self._instance.vehicles["kind"][spare]
        lent = spare[kinds == self._crew.random.choice(kinds)]
        with self._crew.lending(lent):
            found = self._trial(best)
        return solution_of(self._instance, found.routes)

    def _with_less(self, best: Solution) -> Solution:
        """Drop a vehicle, or trade some for others that cost less."""
        if self._unlike and (found := self.reassigned(best)).beats(best):
            return found
        tries = [(self._drop, _SHORT), *[(self._trade, _SHORT)] * (_TRADES if self._unlike else 0), (self._drop, _LONG)]
        for propose, share in tries:
            if self._effort.left <= _KEPT or (share == _LONG and self._is_least(best)):
                break
            starts = [start for _ in self._crew.workers if (start := propose(best)) is not None]
            if starts and (found := self._packer.pack(starts, share)).served == best.served:
                if not found.beats(best):
                    found = self._trial(found)
                    if not self._unlike:
                        return found
                if found.beats(best):
                    return found
        return best

    def _trial(self, solution: Solution) -> Solution:
        return self._crew.cool(solution, self._effort.take(_TRIAL))

    def _is_least(self, best: Solution) -> bool:
        riders = np.sort(np.concatenate([riders_of(self._instance, visits) for visits in best.routes.values()]))
        return all(self._fixed[list(best.routes)]) and len(best.routes) <= self._fewest(tuple(riders.tolist()))

    def _droppable(self, best: Solution, chance: float) -> list[int]:
        """The used vehicles that could go, those first that cost most for each visit, give or take a chance."""
        carriers = set(self._instance.requests["vehicle"].tolist())
        vehicles = [vehicle for vehicle in sorted(best.routes) if vehicle not in carriers and self._fixed[vehicle]]
        promise = [self._fixed[vehicle] / len(best.routes[vehicle]) for vehicle in vehicles]
        order = np.argsort(-np.array(promise) * np.exp(self._crew.random.normal(0, chance, len(vehicles))))
        return [vehicles[index] for index in order]

    def _drop(self, best: Solution) -> Start | None:
        # Vehicles that cost nothing may as well take the riders.
        spare = self._crew.spare(best.routes, len(best.routes))
        return self._start(best, self._droppable(best, 0.2)[:1], spare[self._fixed[spare] == 0].tolist())

    def _trade(self, best: Solution) -> Start | None:
        """Give up some vehicles, and spend less than they cost on others, the roomier more often."""
        random = self._crew.random
        dropped = self._droppable(best, 1.0)[: random.integers(1, _MOST_TRADED + 1)]
        spare = self._crew.spare(best.routes, _MOST_TRADED + 1)
        vehicles = self._instance.vehicles[spare]
        room = (
            np.log1p(vehicles["capacity"] + vehicles["wheelchairs"])
            + random.gumbel(size=len(self._fixed))[vehicles["kind"]]
        )
        saved, added = self._fixed[dropped].sum() * (1 - 1e-9), []
        for vehicle in spare[np.argsort(-room, kind="stable")].tolist():
            if self._fixed[vehicle] < saved:
                saved -= self._fixed[vehicle]
                added.append(vehicle)
        return self._start(best, dropped, added) if added else None

    def _start(self, best: Solution, dropped: Sequence[int], added: Sequence[int]) -> Start | None:
        """An added vehicle takes over a dropped one's route if it can. The other routes' riders are absent."""
        routes, absent = {v: visits for v, visits in best.routes.items() if v not in dropped}, [np.zeros(0, int)]
        for visits in sorted((best.routes[vehicle] for vehicle in dropped), key=len, reverse=True):
            able = (v for v in added if v not in routes and cost_of(self._instance, v, visits) < np.inf)
            if (heir := next(able, None)) is None:
                absent.append(riders_of(self._instance, visits))
            else:
                routes[heir] = visits
        vehicles = sorted({*routes, *added})
        return Start(routes, vehicles, np.concatenate(absent)) if dropped and vehicles else None

    def reassigned(self, best: Solution) -> Solution:
        """The same routes, on the vehicles that drive them for the least in all."""
        instance, carriers = self._instance, self._instance.requests["vehicle"]
        movable = np.setdiff1d(list(best.routes), carriers).astype(int)
        if not self._unlike or not len(movable):
            return best
        vehicles = np.append(movable, self._crew.spare(best.routes, len(movable)))
        kinds, kind_of = np.unique(instance.vehicles["kind"][vehicles].astype(int), return_inverse=True)
        if len(kinds) * len(movable) > _MOST_PAIRS:
            return best
        trial = empty_routes(0, len(instance.requests), max(map(len, best.routes.values())))
        routes = [best.routes[vehicle] for vehicle in movable.tolist()]
        costs = np.array(
            [[set_visits(instance, trial, 0, kind, visits) for kind in kinds.tolist()] for visits in routes]
        )
        _, chosen = self._crew.budget.load("scipy.optimize").linear_sum_assignment(costs[:, kind_of])
        heirs = dict(zip(movable.tolist(), vehicles[chosen].tolist(), strict=True))
        found = solution_of(instance, {heirs.get(vehicle, vehicle): visits for vehicle, visits in best.routes.items()})
        return found if found.beats(best) else best
