"""A lower bound for more riders than the programme can take: the sum of the optima of groups of them.

Take all riders but one group out of any route. With no shortcuts in the table, the rest can keep its times. So each
group costs in that route at least its own optimum, and the shuttle's own cost can be counted with one of them.
"""

import itertools
import math

import numpy as np

from streetroute.solvers.core.budget import Budget
from streetroute.solvers.core.instance import NO_SHIFT_LIMIT, Instance
from streetroute.solvers.core.screening import has_no_shortcut
from streetroute.solvers.exact.one_route import RouteSolver

_SIZES = (6, 9, 10, 11, 12, 13, 14, 15)
# One rider more takes about this many times as long.
_GROWTH = 3
_LARGEST_UNTIMED = 10


def bound_by_groups(instance: Instance, budget: Budget, seconds: float) -> float:
    """For the routes of vehicle 0 that serve everybody. Groups grow for as long as the time allows."""
    count, ends_s = len(instance.requests), budget.elapsed + seconds
    if not has_no_shortcut(instance, seconds / 4):
        return -math.inf
    with_shuttle, riders_only = _relaxed(instance)
    hindrance, best, took_s, last = _hindrance(riders_only, budget), -math.inf, 0.0, _SIZES[0]
    for size in _SIZES:
        began_s = budget.elapsed
        too_slow = began_s + took_s * _GROWTH ** (size - last) > ends_s or not budget.remaining
        if size >= count or too_slow or (math.isinf(seconds) and size > _LARGEST_UNTIMED):
            break
        first, *others = _groups(hindrance, size)
        bounds = [_least(with_shuttle, first, budget), *(_least(riders_only, group, budget) for group in others)]
        best, took_s, last = max(best, sum(bounds)), budget.elapsed - began_s, size
    return best


def _relaxed(instance: Instance) -> tuple[Instance, Instance]:
    """Without the rules that hang on who else is served; and that without the shuttle's costs too."""
    events, vehicles = instance.events.copy(), instance.vehicles.copy()
    events["cluster"], events["next_in_cluster"], vehicles["fixed_cost"] = -1, np.arange(len(events)), 0
    # A drive that passes a stop by may be longer by that stop's time, or meet other traffic.
    driving = instance.terms.driving if instance.terms.stop_s == 0 and not len(instance.drives.pace) else 0.0
    terms = instance.terms._replace(pickup_shift=NO_SHIFT_LIMIT, dropoff_shift=NO_SHIFT_LIMIT, driving=driving)
    relaxed = instance._replace(terms=terms, events=events)
    return relaxed, relaxed._replace(terms=terms._replace(vehicle=0.0, duty=0.0, driving=0.0), vehicles=vehicles)


def _least(instance: Instance, riders: np.ndarray, budget: Budget) -> float:
    # The group's routes are no plans, so they must not show as the best so far.
    solver = RouteSolver(instance, 0, riders, budget.aside(), math.inf)
    solver.add_coarse_bound(math.inf if math.isinf(budget.seconds) else 2 * budget.remaining)
    return max(0.0, solver.solve((8, 64, 0) if len(riders) > 2 else (0,)).bound)


def _hindrance(instance: Instance, budget: Budget) -> np.ndarray:
    """What each two riders cost more together than apart."""
    count = len(instance.requests)
    alone, more = [_least(instance, np.array([rider]), budget) for rider in range(count)], np.zeros((count, count))
    for a, b in itertools.combinations(range(count), 2):
        if budget.remaining and math.isfinite(both := _least(instance, np.array([a, b]), budget)):
            more[a, b] = more[b, a] = both - alone[a] - alone[b]
    return more


def _groups(hindrance: np.ndarray, size: int) -> list[np.ndarray]:
    """Groups of this size and one of the rest. Riders swap groups while that adds to the hindrance within them."""
    group = np.arange(len(hindrance)) // size
    while True:
        # What a rider would add by taking another's place.
        moved = (hindrance @ (group[:, None] == group)) - hindrance
        gain = moved - np.diag(moved)[:, None]
        gain = np.where(group[:, None] == group, 0, gain + gain.T)
        a, b = np.unravel_index(gain.argmax(), gain.shape)
        if gain[a, b] <= 1e-6:
            return [np.flatnonzero(group == number) for number in range(group.max() + 1)]
        group[[a, b]] = group[[b, a]]
