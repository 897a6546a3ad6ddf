"""Problem -> Plan: screen the requests, run a solver, and check what it returns."""

import dataclasses
import math
import os
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from streetroute.model.errors import InputError, StreetrouteError, unknown_name, warn
from streetroute.model.plan import Plan, Route, Unserved
from streetroute.model.problem import Cluster, Problem, Vehicle
from streetroute.model.rules import evaluate
from streetroute.solvers.baselines.altmin.solver import solve_by_altmin
from streetroute.solvers.baselines.mip import solve_by_mip
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import Instance, compile_problem
from streetroute.solvers.core.ordering import in_order
from streetroute.solvers.core.screening import (
    UNTIMELY,
    fits_alone,
    has_no_shortcut,
    riders_at_shortcuts,
    screen,
    served_by_shortcuts,
)
from streetroute.solvers.core.solution import Solution, margin
from streetroute.solvers.core.to_plan import schedule
from streetroute.solvers.exact.solver import fits, solve_exactly
from streetroute.solvers.fleet_bound import fleet_bound
from streetroute.solvers.search.solver import search

SOLVERS = ("auto", "altmin", "exact", "mip", "search")
DEFAULT_TIME_LIMIT_S, _DEFAULT_S_A_RIDER = 10.0, 0.01
# A vehicle with more riders than this in its shift is taken to be of use to one of them.
_MOST_TRIED_ALONE = 200
# With no clock to stop it, a proof for more riders than this can take hours.
_UNTIMED_RIDERS = 10
_NO_ROOM = "No place was found for it beside the other riders."
_NOT_TRIED = "The solver's time ran out before it was tried."


def solve(
    problem: Problem,
    *,
    solver: str = "auto",
    time_limit: float | None = None,
    iterations: int | None = None,
    threads: int | None = None,
    seed: int = 0,
    mip_solver: Any = None,
    progress: Callable[[str], None] | None = None,
    unpaid_pause_s: float = math.inf,
) -> Plan:
    """Serve as many requests as possible, at the least cost. Ctrl-C returns the best plan so far.

    Args:
        problem: The requests, vehicles, drive times and weights.
        solver: "exact", "altmin" or "mip" for one vehicle, or "search" for any fleet. "auto" is the exact solver where
            that takes the problem, and else the search.
        time_limit: Seconds to spend, not counting compiling. By default it is 1 for each 100 requests and at least 10,
            or no limit if `iterations` is given.
        iterations: The number of steps that each thread of the search takes, in place of the clock. With the same
            `seed` and `threads` the plan is then always the same, in whatever order requests and vehicles are listed.
        threads: The threads of the search. By default there is one for each core.
        seed: The seed of the search's random choices.
        mip_solver: A PuLP solver for `solver="mip"` to use in place of HiGHS, under that solver's own limits.
        progress: A function that is called many times a second with a line about the best plan so far.
        unpaid_pause_s: The search counts no duty for a pause longer than this, if the vehicle could spend it at its
            start. The routes and their cost still run through such pauses: it is for the caller to cut them there.

    Returns:
        The best plan found. Its `status` says whether it is proven optimal, and `unserved` why anyone is left out.

    Raises:
        InputError: If an argument is out of range.
        SolverError: If the chosen solver cannot take the problem.
    """
    if solver not in SOLVERS:
        raise InputError(unknown_name("solver", solver, SOLVERS))
    for name, value, least in (("time_limit", time_limit, 0), ("iterations", iterations, 0), ("threads", threads, 1)):
        if value is not None and not value >= least:
            raise InputError(f"{name} must be {least} or more, not {value}")
    if mip_solver is not None and solver != "mip":
        raise InputError(f'mip_solver needs solver="mip", not {solver!r}')
    if time_limit is None:
        time_limit = default_time_limit(len(problem.requests)) if iterations is None else math.inf
    # Writing out the timetables takes time too.
    time_limit -= min(0.3 * time_limit, 3e-4 * len(problem.requests))
    budget = Budget(time_limit, iterations=iterations, threads=threads or cores(), seed=seed % 2**64)

    # The price that keeps a fleet small would drown the rest of the cost.
    found = "{0:,} served" + ("" if any(each.fixed_cost for each in problem.vehicles) else ", best cost {1:,.0f}")

    def tick() -> None:
        if progress is not None:
            progress("Solving: " + ("looking for a first plan" if budget.best is None else found.format(*budget.best)))

    return budget.run(lambda: _solve(problem, solver, budget, mip_solver, unpaid_pause_s), tick)


def default_time_limit(riders: int) -> float:
    """In seconds, for a problem with so many requests."""
    return max(DEFAULT_TIME_LIMIT_S, _DEFAULT_S_A_RIDER * riders)


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _solve(given: Problem, solver: str, budget: Budget, mip_solver: Any, unpaid_pause_s: float) -> Plan:
    whole = in_order(given)
    everyone, places = compile_problem(whole)
    hopeless = screen(whole, everyone)
    fleet = _useful_vehicles(whole, everyone, hopeless)
    may_pause = everyone.terms.duty > 0 and _span_s(everyone, hopeless) > unpaid_pause_s
    if solver == "auto":
        riders = len(whole.requests) - len(hopeless)
        ends_soon = math.isfinite(budget.seconds) or riders <= _UNTIMED_RIDERS
        solver = "exact" if ends_soon and fits(len(fleet), riders) and not may_pause else "search"

    # The solvers that give proofs must allow for riders who fail alone only for want of a call at another stop.
    too_late = [row for row, entry in hopeless.items() if entry.reason in UNTIMELY]
    doubtful = served_by_shortcuts(everyone, too_late, budget.remaining / 4) if solver in ("exact", "mip") else None
    gone = set(hopeless)
    if doubtful and solver == "exact" and fits(1, len(whole.requests) - len(gone) + len(doubtful)):
        gone -= set(doubtful)
        doubtful = []
    problem = whole
    instance = everyone
    if gone or len(fleet) < len(whole.vehicles):
        problem = _without(whole, {hopeless[row].id for row in gone}, fleet)
        instance, places = compile_problem(problem)

    if not problem.requests:
        found = Solution({}, 0, 0.0, bound=0.0, serves_most=True)
    elif solver == "exact":
        found = solve_exactly(instance, budget)
    elif solver == "altmin":
        found = solve_by_altmin(instance, budget, None if whole.places is None else whole.places[places])
    elif solver == "mip":
        found = solve_by_mip(instance, budget, mip_solver)
    else:
        if may_pause:
            instance = instance._replace(terms=instance.terms._replace(unpaid_pause_s=float(unpaid_pause_s)))
        found = search(instance, budget, fewest_vehicles=partial(fleet_bound, problem, instance))

    untried = [Unserved(problem.requests[row].id, "not_tried", _NOT_TRIED) for row in budget.untried]
    routes = schedule(problem, instance, places, found.routes, budget)
    plan = _checked_plan(given, solver, routes, [*hopeless.values(), *untried])

    # A proof covers only the riders and vehicles that the solver saw. By a shortcut, the others might yet take part.
    bound = found.bound if (doubtful == [] and not may_pause) or not problem.requests else None
    if bound is not None and len(fleet) < len(whole.vehicles):
        has_none = not len(riders_at_shortcuts(whole)) or has_no_shortcut(everyone, budget.remaining)
        bound = bound if has_none else None
    if bound is not None and found.serves_most and bound >= plan.cost - 5 * margin(plan.cost):
        plan = dataclasses.replace(plan, status="optimal", bound=plan.cost)
    elif bound is not None:
        plan = dataclasses.replace(plan, bound=min(bound, plan.cost))
    return dataclasses.replace(plan, solve_s=budget.elapsed, round_costs=tuple(found.round_costs))


def _span_s(instance: Instance, hopeless: Collection[int]) -> float:
    """From the first time that a shuttle may have to wait for to the last. No pause is longer."""
    releases = np.delete(instance.events["release"].reshape(-1, 2), list(hopeless), axis=0)
    return float(np.ptp(releases[np.isfinite(releases)])) if releases.size else 0.0


def _useful_vehicles(problem: Problem, instance: Instance, hopeless: Collection[int]) -> Sequence[Vehicle]:
    """The fleet without those that could serve nobody, so that they change nothing for the others."""
    kinds = instance.vehicles["kind"]
    carriers = instance.requests["vehicle"]
    riders = np.setdiff1d(np.flatnonzero(carriers < 0), list(hopeless)).astype(int)
    pickups = instance.events[2 * riders]
    parties = instance.requests[riders]

    def is_useful(kind: int) -> bool:
        shuttle = instance.vehicles[kind]
        in_shift = (pickups["deadline"] >= shuttle["start_s"] - 1) & (pickups["release"] <= shuttle["end_s"] + 1)
        has_room = (parties["seats"] <= shuttle["capacity"]) & (parties["wheelchairs"] <= shuttle["wheelchairs"])
        hopeful = riders[in_shift & has_room]
        return len(hopeful) > _MOST_TRIED_ALONE or any(
            fits_alone(instance, r, np.array([kind])) for r in hopeful.tolist()
        )

    useful = {kind for kind in np.unique(kinds).tolist() if kind in carriers or is_useful(kind)}
    fleet = [vehicle for vehicle, kind in zip(problem.vehicles, kinds.tolist(), strict=True) if kind in useful]
    return fleet or problem.vehicles[:1]


def _checked_plan(problem: Problem, solver: str, routes: list[Route], known: Iterable[Unserved]) -> Plan:
    """A plan that lists its routes and unserved riders in the order of the problem's rows, with its cost."""
    route_of = {route.vehicle: route for route in routes}
    served = {rider for route in routes for stop in route.stops for rider in stop.dropoffs}
    reasons = {entry.id: entry for entry in known}
    unserved = [
        reasons.get(r.id) or Unserved(r.id, "no_room", _NO_ROOM) for r in problem.requests if r.id not in served
    ]
    ordered = tuple(route_of[vehicle.id] for vehicle in problem.vehicles if vehicle.id in route_of)
    if count := sum(entry.reason == "not_tried" for entry in unserved):
        warn(f"time ran out before {count:,} of the riders were tried; allow more with --time-limit")
    plan = Plan(status="feasible", cost=0.0, solver=solver, solve_s=0.0, routes=ordered, unserved=tuple(unserved))
    checked = evaluate(problem, plan)
    if checked.broken:
        raise StreetrouteError(
            f"the {solver} solver made a plan that breaks a rule, which is a bug: {checked.broken[0]}"
        )
    return dataclasses.replace(plan, cost=checked.cost)


def _without(problem: Problem, gone: set[str], fleet: Sequence[Vehicle]) -> Problem:
    """The problem with this fleet, as if these requests had never been made."""
    clusters = [
        Cluster(pickups=[r for r in c.pickups if r not in gone], dropoffs=[r for r in c.dropoffs if r not in gone])
        for c in problem.clusters
    ]
    requests = [request for request in problem.requests if request.id not in gone]
    return dataclasses.replace(problem, requests=requests, vehicles=fleet, clusters=clusters)
