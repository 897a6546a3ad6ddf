"""A race between plans built in random orders: all get a short cooling, and the best few go on to longer ones.

Where riders share stops on a few routes, a chain seldom leaves the grouping that it began with, however long it runs.
"""

import math

import numpy as np

from streetroute.solvers.core.solution import Solution
from streetroute.solvers.search.parallel_annealing import ParallelAnnealing
from streetroute.solvers.search.phase_budget import PhaseBudget

# With more riders, a fresh plan is nearly sure to be worse somewhere.
_MOST_RIDERS = 60
# The first round has this share of the effort, and gives each plan so many steps for each rider.
_FIRST_SHARE, _FIRST_STEPS = 0.4, 18
# One in so many goes on to the next round, which is twice as long.
_ONE_IN = 3
_FEWEST_PLANS = 4


def suits_a_race(annealer: ParallelAnnealing) -> bool:
    """A small problem for a given fleet, with nobody aboard, whose stops are for the search to choose."""
    instance = annealer.instance
    is_small = len(instance.vehicles) > 1 and len(instance.requests) <= _MOST_RIDERS
    is_tied = instance.requests["vehicle"].max() >= 0 or instance.events["cluster"].max() >= 0
    has_windows = annealer.workers[0].chain.tally["has_windows"][0]
    return bool(is_small and has_windows and not is_tied and not instance.vehicles["fixed_cost"].any())


def race(annealer: ParallelAnnealing, effort: PhaseBudget, best: Solution) -> Solution:
    """The winner, which may be `best`. There is no race if the effort is too little for one."""
    budget = annealer.budget
    threads = len(annealer.workers)
    phase = effort.phase(_FIRST_SHARE)
    steps = _FIRST_STEPS * best.served
    if annealer.steps_in(phase) < _FEWEST_PLANS * steps:
        return best

    def run_round(plans: list[Solution], steps: int) -> list[Solution]:
        return annealer.cool_each(plans, effort.take(1.0, most_steps=steps), best)

    field = [best]
    spent = 0
    while effort.left and phase.progress(spent, budget.elapsed) < 1:
        riders = np.arange(best.served)
        vehicles = annealer.offered(best)
        field += run_round([worker.plan_at_random(vehicles, riders, budget.halt) for worker in annealer.workers], steps)
        spent += steps
    while effort.left and len(field) > _ONE_IN * threads:
        count = threads * math.ceil(len(field) / _ONE_IN / threads)
        steps = 2 * steps
        field = sorted(field, key=_rank)[:count]
        for first in range(0, count, threads):
            if effort.left:
                field[first : first + threads] = run_round(field[first : first + threads], steps)
    return min(field, key=_rank)


def _rank(plan: Solution) -> tuple[int, float]:
    return -plan.served, plan.cost
