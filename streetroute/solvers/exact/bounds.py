"""Completion bounds: lower bounds on the cost from a label to the end of the route."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.solvers.core.instance import TOLERANCE_S
from streetroute.solvers.core.traffic_factor import driven
from streetroute.solvers.exact.states import States, is_done, is_due, successor
from streetroute.solvers.exact.task import Task, least_drive_rate

# Two places are as far apart as the drives there and back, plus this for each area that holds only one of them.
_UNLIKE_AREA_S = 150


class GroupBounds(NamedTuple):
    """The programme run backwards over groups of places, with the least drive between two groups and no waiting.

    Attributes:
        first: The places of group g run from `first[g]` up to `first[g + 1]`.
        group_of: The group of each place.
        walk_cost: The least for each unit in each group.
        to_go: `to_go[state, g]` bounds the cost from a stop in group g, at which more units may still be served.
            It has no rows until the backward pass is run.
    """

    first: np.ndarray
    group_of: np.ndarray
    walk_cost: np.ndarray
    to_go: np.ndarray


def group_places(task: Task, count: int) -> np.ndarray:
    """A group for each place: that of the nearest centre, where centres are chosen by farthest-first traversal."""
    inside = np.isfinite(task.spots["walk_cost"])
    drive = task.drive[:-1, :-1]
    group_of = np.zeros(len(drive), int)
    nearest = np.full(len(drive), np.inf)
    for group in range(min(count, len(drive))):
        centre = nearest.argmax()
        apart = drive[centre] + drive[:, centre] + _UNLIKE_AREA_S * (inside != inside[:, centre, None]).sum(axis=0)
        group_of[apart < nearest] = group
        nearest = np.minimum(nearest, apart)
    return np.unique(group_of, return_inverse=True)[1]


def new_group_bounds(task: Task, group_of: np.ndarray, states: int) -> GroupBounds:
    """Tables for places that are sorted by group, with room for the bounds of so many states."""
    first = np.searchsorted(group_of, np.arange(group_of[-1] + 2))
    walk_cost = np.minimum.reduceat(task.spots["walk_cost"], first[:-1], axis=1).astype(np.float32)
    return GroupBounds(first, group_of, walk_cost, np.empty((states, len(first) - 1), np.float32))


def run_backwards(task: Task, states: States, groups: GroupBounds, halt: np.ndarray) -> bool:
    """Fill `to_go`. Returns False if halted first."""
    # The route's end is a last group of its own.
    between = np.minimum.reduceat(np.minimum.reduceat(task.drive[:-1], groups.first, axis=1), groups.first[:-1])
    scratch = np.empty(len(between), np.float32), np.empty(len(between), int)
    cursors = np.full(len(task.units), states.used[0] - 1)
    return _run_backwards(task, states, groups, between.T.copy(), *scratch, cursors, halt)


@lean_kernel
def _run_backwards(
    task: Task,
    states: States,
    groups: GroupBounds,
    into: np.ndarray,
    on_arrival: np.ndarray,
    targets: np.ndarray,
    cursors: np.ndarray,
    halt: np.ndarray,
) -> bool:
    """to_go(S, g) = min(serve one more unit at this stop, min over h of rate(S) * drive(g, h) + on_arrival(S, h)).

    `into[h, g]` is the least drive from g to h. `on_arrival` and `targets` are scratch. The states are in the order of
    `list_all_states`, so each unit's successors are found by a cursor that only moves back.
    """
    for state in range(states.used[0] - 1, -1, -1):
        if halt[0]:
            return False
        now = states.records[state]
        to_go = groups.to_go[state]
        rate = np.float32(least_drive_rate(task, now))
        if now.served == len(task.units):
            for group in range(len(to_go)):
                to_go[group] = rate * into[-1, group]
            continue
        on_arrival[:] = np.inf
        for unit, after in enumerate(cursors):
            if is_due(task, states, state, unit):
                wanted = (now.served + 1, now.key | 1 << unit)
                while (states.records[after].served, states.records[after].key) > wanted:
                    after -= 1
                cursors[unit] = after
                if states.records[after].key == wanted[1]:
                    _serve_first(task, groups, now, unit, after, on_arrival)
        joining = np.float32(-now.rate * task.terms.stop_s if task.start[0].may_join else np.inf)
        for group in range(len(to_go)):
            to_go[group] = on_arrival[group] + joining
        _min_plus_product(to_go, into, rate, on_arrival, targets)
    return True


@inline_kernel
def _min_plus_product(
    to_go: np.ndarray, into: np.ndarray, rate: np.float32, on_arrival: np.ndarray, targets: np.ndarray
) -> None:
    """Four target groups share a pass over `to_go`, since the stores take longer than the sums."""
    count = 0
    for target in range(len(on_arrival)):
        targets[count] = target
        count += on_arrival[target] < np.inf
    for at in range(0, count, 4):
        a = targets[at]
        b = targets[min(at + 1, count - 1)]
        c = targets[min(at + 2, count - 1)]
        d = targets[min(at + 3, count - 1)]
        rest_a, rest_b, rest_c, rest_d = on_arrival[a], on_arrival[b], on_arrival[c], on_arrival[d]
        into_a, into_b, into_c, into_d = into[a], into[b], into[c], into[d]
        for group in range(len(to_go)):
            first = _less(rate * into_a[group] + rest_a, rate * into_b[group] + rest_b)
            second = _less(rate * into_c[group] + rest_c, rate * into_d[group] + rest_d)
            lower(to_go, group, _less(first, second))


@inline_kernel
def _less(a: np.float32, b: np.float32) -> np.float32:
    """Unlike `min`, this has no case for NaN, so it compiles to one vector instruction."""
    return a if a < b else b


@inline_kernel
def lower(values: np.ndarray, index: int, value: np.float32) -> None:
    """Without the sum, LLVM makes this a masked store, which takes several times as long on some AMD processors."""
    values[index] = _less(value, values[index]) + np.float32(0)


@lean_kernel
def arrival_bounds(task: Task, states: States, groups: GroupBounds, state: int, out: np.ndarray) -> None:
    """For each group, a bound on the cost from arriving there for the stop after `state`."""
    out[:] = np.inf
    for unit in range(len(task.units)):
        after = successor(task, states, state, unit, False) if is_due(task, states, state, unit) else -1
        if after >= 0:
            _serve_first(task, groups, states.records[state], unit, after, out)


@inline_kernel
def _serve_first(task: Task, groups: GroupBounds, now: np.record, unit: int, after: int, out: np.ndarray) -> None:
    """Lower `out` to the cost by way of a stop that begins with this unit."""
    # Boarding is paid at the rate on arrival, which within a shared stop is only known to be at least this.
    boarding_rate = now.standing_rate if task.start[0].may_join else now.rate
    dwell = np.float32(now.rate * task.terms.stop_s + boarding_rate * task.units[unit].boarding)
    walks = groups.walk_cost[unit]
    rest = groups.to_go[after]
    for group in range(len(out)):
        lower(out, group, dwell + walks[group] + rest[group])


@inline_kernel
def _soonest(task: Task, unit: int, place: int, time: float) -> float:
    """The earliest departure of a unit, for a shuttle that leaves a place at `time`."""
    reach = driven(task.pace, time, np.float64(task.reach[place, unit]))
    return max(time + reach + task.terms.stop_s + task.units[unit].boarding, task.units[unit].release)


@lean_kernel
def rider_bound(task: Task, states: States, state: int, place: int, time: float) -> float:
    """A bound from serving each rider as if alone. It knows the clock, so it sees waits and missed deadlines."""
    terms = task.terms
    cost = 0.0
    finish = time
    busy = 0.0
    start = task.start[0]
    cheaper = min(terms.wait, terms.ride)
    # What is paid only while busy might be paid at the easiest pace.
    ease = start.cheapest / start.quickest
    for trip in task.trips:
        if is_done(states, state, trip.dropoff):
            continue
        dropoff = _soonest(task, trip.dropoff, place, time)
        if trip.pickup < 0:
            cost += terms.ride * (dropoff - time)
        elif is_done(states, state, trip.pickup):
            cost += cheaper * (dropoff - time)
            cost += (terms.ride - cheaper) * task.reach[place, trip.dropoff] * start.cheapest
        else:
            pickup = _soonest(task, trip.pickup, place, time)
            if pickup > task.units[trip.pickup].deadline + TOLERANCE_S:
                return np.inf
            dropoff = max(dropoff, pickup + trip.least_ride)
            cost += (terms.wait - cheaper) * (pickup - time) + cheaper * (dropoff - time)
            cost += (terms.ride - cheaper) * trip.least_ride * ease
        if dropoff > task.units[trip.dropoff].deadline + TOLERANCE_S:
            return np.inf
        finish = max(finish, dropoff)
    for number, unit in enumerate(task.units):
        if not is_done(states, state, number):
            cost += unit.walk_cost
            busy += unit.boarding
            if not start.may_join:
                cost += terms.driving * unit.least_leg * start.cheapest
                busy += unit.least_leg * start.quickest + terms.stop_s
    finish = max(finish, time + busy)
    # This part of `duty` is not paid for idle time if the route can set out later.
    spared = states.records[state].standing_rate - states.records[state].idle_rate
    cost += (terms.vehicle + terms.duty - spared) * (finish - time) + spared * busy * ease
    return cost if finish <= start.end_s + TOLERANCE_S else np.inf
