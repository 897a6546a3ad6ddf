"""A race between plans built in random orders: all get a short cooling, and the best few a longer one.

Where riders share stops on a few routes, a chain seldom leaves the grouping that it began with, however long it runs.
"""

import math

import numpy as np

from streetroute.solvers.core.solution import Solution
from streetroute.solvers.search.parallel_annealing import Crew
from streetroute.solvers.search.phase_budget import Effort

# With more riders, a fresh plan is nearly sure to be worse somewhere.
_MOST_RIDERS = 60
# The first heat has this share of the effort, and gives each plan so many steps for each rider.
_FIRST_SHARE, _FIRST_STEPS = 0.4, 18
# One in so many goes on to the next heat, which is twice as long.
_ONE_IN = 3
_FEWEST_PLANS = 4


def suits_a_race(crew: Crew) -> bool:
    """A small problem for a given fleet, with nobody aboard, whose stops are for the search to choose."""
    instance = crew.instance
    is_small = len(instance.vehicles) > 1 and len(instance.requests) <= _MOST_RIDERS
    is_tied = instance.requests["vehicle"].max() >= 0 or instance.events["cluster"].max() >= 0
    has_windows = crew.workers[0].chain.tally["has_windows"][0]
    return bool(is_small and has_windows and not is_tied and not instance.vehicles["fixed_cost"].any())


def race(crew: Crew, effort: Effort, best: Solution) -> Solution:
    """The winner, which may be `best`. There is no race if the effort is too little for one."""
    budget, threads = crew.budget, len(crew.workers)
    stint, steps = effort.stint(_FIRST_SHARE), _FIRST_STEPS * best.served
    if crew.steps_in(stint) < _FEWEST_PLANS * steps:
        return best

    def heat(plans: list[Solution], steps: int) -> list[Solution]:
        return crew.cool_each(plans, effort.take_steps(steps), best)

    field, spent = [best], 0
    while effort.left and stint.progress(spent, budget.elapsed) < 1:
        riders, vehicles = np.arange(best.served), crew.offered(best)
        field += heat([worker.plan_at_random(vehicles, riders, budget.halt) for worker in crew.workers], steps)
        spent += steps
    while effort.left and len(field) > _ONE_IN * threads:
        count, steps = threads * math.ceil(len(field) / _ONE_IN / threads), 2 * steps
        field = sorted(field, key=_rank)[:count]
        for first in range(0, count, threads):
            if effort.left:
                field[first : first + threads] = heat(field[first : first + threads], steps)
    return min(field, key=_rank)


def _rank(plan: Solution) -> tuple[int, float]:
    return -plan.served, plan.cost
