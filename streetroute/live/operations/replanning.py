"""Solve one shuttle's remaining route again, after its riders have changed."""

import math

from streetroute.live.operations.rider_updates import announce_delays
from streetroute.live.state import LiveState
from streetroute.solvers.baselines.altmin.solver import improve_by_altmin
from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.solution import riders_of
from streetroute.solvers.exact.one_route import RouteSolver
from streetroute.solvers.search.stop_choice import choose_stops

# The most pickups and drop-offs still to come for which a route is solved exactly.
_EXACT_EVENTS = 16
# Promises leave so few orders open that a beam this wide is nearly always a whole proof, and needs no costly bound.
_FIRST_BEAM = 64


def reroute(live: LiveState, vehicle: int) -> None:
    """Solve a route again, and send the shuttle along it."""
    replan(live, vehicle)
    live.fleet.steer(vehicle)
    if live.plan.riders.delays:
        announce_delays(live, vehicle)


def replan(live: LiveState, vehicle: int) -> None:
    """Choose a route's order and stops afresh, by the method of the setting `replan`."""
    plan, method = live.plan, live.settings.replan
    instance = plan.instance
    visits = plan.visits(vehicle).copy()
    cost = plan.routes.heads["cost"].item(vehicle)
    # With two events or fewer, insertion has tried everything.
    if method == "none" or len(visits) <= 2 or cost == math.inf:
        return
    if method == "altmin":
        plan.set_route(vehicle, improve_by_altmin(instance, vehicle, visits, Budget()))
    elif len(visits) <= _EXACT_EVENTS:
        solver = RouteSolver(instance, vehicle, riders_of(instance, visits), Budget(), cost)
        if not solver.solve((_FIRST_BEAM,)).proven:
            solver.solve_at_once()
        if solver.best.visits is not None:
            plan.set_route(vehicle, solver.best.visits)
    else:
        choose_stops(instance, plan.routes, plan.chain.chooser, vehicle)
