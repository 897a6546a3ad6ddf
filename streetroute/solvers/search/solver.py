"""The search as a whole: a first plan, rounds of annealing, and a last polish."""

import dataclasses
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from streetroute.model.errors import SolverError
from streetroute.solvers.core.budget import NEVER_HALT, Budget
from streetroute.solvers.core.instance import Instance
from streetroute.solvers.core.solution import Solution, absent_from
from streetroute.solvers.exact.one_route import MOST_BRANCHES, RouteSolver
from streetroute.solvers.exact.task import area_of
from streetroute.solvers.search.annealing import build
from streetroute.solvers.search.inserter import EVERY_STOP
from streetroute.solvers.search.packing import Packer, PackingStart
from streetroute.solvers.search.parallel_annealing import CHUNK, ParallelAnnealing
from streetroute.solvers.search.phase_budget import PhaseBudget
from streetroute.solvers.search.polish import polished
from streetroute.solvers.search.racing import race, suits_a_race
from streetroute.solvers.search.sizing import FleetSizer

# The search ends after so many rounds in a row that bring nothing.
_IDLE_ROUNDS = 4
# Shares of the effort: for a first cooling that shows what the fleet can do, and for fitting in riders left out.
_OPENING, _PACKING = 0.05, 0.3


def search(
    instance: Instance,
    budget: Budget,
    seconds: float = math.inf,
    *,
    start: Solution | None = None,
    polish: bool = True,
    fewest_vehicles: Callable[[np.ndarray], int] = lambda riders: 1,
) -> Solution:
    """The best solution found within `seconds` and the budget, from `start` or else from nothing.

    `fewest_vehicles` is a lower bound for a set of riders, at which the search stops emptying routes.
    """
    seconds = min(seconds, budget.remaining)
    ends_s = budget.elapsed + seconds
    with ThreadPoolExecutor(budget.threads) as threads:
        annealer = ParallelAnnealing(_within_areas(instance), budget, threads)
        best = start or _first_plan(annealer, 0.7 * seconds)
        best = _improved(annealer, best, 0.97 * (ends_s - budget.elapsed), fewest_vehicles)
    return _on_first_vehicles(instance, polished(instance, budget, best, ends_s) if polish else best)


def _within_areas(instance: Instance) -> Instance:
    """Close the places outside each given cluster's area, where the first event inserted would shut out others."""
    clusters = instance.events["cluster"]
    options = instance.options.copy()
    for cluster in np.flatnonzero(np.bincount(clusters[clusters >= 0]) > 1):
        events = np.flatnonzero(clusters == cluster)
        area = area_of(instance, events.tolist())
        if len(area) and (instance.requests["vehicle"][events >> 1] < 0).all():
            for first, last in instance.events[["first", "last"]][events].tolist():
                options["deadline"][first:last][~np.isin(options["place"][first:last], area)] = -np.inf
    return instance._replace(options=options)


def _first_plan(annealer: ParallelAnnealing, seconds: float) -> Solution:
    """Insert the riders in order of time. When that runs late, look at fewer vehicles for each.

    Whoever finds no place among those few is tried again at the end, and until then counts as untried.
    """
    instance = annealer.instance
    worker = annealer.workers[0]
    budget = annealer.budget
    free = np.flatnonzero(instance.requests["vehicle"] < 0)
    routes = _routes_of_riders_aboard(instance)
    worker.load(routes, routes, free)
    riders = free[np.argsort(instance.events["release"][2 * free], kind="stable")]
    inserter = worker.chain.inserter
    ends_s = budget.elapsed + seconds
    enough = every = 4.0 * len(instance.vehicles)
    untried = np.isin(np.arange(len(instance.requests)), free)

    def insert(chunk: np.ndarray, openings: int, halt: np.ndarray) -> None:
        worker.open(annealer.spare(np.flatnonzero(worker.chain.routes.heads["visits"][:-1]), CHUNK))
        inserter.query["enough"] = openings
        tried = chunk[: build(worker.instance, worker.chain, chunk, halt)]
        untried[tried] = (inserter.vehicle_of[tried] < 0) & (openings < EVERY_STOP)

    for done in range(0, len(riders), CHUNK):
        if done and not budget.remaining:
            break
        before = budget.elapsed
        # The first few go in whatever the clock says, so that a tiny limit still gives a plan.
        insert(
            riders[done : done + CHUNK],
            int(enough) if enough < every else EVERY_STOP,
            budget.halt if done else NEVER_HALT,
        )
        if budget.iterations is None and math.isfinite(seconds):
            allowed = (ends_s - before) * CHUNK / (len(riders) - done)
            enough = np.clip(enough * allowed / (budget.elapsed - before + 1e-9), max(2, enough / 2), enough * 1.5)
            enough = min(enough, every)
    while budget.remaining and untried.any():
        insert(riders[untried[riders]][:CHUNK], EVERY_STOP, budget.halt)
    inserter.query["enough"] = EVERY_STOP
    budget.untried = np.flatnonzero(untried).tolist()
    return worker.current()


def _routes_of_riders_aboard(instance: Instance) -> dict[int, np.ndarray]:
    routes = {}
    bound_to = instance.requests["vehicle"]
    for vehicle in np.unique(bound_to[bound_to >= 0]).tolist():
        solver = RouteSolver(instance, vehicle, np.flatnonzero(bound_to == vehicle), Budget())
        if solver.solve_at_once().visits is None:
            solver.branch(MOST_BRANCHES)
        if solver.best.visits is None:
            raise SolverError("no route drops off the riders aboard within their limits")
        routes[vehicle] = solver.best.visits
    return routes


def _improved(
    annealer: ParallelAnnealing, best: Solution, seconds: float, fewest_vehicles: Callable[[np.ndarray], int]
) -> Solution:
    """Round after round from the best so far, until that stops helping or the budget is spent.

    A round fits in the riders who were left out, chooses the vehicles, and anneals. The first round in which everybody
    is served may also hold a race between fresh plans.
    """
    instance = annealer.instance
    budget = annealer.budget
    free = int((instance.requests["vehicle"] < 0).sum())
    effort = PhaseBudget(budget, seconds, free)
    idle_rounds = 0
    packer = Packer(annealer, effort)
    sizer = FleetSizer(annealer, effort, packer, fewest_vehicles)
    has_fixed_costs = len(instance.vehicles) > 1 and instance.vehicles["fixed_cost"].any()
    may_race = suits_a_race(annealer)
    budget.found(best.served, best.cost)
    if free and effort.left and (has_fixed_costs or may_race or best.served < len(instance.requests)):
        best = annealer.cool(best, effort.take(_OPENING))
    while free and effort.left and idle_rounds < _IDLE_ROUNDS:
        found = best
        if len(absent := absent_from(instance, best)):
            packed = packer.pack([PackingStart(best.routes, annealer.offered(best), absent)], _PACKING)
            found = packed if packed.served > best.served else best
        if has_fixed_costs and found.routes:
            found = sizer.resize(found)
        if may_race and found.served == len(instance.requests):
            found = race(annealer, effort, found)
            may_race = False
        if effort.left:
            found = annealer.cool(found, effort.take(1.0))
        found = sizer.reassigned(found) if has_fixed_costs else found
        idle_rounds = 0 if found.beats(best) else idle_rounds + 1
        best = found
        budget.found(best.served, best.cost)
    return best


def _on_first_vehicles(instance: Instance, solution: Solution) -> Solution:
    """The same routes, on the first vehicles of each kind."""
    kinds = instance.vehicles["kind"]
    like = {kind: iter(np.flatnonzero(kinds == kind).tolist()) for kind in set(kinds[list(solution.routes)].tolist())}
    routes = {next(like[kinds[vehicle]]): solution.routes[vehicle] for vehicle in sorted(solution.routes)}
    return dataclasses.replace(solution, routes=routes)
