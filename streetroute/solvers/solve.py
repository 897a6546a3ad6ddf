"""Problem -> Plan: screen the requests, run a solver, and check what it returns."""

import dataclasses
import math
import os
from collections.abc import Callable
from typing import Any

from streetroute.model.errors import InputError, StreetrouteError, unknown_name
from streetroute.model.plan import Plan, Unserved
from streetroute.model.problem import Cluster, Problem
from streetroute.model.rules import evaluate
from streetroute.solvers.altmin.solver import solve_by_altmin
from streetroute.solvers.budget import Budget
from streetroute.solvers.exact.solver import fits, solve_exactly
from streetroute.solvers.instance import compile_problem
from streetroute.solvers.mip import solve_by_mip
from streetroute.solvers.schedule import schedule
from streetroute.solvers.screening import helped_by_company, screen
from streetroute.solvers.search.solver import search
from streetroute.solvers.solution import Solution, margin

SOLVERS = ("auto", "altmin", "exact", "mip", "search")
DEFAULT_TIME_LIMIT_S = 10.0
# With no clock to stop it, a proof for more riders than this can take hours.
_UNTIMED_RIDERS = 10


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
) -> Plan:
    """Serve as many requests as possible, at the least cost. Ctrl-C returns the best plan so far.

    `time_limit` is in seconds, without compiling: 10 by default, or none if `iterations` is given. A seed
    with `iterations`, and the same `threads`, gives the same plan every time. `mip_solver` is a PuLP solver
    for `solver="mip"` to use in place of HiGHS. `progress` is called with a line on the best plan so far.
    """
    if solver not in SOLVERS:
        raise InputError(unknown_name("solver", solver, SOLVERS))
    for name, value, least in (("time_limit", time_limit, 0), ("iterations", iterations, 0), ("threads", threads, 1)):
        if value is not None and not value >= least:
            raise InputError(f"{name} must be {least} or more, not {value}")
    if mip_solver is not None and solver != "mip":
        raise InputError(f'mip_solver needs solver="mip", not {solver!r}')
    if time_limit is None:
        time_limit = DEFAULT_TIME_LIMIT_S if iterations is None else math.inf
    # Writing out the timetables takes time too.
    time_limit -= min(0.3 * time_limit, 3e-4 * len(problem.requests))
    budget = Budget(time_limit, iterations=iterations, threads=threads or cores(), seed=seed % 2**64)

    def tick() -> None:
        if progress is not None:
            best = budget.best
            state = "looking for a first plan" if best is None else f"{best[0]:,} served, best cost {best[1]:,.0f}"
            progress(f"Solving: {state}")

    return budget.run(lambda: _solve(problem, solver, budget, mip_solver), tick)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _solve(whole: Problem, solver: str, budget: Budget, mip_solver: Any) -> Plan:
    everyone, places = compile_problem(whole)
    hopeless = screen(whole, everyone)
    if solver == "auto":
        riders = len(whole.requests) - len(hopeless)
        ends_soon = math.isfinite(budget.seconds) or riders <= _UNTIMED_RIDERS
        solver = "exact" if ends_soon and fits(len(whole.vehicles), riders) else "search"
    too_late = [row for row, entry in hopeless.items() if entry.reason == "deadline"]
    doubtful = helped_by_company(everyone, too_late, budget.remaining / 4) if solver in ("exact", "mip") else None
    gone = set(hopeless)
    if doubtful and solver == "exact" and fits(1, len(whole.requests) - len(gone) + len(doubtful)):
        gone, doubtful = gone - set(doubtful), []
    problem, instance = whole, everyone
    if gone:
        problem = _without(whole, {hopeless[row].id for row in gone})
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
        found = search(instance, budget)
    routes = schedule(problem, instance, places, found.routes, budget)
    served = {rider for route in routes for stop in route.stops for rider in stop.dropoffs}
    left_out = "No place was found for it beside the other riders."
    unserved = [
        hopeless.get(row) or Unserved(r.id, "no_room", left_out)
        for row, r in enumerate(whole.requests)
        if r.id not in served
    ]
    plan = Plan(status="feasible", cost=0.0, solver=solver, solve_s=0.0, routes=tuple(routes), unserved=tuple(unserved))
    checked = evaluate(whole, plan)
    if checked.broken:
        raise StreetrouteError(
            f"the {solver} solver made a plan that breaks a rule, which is a bug: {checked.broken[0]}"
        )
    # A proof covers only the riders that the solver saw.
    bound = found.bound if doubtful == [] or not problem.requests else None
    proven = found.serves_most and bound is not None and bound >= checked.cost - 5 * margin(checked.cost)
    return dataclasses.replace(
        plan,
        status="optimal" if proven else "feasible",
        cost=checked.cost,
        bound=checked.cost if proven else None if bound is None else min(bound, checked.cost),
        solve_s=budget.elapsed,
        round_costs=tuple(found.round_costs),
    )


def _without(problem: Problem, gone: set[str]) -> Problem:
    """The problem as if these requests had never been made."""
    clusters = [
        Cluster(pickups=[r for r in c.pickups if r not in gone], dropoffs=[r for r in c.dropoffs if r not in gone])
        for c in problem.clusters
    ]
    return dataclasses.replace(problem, requests=[r for r in problem.requests if r.id not in gone], clusters=clusters)
