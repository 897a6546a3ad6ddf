"""Simulated annealing on several threads. A **cooling** is one run of it, from hot to cold."""

import math
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial, reduce

import numpy as np

from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.solution import Solution, absent_from
from streetroute.solvers.search.phase_budget import Phase
from streetroute.solvers.search.worker import Worker

# Temperatures are shares of the cost for each rider.
_HOT, _COLD = 0.18, 0.04
# Routes with more riders than this are harder to rearrange. Their temperature is multiplied by a heat of up to so much,
# but by no more than 1 for so many steps a rider, so that there is time to cool again.
_SHORT_ROUTE, _MOST_HEAT, _STEPS_TO_COOL = 8, 10, 50
# A cooling with so many steps for each rider is lenient: for this share of its way, it may leave riders out.
_STEPS_TO_BE_LENIENT, _LENIENT_SHARE = 100, 0.85
# The penalty for that begins at the cost for each rider. It grows by so many times that if all are absent in turn.
_GROWTH = 5
_RACING_HEAT = 2.0
# The steps that a chain takes between two looks at the clock.
CHUNK = 50
# A cooling has so many epochs. After each, the best plan so far is reported.
_EPOCHS = 30
# With so many routes for each thread, the threads divide the vehicles among them.
_ROUTES_TO_SPLIT = 10
_MANY_LEGS = 20


class ParallelAnnealing:
    """A chain for each thread, and the cooling schedule that they follow."""

    def __init__(self, instance: Instance, budget: Budget, threads: ThreadPoolExecutor) -> None:
        self.instance = instance
        self.budget = budget
        self.threads = threads
        self.random = np.random.default_rng(budget.seed)
        self.workers = [Worker(instance, seed) for seed in self.random.integers(1 << 62, size=budget.threads)]
        self._heat = self._interest = self._steps_a_second = 0.0

    def spare(self, used: Iterable[int], count: int) -> np.ndarray:
        """Of each kind of vehicle, the first `count` that are not used."""
        idle = np.setdiff1d(np.arange(len(self.instance.vehicles)), list(used))
        idle = idle[np.argsort(self.instance.vehicles["kind"][idle], kind="stable")]
        kinds = self.instance.vehicles["kind"][idle]
        return np.sort(idle[np.arange(len(idle)) - np.searchsorted(kinds, kinds) < count])

    def offered(self, solution: Solution) -> list[int]:
        """The vehicles that a chain may use. It is not slowed by hundreds that it would never need."""
        return sorted([*solution.routes, *self.spare(solution.routes, max(CHUNK, len(solution.routes))).tolist()])

    def cool(self, best: Solution, phase: Phase) -> Solution:
        """One cooling from a solution. Returns the best that it finds, or the solution itself."""
        split = len(self.workers) > 1 and len(best.routes) >= _ROUTES_TO_SPLIT * len(self.workers)
        scale = cost_per_rider(self.workers[0].instance, best)
        self._prepare(best, phase, split)
        if split:
            best = self._cool_in_parts(best, phase, scale)
        else:
            best = reduce(Solution.or_better, self._cool_side_by_side([best] * len(self.workers), phase, scale), best)
        self._steps_a_second = self.workers[0].steps / (self.budget.elapsed - phase.begins_s + 1e-9)
        return best

    def cool_each(self, plans: list[Solution], phase: Phase, like: Solution) -> list[Solution]:
        """A lenient cooling of one plan on each thread, at temperatures that suit the plan `like`."""
        self._heat = _RACING_HEAT
        self._interest = _GROWTH / max(_STEPS_TO_BE_LENIENT, phase.steps / like.served)
        return self._cool_side_by_side(plans, phase, cost_per_rider(self.instance, like))

    def steps_in(self, phase: Phase) -> float:
        """How many steps a chain is likely to take, by the speed of the last cooling."""
        return min(phase.steps, self._steps_a_second * phase.seconds) if phase.seconds < math.inf else phase.steps

    def _prepare(self, best: Solution, phase: Phase, split: bool) -> None:
        """Choose a cooling's heat, and whether it is lenient. If so it needs less heat to get about."""
        self._heat = 1.0
        self._interest = 0.0
        if len(best.routes) < 2:
            return
        length = best.served / len(best.routes) / _SHORT_ROUTE
        steps_each = self.steps_in(phase) / best.served
        self._heat = max(1.0, min(length**2, _MOST_HEAT, steps_each / _STEPS_TO_COOL))
        is_settled = best.served == len(self.instance.requests) and not self.instance.vehicles["fixed_cost"].any()
        if is_settled and not split and steps_each >= _STEPS_TO_BE_LENIENT:
            self._heat = math.sqrt(self._heat)
            self._interest = _GROWTH / steps_each

    def _cool_side_by_side(self, plans: list[Solution], phase: Phase, scale: float) -> list[Solution]:
        """Each thread runs a chain of its own over the whole fleet, from one of the plans."""

        def cool(worker: Worker, plan: Solution) -> Solution:
            worker.load(plan.routes, self.offered(plan), absent_from(self.instance, plan))
            worker.steps = 0
            for epoch in range(1, _EPOCHS + 1):
                self._anneal(worker, phase, scale, epoch / _EPOCHS)
                self.budget.found(*worker.best_figures())
            return worker.best()

        return list(self.threads.map(cool, self.workers, plans))

    def _cool_in_parts(self, best: Solution, phase: Phase, scale: float) -> Solution:
        """The threads share one chain: each gets some of the vehicles, dealt anew for each epoch."""
        current = best
        count = len(self.workers)
        for worker in self.workers:
            worker.steps = 0
        for epoch in range(1, _EPOCHS + 1):
            if not self.budget.remaining:
                break
            vehicles = sorted(self.random.permutation(self.offered(current)), key=current.routes.__contains__)
            absent = self.random.permutation(absent_from(self.instance, current))
            for number, worker in enumerate(self.workers):
                worker.load(current.routes, vehicles[number::count], absent[number::count])
            list(self.threads.map(partial(self._anneal, phase=phase, scale=scale, until=epoch / _EPOCHS), self.workers))
            current = _merge([worker.current() for worker in self.workers])
            best = best.or_better(_merge([worker.best() for worker in self.workers]))
            self.budget.found(best.served, best.cost)
        return best

    def _anneal(self, worker: Worker, phase: Phase, scale: float, until: float) -> None:
        """Anneal up to a point of the cooling."""
        budget = self.budget
        while len(worker.chain.free) and budget.remaining:
            progress = phase.progress(worker.steps, budget.elapsed)
            if progress >= until:
                break
            hot = _HOT * self._heat
            cold = _COLD * math.sqrt(self._heat)
            penalty = scale if self._interest and progress < _LENIENT_SHARE else 0.0
            worker.allow_absence(penalty, penalty * self._interest)
            worker.anneal(min(CHUNK, phase.steps - worker.steps), scale * hot * (cold / hot) ** progress, budget.halt)


def cost_per_rider(instance: Instance, solution: Solution) -> float:
    """The scale of temperatures. It leaves out what no step can save: fixed costs, and the least that any leg takes."""
    legs = np.concatenate(
        [np.zeros(0), *(visits["leg"][1:][visits["joins"][1:] == 0] for visits in solution.routes.values())]
    )
    floor = instance.terms.driving * len(legs) * legs.min() if len(legs) >= _MANY_LEGS else 0.0
    fixed = instance.vehicles["fixed_cost"][list(solution.routes)].sum()
    return float(max(0.0, solution.cost - fixed - floor)) / max(1, solution.served)


def _merge(parts: list[Solution]) -> Solution:
    routes = {vehicle: visits for part in parts for vehicle, visits in part.routes.items()}
    return Solution(routes, sum(part.served for part in parts), sum(part.cost for part in parts))
