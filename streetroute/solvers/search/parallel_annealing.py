"""The threads of one search, and a cooling on all of them."""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import numpy as np

from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.solution import Solution, absent_from
from streetroute.solvers.search.phase_budget import Stint
from streetroute.solvers.search.recombine import RoutePool
from streetroute.solvers.search.worker import Worker

# Temperatures are shares of the cost for each rider.
HOT, COLD = 0.18, 0.04
# Routes with more riders than this are harder to rearrange, and start hotter: if there are steps enough to cool again.
_SHORT_ROUTE, _MOST_HEAT, _STEPS_TO_COOL = 8, 10, 50
# A cooling with so many steps for each rider is lenient for this share of its way. The penalty for leaving a rider out
# begins at the cost for each rider, and would grow by this many times that if all took turns to be absent.
_STEPS_TO_BE_LENIENT, _LENIENT_SHARE, _GROWTH = 100, 0.85, 5
_RACING_HEAT = 2.0
CHUNK = 50
_EPOCHS = 30
_SAMPLES = 400
_MANY_LEGS = 20
_ROUTES_TO_SPLIT = 10


class Crew:
    def __init__(self, instance: Instance, budget: Budget, threads: ThreadPoolExecutor) -> None:
        self.instance, self.budget, self.threads = instance, budget, threads
        self.random = np.random.default_rng(budget.seed)
        self.workers = [Worker(instance, seed) for seed in self.random.integers(1 << 62, size=budget.threads)]
        self._costs_are_true = True
        self._heat, self._interest, self._steps_a_second = 1.0, 0.0, 0.0

    def spare(self, used: Iterable[int], count: int) -> np.ndarray:
        """Of each kind of vehicle, the first `count` that are not used."""
        idle = np.setdiff1d(np.arange(len(self.instance.vehicles)), list(used))
        idle = idle[np.argsort(self.instance.vehicles["kind"][idle], kind="stable")]
        kinds = self.instance.vehicles["kind"][idle]
        return np.sort(idle[np.arange(len(idle)) - np.searchsorted(kinds, kinds) < count])

    def offered(self, solution: Solution) -> list[int]:
        """The vehicles that a chain may use. It is not slowed by hundreds that it would never need."""
        return sorted([*solution.routes, *self.spare(solution.routes, max(CHUNK, len(solution.routes))).tolist()])

    @contextmanager
    def lending(self, vehicles: np.ndarray) -> Iterator[None]:
        """Meanwhile the chains pay no fixed cost for these vehicles."""
        for worker in self.workers:
            worker.instance.vehicles["fixed_cost"][vehicles] = 0
        self._costs_are_true = False
        yield
        self._costs_are_true = True
        for worker in self.workers:
            worker.instance.vehicles["fixed_cost"] = self.instance.vehicles["fixed_cost"]

    def cool(self, best: Solution, stint: Stint, pool: RoutePool | None = None) -> Solution:
        """One cooling from a solution. The routes that it passes go into the pool."""
        split = len(self.workers) > 1 and len(best.routes) >= _ROUTES_TO_SPLIT * len(self.workers)
        scale = cost_per_rider(self.workers[0].instance, best)
        for worker in self.workers:
            worker.steps = 0
        self._prepare(best, stint, split)
        began_s = self.budget.elapsed
        best = (self._cool_in_parts if split else self._cool_side_by_side)(best, stint, scale, pool)
        self._steps_a_second = self.workers[0].steps / (self.budget.elapsed - began_s + 1e-9)
        return best

    def cool_each(self, plans: list[Solution], stint: Stint, like: Solution) -> list[Solution]:
        """A lenient cooling of one plan on each thread, at temperatures that suit the plan `like`."""
        self._heat, self._interest = _RACING_HEAT, _GROWTH / max(_STEPS_TO_BE_LENIENT, stint.steps / like.served)
        scale = cost_per_rider(self.instance, like)

        def cool(worker: Worker, plan: Solution) -> Solution:
            worker.load(plan.routes, self.offered(plan), absent_from(self.instance, plan))
            worker.steps = 0
            self._anneal(worker, stint, scale, 1.0)
            self._found(*worker.best_figures())
            return worker.best()

        return list(self.threads.map(cool, self.workers, plans))

    def steps_in(self, stint: Stint) -> float:
        """How many steps a chain is likely to take, by the speed of the last cooling."""
        seconds = stint.ends_s - stint.begins_s
        return min(stint.steps, self._steps_a_second * seconds) if math.isfinite(seconds) else stint.steps

    def _prepare(self, best: Solution, stint: Stint, split: bool) -> None:
        """Choose a cooling's heat, and whether it is lenient. If so it needs less heat to get about."""
        self._heat, self._interest = 1.0, 0.0
        if len(best.routes) < 2:
            return
        length, steps_each = best.served / len(best.routes) / _SHORT_ROUTE, self.steps_in(stint) / best.served
        self._heat = max(1.0, min(length**2, _MOST_HEAT, steps_each / _STEPS_TO_COOL))
        is_settled = best.served == len(self.instance.requests) and not self.instance.vehicles["fixed_cost"].any()
        if is_settled and not split and steps_each >= _STEPS_TO_BE_LENIENT:
            self._heat, self._interest = math.sqrt(self._heat), _GROWTH / steps_each

    def _cool_side_by_side(self, best: Solution, stint: Stint, scale: float, pool: RoutePool | None) -> Solution:
        """Each thread runs a chain of its own over the whole fleet."""
        for worker in self.workers:
            worker.load(best.routes, self.offered(best), absent_from(self.instance, best))

        def cool(worker: Worker) -> list[Solution]:
            passed: list[Solution] = []
            for sample in range(1, _SAMPLES + 1):
                if self._anneal(worker, stint, scale, sample / _SAMPLES):
                    self._found(*worker.best_figures())
                    if pool is not None and sample > _SAMPLES / 5:
                        passed.append(worker.current())
            return [*passed, worker.best()]

        for passed in self.threads.map(cool, self.workers):
            if pool is not None:
                for solution in passed:
                    pool.add(solution)
            best = passed[-1] if passed[-1].beats(best) else best
        return best

    def _cool_in_parts(self, best: Solution, stint: Stint, scale: float, pool: RoutePool | None) -> Solution:
        """The threads share one chain: each gets some of the vehicles, dealt anew for each epoch."""
        current, count = best, len(self.workers)
        for epoch in range(1, _EPOCHS + 1):
            if not self.budget.remaining:
                break
            vehicles = sorted(self.random.permutation(self.offered(current)), key=current.routes.__contains__)
            absent = self.random.permutation(absent_from(self.instance, current))
            for number, worker in enumerate(self.workers):
                worker.load(current.routes, vehicles[number::count], absent[number::count])
            list(self.threads.map(partial(self._anneal, stint=stint, scale=scale, until=epoch / _EPOCHS), self.workers))
            current = _merge([worker.current() for worker in self.workers])
            best = found if (found := _merge([worker.best() for worker in self.workers])).beats(best) else best
            self._found(best.served, best.cost)
            if pool is not None:
                pool.add(current)
        return best

    def _found(self, served: int, cost: float) -> None:
        if self._costs_are_true:
            self.budget.found(served, cost)

    def _anneal(self, worker: Worker, stint: Stint, scale: float, until: float) -> bool:
        """Anneal up to a point of the cooling. False if it was there already."""
        budget, before = self.budget, worker.steps
        while len(worker.chain.free) and budget.remaining:
            progress = stint.progress(worker.steps, budget.elapsed)
            if progress >= until:
                break
            hot, cold = HOT * self._heat, COLD * math.sqrt(self._heat)
            penalty = scale if self._interest and progress < _LENIENT_SHARE else 0.0
            worker.allow_absence(penalty, penalty * self._interest)
            worker.anneal(min(CHUNK, stint.steps - worker.steps), scale * hot * (cold / hot) ** progress, budget.halt)
        return worker.steps > before


def cost_per_rider(instance: Instance, solution: Solution) -> float:
    """What a step may change: the cost without the vehicles' fixed costs, or the part that every leg has."""
    legs = np.concatenate(
        [np.zeros(0), *(visits["leg"][1:][visits["joins"][1:] == 0] for visits in solution.routes.values())]
    )
    floor = instance.terms.driving * len(legs) * legs.min() if len(legs) >= _MANY_LEGS else 0.0
    fixed = instance.vehicles["fixed_cost"][list(solution.routes)].sum()
    return float(max(0.0, solution.cost - fixed - floor)) / max(1, solution.served)


def _merge(parts: list[Solution]) -> Solution:
    routes = {vehicle: visits for part in parts for vehicle, visits in part.routes.items()}
    return Solution(routes, sum(part.served for part in parts), sum(part.cost for part in parts))
