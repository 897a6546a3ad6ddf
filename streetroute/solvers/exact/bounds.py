"""Lower bounds on the cost still to come."""

from typing import NamedTuple

import numpy as np

from streetroute.jit import inline_kernel, lean_kernel
from streetroute.solvers.core.instance import TOLERANCE_S
from streetroute.solvers.core.traffic_factor import driven
from streetroute.solvers.exact.minima import less, lower
from streetroute.solvers.exact.states import States, has_room_for, is_done, is_due, successor
from streetroute.solvers.exact.task import Task, least_drive_rate


class Coarse(NamedTuple):
    """The programme over groups of stops, with the least drive between two groups and no waiting.

    `to_go[state, g]` bounds the cost from a stop in group g at which more events may still be served. It
    has no rows when there is no such bound. `approach[p, g]` is the least drive from place p into group g,
    whose places run from `first[g]` to `first[g + 1]`.
    """

    first: np.ndarray
    group_of: np.ndarray
    approach: np.ndarray
    walk_cost: np.ndarray
    to_go: np.ndarray


def group_places(task: Task, count: int, window_weight: float = 0.5) -> np.ndarray:
    """A group for each place, by k-means: alike in their drives to and from the rest, and in their windows."""
    places = task.spots.shape[1]
    if count >= places:
        return np.arange(places)
    marks = np.linspace(0, places - 1, 32).astype(int)
    inside = np.isfinite(task.spots["walk_cost"]).T
    drives = np.hstack([task.drive[:places, marks], task.drive[marks, :places].T])
    features = np.hstack([drives - drives.mean(axis=0), window_weight * drives.std() * inside]).astype(np.float32)
    group, centres = np.zeros(places, np.int64), np.zeros((count, features.shape[1]), np.float32)
    _k_means(np.ascontiguousarray(features.T), centres, group, np.empty((3, places), np.float32))
    return np.unique(group, return_inverse=True)[1]


@lean_kernel
def _k_means(features: np.ndarray, centres: np.ndarray, group: np.ndarray, scratch: np.ndarray) -> None:
    """Lloyd's rounds from centres spread by farthest first. `features` has a column for each point."""
    size, count, nearest, apart, members = len(group), len(centres), scratch[0], scratch[1], scratch[2]
    for turn in range(5):
        nearest[:] = np.inf
        for centre in range(count):
            seed = 0
            for point in range(size if turn == 0 else 0):
                seed = point if nearest[point] > nearest[seed] else seed
            apart[:] = 0
            for axis in range(len(features)):
                middle = features[axis, seed] if turn == 0 else centres[centre, axis]
                for point in range(size):
                    apart[point] += (features[axis, point] - middle) * (features[axis, point] - middle)
            for point in range(size):
                if apart[point] < nearest[point]:
                    nearest[point], group[point] = apart[point], centre
        members[:] = centres[:] = 0
        for point in range(size):
            centre = group[point]
            members[centre] += 1
            for axis in range(len(features)):
                centres[centre, axis] += (features[axis, point] - centres[centre, axis]) / members[centre]


def new_coarse(task: Task, group_of: np.ndarray, states: int) -> Coarse:
    """Tables for places that are sorted by group, with room for the bounds of so many states."""
    first = np.searchsorted(group_of, np.arange(group_of[-1] + 2))
    return Coarse(
        first,
        group_of,
        np.minimum.reduceat(task.drive[:, :-1], first[:-1], axis=1),
        np.minimum.reduceat(task.spots["walk_cost"], first[:-1], axis=1).astype(np.float32),
        np.empty((states, len(first) - 1), np.float32),
    )


def run_backwards(task: Task, states: States, coarse: Coarse, halt: np.ndarray) -> bool:
    """Fill `to_go`. False if halted first."""
    between = np.minimum.reduceat(coarse.approach[:-1], coarse.first[:-1], axis=0)
    home = np.minimum.reduceat(task.drive[:-1, -1], coarse.first[:-1])
    into, cursors = np.ascontiguousarray(between.T), np.zeros(len(task.units), int)
    return _run_backwards(
        task, states, coarse, into, home, np.empty_like(home), cursors, np.zeros(len(home), int), halt
    )


@lean_kernel
def _run_backwards(
    task: Task,
    states: States,
    coarse: Coarse,
    into: np.ndarray,
    home: np.ndarray,
    on_arrival: np.ndarray,
    cursors: np.ndarray,
    targets: np.ndarray,
    halt: np.ndarray,
) -> bool:
    """to_go(S, g) = min(join one more unit in g, min over h of rate(S) * drive(g, h) + on_arrival(S, h)).

    States are in the order of `list_all_states`, so each unit's successors are found by a cursor that only moves back.
    """
    layer_size, layer_top, above_top, above_first = -1, 0, 0, 0
    for state in range(states.used[0] - 1, -1, -1):
        if halt[0]:
            return False
        now, to_go = states.records[state], coarse.to_go[state]
        rate = np.float32(least_drive_rate(task, now))
        if now.size != layer_size:
            layer_size, layer_top, above_top, above_first = now.size, state, layer_top, state + 1
            cursors[:] = above_top
        if now.size == len(task.units):
            for group in range(len(home)):
                to_go[group] = rate * home[group]
            continue
        on_arrival[:] = np.inf
        for unit in range(len(task.units) if above_top >= above_first else 0):
            if is_due(task, states, state, unit) and has_room_for(task, states, state, unit):
                bits, after = states.done[state, 0] | 1 << unit, cursors[unit]
                while after > above_first and states.done[after, 0] > bits:
                    after -= 1
                cursors[unit] = after
                if states.done[after, 0] == bits:
                    _serve_first(task, coarse, now, unit, after, on_arrival)
        joining = np.float32(-now.rate * task.terms.stop_s if task.start[0].may_join else np.inf)
        for group in range(len(home)):
            to_go[group] = on_arrival[group] + joining
        _drive_on(to_go, into, rate, on_arrival, targets)
    return True


@inline_kernel
def _drive_on(
    to_go: np.ndarray, into: np.ndarray, rate: np.float32, on_arrival: np.ndarray, targets: np.ndarray
) -> None:
    """The min-plus product. Four targets share a pass, since the stores take longer than the sums."""
    count = 0
    for target in range(len(on_arrival)):
        targets[count] = target
        count += on_arrival[target] < np.inf
    for at in range(0, count, 4):
        a, b = targets[at], targets[min(at + 1, count - 1)]
        c, d = targets[min(at + 2, count - 1)], targets[min(at + 3, count - 1)]
        rest_a, rest_b, rest_c, rest_d = on_arrival[a], on_arrival[b], on_arrival[c], on_arrival[d]
        into_a, into_b, into_c, into_d = into[a], into[b], into[c], into[d]
        for group in range(len(to_go)):
            first = less(rate * into_a[group] + rest_a, rate * into_b[group] + rest_b)
            second = less(rate * into_c[group] + rest_c, rate * into_d[group] + rest_d)
            lower(to_go, group, less(first, second))


@lean_kernel
def arrival_bounds(task: Task, states: States, coarse: Coarse, state: int, out: np.ndarray) -> None:
    """For each group, a bound on the cost from arriving there for the stop after `state`."""
    out[:] = np.inf
    for unit in range(len(task.units)):
        after = successor(task, states, state, unit, False) if is_due(task, states, state, unit) else -1
        if after >= 0:
            _serve_first(task, coarse, states.records[state], unit, after, out)


@inline_kernel
def _serve_first(task: Task, coarse: Coarse, now: np.record, unit: int, after: int, out: np.ndarray) -> None:
    """Lower `out` to the cost by way of a stop that begins with this unit."""
    # Boarding is paid at the rate on arrival, which within a shared stop is only known to be at least this.
    boarding_rate = now.standing_rate if task.start[0].may_join else now.rate
    dwell = np.float32(now.rate * task.terms.stop_s + boarding_rate * task.units[unit].boarding)
    walks, rest = coarse.walk_cost[unit], coarse.to_go[after]
    for group in range(len(out)):
        lower(out, group, dwell + walks[group] + rest[group])


@inline_kernel
def _soonest(task: Task, unit: int, place: int, time: float) -> float:
    reach = driven(task.pace, time, np.float64(task.reach[place, unit]))
    return max(time + reach + task.terms.stop_s + task.units[unit].boarding, task.units[unit].release)


@lean_kernel
def rider_bound(task: Task, states: States, state: int, place: int, time: float) -> float:
    """A bound from serving each rider as if alone. It knows the clock, so it sees waits and missed deadlines."""
    terms, cost, finish, busy = task.terms, 0.0, time, 0.0
    start, cheaper = task.start[0], min(terms.wait, terms.ride)
    # What is paid only while busy might be paid at the easiest pace.
    ease = start.cheapest / start.quickest
    for trip in task.trips:
        if is_done(states, state, trip.dropoff):
            continue
        dropoff = _soonest(task, trip.dropoff, place, time)
        if trip.pickup < 0:
            cost += terms.ride * (dropoff - time)
        elif is_done(states, state, trip.pickup):
            cost += (
                cheaper * (dropoff - time) + (terms.ride - cheaper) * task.reach[place, trip.dropoff] * start.cheapest
            )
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
    for number in range(len(task.units)):
        unit = task.units[number]
        if not is_done(states, state, number):
            cost, busy = cost + unit.walk_cost, busy + unit.boarding
            if not start.may_join:
                cost += terms.driving * unit.least_leg * start.cheapest
                busy += unit.least_leg * start.quickest + terms.stop_s
    finish = max(finish, time + busy)
    # This part of `duty` is not paid for idle time if the route can set out later.
    spared = states.records[state].standing_rate - states.records[state].idle_rate
    cost += (terms.vehicle + terms.duty - spared) * (finish - time) + spared * busy * ease
    return cost if finish <= start.end_s + TOLERANCE_S else np.inf
