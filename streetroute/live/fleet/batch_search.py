"""Plan a batch of requests together, by the fleet search of the solvers."""

import numpy as np

from streetroute.live.fleet.live_plan import TRIAL, LivePlan, Proposal
from streetroute.solvers.core.budget import NEVER_HALT
from streetroute.solvers.core.route_arrays import get_visits, set_visits
from streetroute.solvers.search.annealing import anneal, build, take_stock
from streetroute.solvers.search.inserter import EVERY_STOP

# The annealing takes this many steps for each rider at each temperature. Those are shares of a rider's mean cost.
_STEPS_A_RIDER = 5
_TEMPERATURES = (0.1, 0.03, 0.01, 0.0)
# No route is given room for more new riders than this.
_MOST_NEW_RIDERS = 500


def propose_together(plan: LivePlan, rows: list[int]) -> dict[int, Proposal]:
    """By row, a route for each rider who can be served, across all open vehicles. No route changes."""
    plan.make_room(int(plan.route_sizes.max()) + 2 * min(len(rows), _MOST_NEW_RIDERS))
    instance = plan.instance
    routes = plan.routes
    chain = plan.chain._replace(free=np.array(rows))
    sizes = plan.route_sizes.copy()
    visits = routes.visits[:TRIAL].copy()
    query = chain.inserter.query
    cost_before = routes.heads["cost"][:TRIAL].sum()
    query["breadth"] = 2
    query["listed"] = len(sizes)
    chain.tally["has_windows"] = True
    chain.inserter.shortlist[:] = np.arange(len(sizes))
    chain.inserter.vehicle_of[rows] = -1
    build(instance, chain, chain.free, NEVER_HALT)
    take_stock(instance, chain)
    cost_a_rider = max(0.0, chain.tally["cost"][0] - cost_before) / len(rows)
    for share in _TEMPERATURES:
        anneal(instance, chain, _STEPS_A_RIDER * len(rows), share * cost_a_rider, NEVER_HALT)
    found = {}
    for vehicle in np.flatnonzero(chain.best.heads["visits"][:TRIAL] > sizes).tolist():
        best = get_visits(chain.best, vehicle)
        set_visits(instance, routes, len(sizes), vehicle, best)
        for row in plan.rows_of(best).intersection(rows):
            found[row] = plan.proposal(row, vehicle)
    # The search has worked on the plan's own routes, which go back to what they were.
    touched = (plan.route_sizes != sizes) | (routes.visits[:TRIAL] != visits).any(axis=1)
    for vehicle in np.flatnonzero(touched).tolist():
        plan.set_route(vehicle, visits[vehicle, : sizes[vehicle]])
    query["breadth"] = EVERY_STOP
    return found
