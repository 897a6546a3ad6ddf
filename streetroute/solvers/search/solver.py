"""The search as a whole: a first plan, rounds of annealing, and a last polish."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from streetroute.model.errors import SolverError, warn
from streetroute.solvers.budget import NEVER_HALT, Budget
from streetroute.solvers.exact.one_route import MOST_BRANCHES, RouteSolver
from streetroute.solvers.exact.task import area_of
from streetroute.solvers.instance import Instance
from streetroute.solvers.search.annealing import anneal, build
from streetroute.solvers.search.insertion import EVERY_STOP
from streetroute.solvers.search.polish import polished
from streetroute.solvers.search.recombine import RoutePool
from streetroute.solvers.search.worker import Worker
from streetroute.solvers.solution import Solution, absent_from

# Temperatures are shares of the cost for each rider.
HOT, COLD = 0.18, 0.04
_STEPS_PER_PAIR = 40
_IDLE_ROUNDS = 4
_CHUNK = 50
_EPOCHS = 30
_ROUTES_TO_SPLIT = 10
_POOLED_RIDERS = 300


@dataclass(frozen=True)
class _Round:
    """One cooling, which ends after `steps` or at `ends_s`, whichever comes first."""

    steps: int
    begins_s: float
    ends_s: float
    cost_per_rider: float

    def progress(self, steps: int, now_s: float) -> float:
        return max(steps / self.steps, (now_s - self.begins_s) / max(self.ends_s - self.begins_s, 1e-9))

    def temperature(self, progress: float) -> float:
        return self.cost_per_rider * HOT * (COLD / HOT) ** progress


def search(
    instance: Instance, budget: Budget, seconds: float = math.inf, *, start: Solution | None = None, polish: bool = True
) -> Solution:
    """The best solution found within `seconds` and the budget, from `start` or else from nothing."""
    seconds = min(seconds, budget.remaining)
    ends_s = budget.elapsed + seconds
    with ThreadPoolExecutor(budget.threads) as pool:
        run = _Search(_within_areas(instance), budget, pool)
        best = run.improve(start or run.first_plan(0.7 * seconds), budget.elapsed + 0.97 * (ends_s - budget.elapsed))
    return polished(instance, budget, best, ends_s) if polish else best


def _within_areas(instance: Instance) -> Instance:
    """Close the places of a given cluster that some of its events cannot use: the first one in would shut those out."""
    clusters, options = instance.events["cluster"], instance.options.copy()
    for cluster in np.flatnonzero(np.bincount(clusters[clusters >= 0]) > 1):
        events = np.flatnonzero(clusters == cluster)
        area = area_of(instance, events.tolist())
        if len(area) and (instance.requests["vehicle"][events >> 1] < 0).all():
            for first, last in instance.events[["first", "last"]][events].tolist():
                options["deadline"][first:last][~np.isin(options["place"][first:last], area)] = -np.inf
    return instance._replace(options=options)


class _Search:
    def __init__(self, instance: Instance, budget: Budget, threads: ThreadPoolExecutor) -> None:
        self.instance, self.budget, self.threads = instance, budget, threads
        self.random = np.random.default_rng(budget.seed)
        self.workers = [Worker(instance, seed) for seed in self.random.integers(1 << 62, size=budget.threads)]
        self.vehicles = np.arange(len(instance.vehicles))
        self.free = np.flatnonzero(instance.requests["vehicle"] < 0)
        pooled = len(self.vehicles) > 1 and len(self.free) <= _POOLED_RIDERS
        self.pool = RoutePool(instance) if pooled and instance.events["cluster"].max() < 0 else None

    def first_plan(self, seconds: float) -> Solution:
        """Insert the riders in order of time. When that runs late, look at fewer vehicles for each."""
        worker, budget = self.workers[0], self.budget
        worker.load(self._routes_of_riders_aboard(), self.vehicles, self.free)
        riders = self.free[np.argsort(self.instance.events["release"][2 * self.free], kind="stable")]
        query, began = worker.chain.inserter.query, budget.elapsed
        enough = 4.0 * len(self.vehicles)
        for done in range(0, len(riders), _CHUNK):
            before = budget.elapsed
            if done and not budget.remaining:
                warn(f"time ran out before {len(riders) - done:,} riders were tried; they count as no_room")
                break
            # The first few go in whatever the clock says, so that a tiny limit still gives a plan.
            build(
                worker.instance,
                worker.chain,
                riders[done : done + _CHUNK],
                budget.halt if done else NEVER_HALT,
            )
            allowed = (began + seconds - before) * _CHUNK / (len(riders) - done)
            if budget.iterations is None and math.isfinite(seconds):
                enough = np.clip(enough * allowed / (budget.elapsed - before + 1e-9), max(2, enough / 2), enough * 1.5)
                enough = min(enough, 4.0 * len(self.vehicles))
                query["enough"] = enough if enough < 4 * len(self.vehicles) else EVERY_STOP
        query["enough"] = EVERY_STOP
        return worker.current()

    def _routes_of_riders_aboard(self) -> dict[int, np.ndarray]:
        routes, bound_to = {}, self.instance.requests["vehicle"]
        for vehicle in np.unique(bound_to[bound_to >= 0]).tolist():
            solver = RouteSolver(self.instance, vehicle, np.flatnonzero(bound_to == vehicle), Budget(), math.inf)
            if solver.solve_at_once().visits is None:
                solver.branch(MOST_BRANCHES)
            if solver.outcome.visits is None:
                raise SolverError("no route drops off the riders aboard within their limits")
            routes[vehicle] = solver.outcome.visits
        return routes

    def improve(self, best: Solution, ends_s: float) -> Solution:
        """Cool again and again from the best so far, until that stops helping or the budget is spent."""
        budget, idle_rounds = self.budget, 0
        steps_left = math.inf if budget.iterations is None else budget.iterations
        budget.found(best.served, best.cost)
        while len(self.free) and idle_rounds < _IDLE_ROUNDS and steps_left and budget.remaining:
            now = budget.elapsed
            if now >= ends_s:
                break
            steps = int(min(steps_left, 200 + _STEPS_PER_PAIR * len(self.free) ** 2))
            share = 0.9 if self.pool is not None else 1.0
            limit_s = now + share * (ends_s - now) if budget.iterations is None else math.inf
            cooling = _Round(steps, now, limit_s, best.cost / max(1, best.served))
            split = len(self.workers) > 1 and len(best.routes) >= _ROUTES_TO_SPLIT * len(self.workers)
            found = self._cool_in_parts(best, cooling) if split else self._cool_side_by_side(best, cooling)
            found = found if found.beats(best) else best
            if self.pool is not None and len(found.routes) > 1 and budget.remaining:
                seconds = min(ends_s - budget.elapsed, budget.elapsed - now + 0.1)
                found = self.pool.recombine(found, budget, seconds if budget.iterations is None else math.inf)
            idle_rounds = 0 if found.beats(best) else idle_rounds + 1
            best, steps_left = found, steps_left - steps
            budget.found(best.served, best.cost)
        return best

    def _cool_side_by_side(self, best: Solution, cooling: _Round) -> Solution:
        """Each thread runs a chain of its own over the whole fleet."""
        for worker in self.workers:
            worker.load(best.routes, self.vehicles, absent_from(self.instance, best))
            worker.steps = 0
        for passed in self.threads.map(lambda worker: self._cool(worker, cooling, 1.0, True), self.workers):
            for solution in passed:
                if self.pool is not None:
                    self.pool.add(solution)
        for worker in self.workers:
            best = found if (found := worker.best()).beats(best) else best
        return best

    def _cool_in_parts(self, best: Solution, cooling: _Round) -> Solution:
        """The threads share one chain: each gets some of the vehicles, dealt anew for each epoch."""
        current, count = best, len(self.workers)
        for worker in self.workers:
            worker.steps = 0
        for epoch in range(1, _EPOCHS + 1):
            if not self.budget.remaining:
                break
            vehicles = sorted(self.random.permutation(self.vehicles), key=current.routes.__contains__)
            absent = self.random.permutation(absent_from(self.instance, current))
            for number, worker in enumerate(self.workers):
                worker.load(current.routes, vehicles[number::count], absent[number::count])
            until = [epoch / _EPOCHS] * count
            list(self.threads.map(self._cool, self.workers, [cooling] * count, until, [False] * count))
            current = _merge([worker.current() for worker in self.workers])
            best = found if (found := _merge([worker.best() for worker in self.workers])).beats(best) else best
            self.budget.found(best.served, best.cost)
            if self.pool is not None:
                self.pool.add(current)
        return best

    def _cool(self, worker: Worker, cooling: _Round, until: float, whole: bool) -> list[Solution]:
        """Anneal up to a point of the round. Returns solutions passed on the way, for the pool."""
        budget, tally = self.budget, worker.chain.tally[0]
        passed: list[Solution] = []
        carried = len(self.instance.requests) - len(self.free)
        while len(worker.chain.free) and budget.remaining:
            progress = cooling.progress(worker.steps, budget.elapsed)
            if progress >= until:
                break
            steps = min(_CHUNK, cooling.steps - worker.steps)
            anneal(worker.instance, worker.chain, steps, cooling.temperature(progress), budget.halt)
            worker.steps += steps
            if whole:
                budget.found(carried + len(self.free) - int(tally["best_absent"]), float(tally["best_cost"]))
                if self.pool is not None and progress > len(passed) / 400 + 0.2:
                    passed.append(worker.current())
        return [*passed, worker.best()] if whole else []


def _merge(parts: list[Solution]) -> Solution:
    routes = {vehicle: visits for part in parts for vehicle, visits in part.routes.items()}
    return Solution(routes, sum(part.served for part in parts), sum(part.cost for part in parts))
